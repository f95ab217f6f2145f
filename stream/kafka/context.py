"""What all partitions of a worker share."""

from collections.abc import Mapping
from dataclasses import dataclass

from stream.kafka.census import Census
from stream.kafka.connection import Connection
from stream.kafka.monitor import Monitor
from stream.kafka.options import WorkerOptions
from stream.kafka.routes import Routes
from stream.kafka.stored import Recipe


@dataclass(frozen=True)
class Context:
    connection: Connection
    options: WorkerOptions
    recipe: Recipe
    warm: Mapping[str, bytes]
    """Snapshots for series that the group meets for the first time."""
    routes: Routes
    census: Census
    monitor: Monitor
