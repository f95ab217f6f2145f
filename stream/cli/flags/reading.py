"""The flags that say how files and messages are read."""

from stream.cli.settings.flag import Flag, Group

FIELDS = Group(
    "Columns and fields",
    Flag("time", "NAME", "The column or field that holds the time."),
    Flag("value", "NAME", "The one that holds the value. Repeat it for several.", repeatable=True),
    Flag(
        "series",
        "NAME",
        "The one that names the series. Repeat it to join several.",
        repeatable=True,
    ),
    Flag("missing", "TEXT", "A word or number that means no value. Repeatable.", repeatable=True),
    Flag("date_order", "dmy|mdy|ymd", "How to read a date such as 03/04/25."),
    Flag("time_unit", "s|ms|us|ns", "The unit of times that are numbers. Default: detected."),
    Flag("decimal", "MARK", "The decimal mark, a point or a comma. Default: detected."),
)

REGISTRY = Group(
    "Schema registry",
    Flag("schema_registry", "URL", "Read Avro, Protobuf and JSON Schema with this registry."),
    Flag("schema_registry_username", "NAME", "The user, or API key, to log in as."),
    Flag("schema_registry_password", "", "That user's password.", secret=True),
    Flag(
        "schema_registry_password_file",
        "PATH",
        "A file with that user's password; or set `STEPAHEAD_SCHEMA_REGISTRY_PASSWORD`.",
    ),
    Flag("schema_registry_token", "", "A fixed token.", secret=True),
    Flag(
        "schema_registry_token_file",
        "PATH",
        "A file with a fixed token; or set `STEPAHEAD_SCHEMA_REGISTRY_TOKEN`.",
    ),
    Flag("schema_registry_oauth", None, "Log in with the tokens that the OAuth flags provide."),
    Flag("schema_registry_ca", "PATH", "The authority to trust, in PEM, in place of the system's."),
    Flag("schema_registry_cert", "PATH", "Our own certificate, in PEM, for mutual TLS."),
    Flag("schema_registry_key", "PATH", "Its key, if that is in another file."),
)

FILES = Group(
    "Reading files",
    Flag("format", "FORMAT", "csv, json, jsonl, lineprotocol, parquet or xlsx. Default: detected."),
    Flag("encoding", "NAME", "The text encoding, such as `cp1252`. Default: detected."),
    Flag("delimiter", "TEXT", "What separates columns. Default: detected."),
    Flag("header", "LINE", "The line of the column names, or 0 for none. Default: detected."),
    Flag("sheet", "NAME", "The sheet of a workbook to read."),
)
