"""What all partitions of a worker share."""

from collections.abc import Mapping
from dataclasses import dataclass

from stream.kafka.client.connection import Connection
from stream.kafka.options import WorkerOptions
from stream.kafka.registry.client import Registry
from stream.kafka.worker.census import Census
from stream.kafka.worker.monitor import Monitor
from stream.kafka.worker.recipe import Recipe
from stream.kafka.worker.routes import Routes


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
    registry: Registry | None = None
