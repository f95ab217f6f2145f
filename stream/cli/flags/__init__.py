"""The flags that several commands share."""

from stream.cli.flags.forecasts import FEATURES, MODELS, TIME
from stream.cli.flags.incidents import INCIDENTS
from stream.cli.flags.kafka import CONNECTION, TOPICS
from stream.cli.flags.reading import FIELDS, FILES

__all__ = ["CONNECTION", "FEATURES", "FIELDS", "FILES", "INCIDENTS", "MODELS", "TIME", "TOPICS"]
