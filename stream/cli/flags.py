"""The flags that several commands share."""

from stream.cli.command import Flag, Group

MODELS = Group(
    "Forecasts",
    Flag(
        "model",
        "SPEC",
        "A model, such as `holt_winters:period=1d`. Repeat it for several; see `stepahead models`.",
        "auto",
        repeatable=True,
        separator=" ",
    ),
    Flag("horizon", "STEPS", "Also forecast this many steps ahead.", "1"),
    Flag("level", "SHARE", "The share of values that the interval should cover.", "0.95"),
    Flag("min", "NUMBER", "No forecast or bound goes below this."),
    Flag("max", "NUMBER", "No forecast or bound goes above this."),
    Flag("sensitivity", "FACTOR", "Above 1 for more alarms, below 1 for fewer.", "1.0"),
    Flag("persistence", "K/N", "Alarm only when K of the last N errors are surprising.", "1/1"),
)

TIME = Group(
    "Time",
    Flag("step", "DURATION", "The time between readings, such as `5m` or `1mo`; else inferred."),
    Flag("timezone", "ZONE", "The zone of seasons, and of times that have no offset.", "UTC"),
    Flag("aggregate", "HOW", "Gather events into steps by sum, mean, last, count, max or rate."),
    Flag("lateness", "DURATION", "Hold readings this long, to put late ones in order."),
)

FIELDS = Group(
    "Columns and fields",
    Flag("time", "NAME", "The column or field that holds the time."),
    Flag("value", "NAME", "One that holds values. Repeat it for several.", repeatable=True),
    Flag(
        "series", "NAME", "One that names the series. Repeat it to join several.", repeatable=True
    ),
    Flag("missing", "TEXT", "A word or number that means no value. Repeatable.", repeatable=True),
    Flag("date_order", "dmy|mdy|ymd", "How to read a date such as 03/04/25."),
    Flag("time_unit", "s|ms|us|ns", "The unit of times given as numbers; else told by their size."),
    Flag("decimal", "MARK", "The decimal mark, a point or a comma; else detected."),
)

FILES = Group(
    "Reading files",
    Flag("format", "FORMAT", "The kind of file; else told from its content."),
    Flag("encoding", "NAME", "The text encoding, such as `cp1252`; else detected."),
    Flag("delimiter", "TEXT", "What separates columns; else detected."),
    Flag("header", "LINE", "The line of the column names, or 0 for none; else detected."),
    Flag("sheet", "NAME", "The sheet of a workbook to read."),
)

TOPICS = Group(
    "Kafka",
    Flag("input", "TOPIC", "The topic of observations.", "observations", True, separator=","),
    Flag("output", "TOPIC", "The topic of results.", "forecasts"),
    Flag("group", "NAME", "Workers of one group share the partitions.", "stepahead"),
)

CONNECTION = Group(
    "Kafka",
    Flag("bootstrap", "HOST:PORT", "Brokers to start from, with commas between.", "localhost:9092"),
    Flag("tls", None, "Encrypt, and verify the brokers. Any other TLS flag implies it."),
    Flag("tls_ca", "PATH", "The authority to trust, in PEM, in place of the system's."),
    Flag("tls_cert", "PATH", "Our own certificate, in PEM, for mutual TLS."),
    Flag("tls_key", "PATH", "Its key, if that is in another file."),
    Flag("tls_key_password", "", "The password of that key.", secret=True),
    Flag("tls_key_password_file", "PATH", "The key's password; or `STEPAHEAD_TLS_KEY_PASSWORD`."),
    Flag("tls_insecure", None, "Encrypt, but accept any certificate. For trials only."),
    Flag("sasl_mechanism", "NAME", "PLAIN, SCRAM-SHA-256 or SCRAM-SHA-512."),
    Flag("sasl_username", "NAME", "The user to log in as."),
    Flag("sasl_password", "", "That user's password.", secret=True),
    Flag("sasl_password_file", "PATH", "That user's password; or `STEPAHEAD_SASL_PASSWORD`."),
)
