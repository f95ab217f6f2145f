"""The flags that say what is worth an alarm or an incident."""

from stream.cli.settings.flag import Flag, Group

INCIDENTS = Group(
    "Alarms and incidents",
    Flag("sensitivity", "FACTOR", "Above 1 for more alarms and incidents, below for fewer.", "1.0"),
    Flag("persistence", "K/N", "Alert only when K of the last N readings are amiss.", "1/1"),
    Flag("limit_above", "NUMBER", "Open an incident when a value is above this."),
    Flag("limit_below", "NUMBER", "Open an incident when a value is below this."),
    Flag("warn_within", "DURATION", "Also open one when a limit is due to be passed this soon."),
    Flag(
        "new_normal_after",
        "DURATION",
        "Take a fault for normal after this long. Default: a day, or 12 steps if that is longer.",
    ),
    Flag(
        "mute",
        "KIND",
        "Open no incident of this kind: spike, shift, drift, stuck, noise, unusual, silent or "
        "limit. Repeatable.",
        repeatable=True,
        separator=",",
    ),
)
