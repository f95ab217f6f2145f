"""The flags that several commands share."""

from stream.cli.flags.forecasts import MODELS, TIME
from stream.cli.flags.incidents import INCIDENTS
from stream.cli.flags.kafka import CONNECTION, TOPICS
from stream.cli.flags.reading import FIELDS, FILES

__all__ = ["CONNECTION", "FIELDS", "FILES", "INCIDENTS", "MODELS", "TIME", "TOPICS"]
