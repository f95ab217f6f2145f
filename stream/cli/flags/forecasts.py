"""The flags that say how series are forecast."""

from stream.cli.settings.flag import Flag, Group

MODELS = Group(
    "Forecasts",
    Flag("horizon", "LENGTH", "How far to forecast: steps, or a duration such as `14d`.", "1"),
    Flag(
        "model",
        "SPEC",
        "A model, such as `holt_winters:period=1d`. Repeat it for several; see `stepahead models`.",
        "auto",
        repeatable=True,
        separator=" ",
    ),
    Flag("level", "SHARE", "The share of values that the interval should cover.", "0.95"),
    Flag("min", "NUMBER", "No forecast or bound goes below this."),
    Flag("max", "NUMBER", "No forecast or bound goes above this."),
)

FEATURES = Group(
    "What drives the value",
    Flag(
        "feature",
        "NAME",
        "A column or field that helps to explain the value, such as a price. Repeatable.",
        repeatable=True,
        separator=",",
    ),
    Flag("holidays", "CODE", "The holidays of a country, region or market: `US`, `DE-BY`, `NYSE`."),
    Flag("events", "FILE", "Your own calendar, of promotions to learn or maintenance to ignore."),
)

TIME = Group(
    "Time",
    Flag("step", "DURATION", "The time between readings, such as `5m`. Default: detected."),
    Flag("timezone", "ZONE", "The zone of seasons, and of times that have no offset.", "UTC"),
    Flag("aggregate", "HOW", "Gather events into steps by sum, mean, last, count, max or rate."),
    Flag("lateness", "DURATION", "Hold readings back this long, to put late ones in order."),
)
