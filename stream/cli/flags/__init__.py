"""The flags that several commands share."""

from stream.cli.flags.files import OUTPUTS, RESUMING
from stream.cli.flags.forecasts import FEATURES, MODELS, TIME
from stream.cli.flags.incidents import INCIDENTS
from stream.cli.flags.kafka import BROKERS, SECURITY, TOPICS, WRITING
from stream.cli.flags.reading import FIELDS, FILES, REGISTRY

__all__ = [
    "BROKERS",
    "FEATURES",
    "FIELDS",
    "FILES",
    "INCIDENTS",
    "MODELS",
    "OUTPUTS",
    "REGISTRY",
    "RESUMING",
    "SECURITY",
    "TIME",
    "TOPICS",
    "WRITING",
]
