"""The flags that name topics, and say how to reach a cluster."""

from stream.cli.settings.flag import Flag, Group

BROKERS = Group(
    "Kafka",
    Flag("bootstrap", "HOST:PORT", "Brokers to start from, with commas between.", "localhost:9092"),
)

TOPICS = Group(
    "Kafka",
    Flag(
        "input", "TOPIC", "The topic of readings.", "observations", repeatable=True, separator=","
    ),
    Flag("output", "TOPIC", "The topic of results.", "forecasts"),
    Flag("group", "NAME", "The group of workers that share the input.", "stepahead"),
)

WRITING = Group(
    "Kafka",
    Flag("compression", "CODEC", "For what is written: snappy, gzip, lz4, zstd or none.", "snappy"),
)

SECURITY = Group(
    "Encryption and login",
    Flag("tls", None, "Encrypt, and verify the brokers. Any other TLS flag implies it."),
    Flag("tls_ca", "PATH", "The authority to trust, in PEM, in place of the system's."),
    Flag("tls_cert", "PATH", "Our own certificate, in PEM, for mutual TLS."),
    Flag("tls_key", "PATH", "Its key, if that is in another file."),
    Flag("tls_key_password", "", "The password of that key.", secret=True),
    Flag(
        "tls_key_password_file",
        "PATH",
        "A file with the key's password; or set `STEPAHEAD_TLS_KEY_PASSWORD`.",
    ),
    Flag("tls_insecure", None, "Encrypt, but accept any certificate. For trials only."),
    Flag("sasl_mechanism", "NAME", "PLAIN, SCRAM-SHA-256, SCRAM-SHA-512 or OAUTHBEARER."),
    Flag("sasl_username", "NAME", "The user to log in as."),
    Flag("sasl_password", "", "That user's password.", secret=True),
    Flag(
        "sasl_password_file",
        "PATH",
        "A file with that user's password; or set `STEPAHEAD_SASL_PASSWORD`.",
    ),
    Flag("oauth_token_url", "URL", "The endpoint that gives tokens for client credentials."),
    Flag("oauth_client_id", "ID", "The client to ask for tokens as."),
    Flag("oauth_client_secret", "", "That client's secret.", secret=True),
    Flag(
        "oauth_client_secret_file",
        "PATH",
        "A file with its secret; or set `STEPAHEAD_OAUTH_CLIENT_SECRET`.",
    ),
    Flag("oauth_scope", "SCOPE", "The scopes to ask for, with spaces between."),
    Flag("oauth_audience", "NAME", "The audience to ask for."),
    Flag("oauth_ca", "PATH", "The endpoint's authority, in PEM, in place of the system's."),
    Flag("oauth_token_file", "PATH", "Or a file in which something else keeps a fresh token."),
    Flag("oauth_token_command", "COMMAND", "Or a command that prints a token."),
    Flag("oauth_extension", "NAME=VALUE", "A SASL extension. Repeatable.", repeatable=True),
)
