"""The topics that go with each input topic: found, created where they are missing, and checked."""

import asyncio
import logging
from dataclasses import dataclass

from stream.kafka.client.connection import Connection
from stream.kafka.client.topics import Topic, Topics, open_topics
from stream.kafka.errors import SetupError
from stream.kafka.options import WorkerOptions

log = logging.getLogger(__name__)

# Only closed segments are compacted, and a recovery reads all that has not been.
STATE_SETTINGS = {
    "cleanup.policy": "compact",
    "segment.bytes": str(64 * 2**20),
    "segment.ms": str(10 * 60_000),
    "min.cleanable.dirty.ratio": "0.3",
    "delete.retention.ms": str(60 * 60_000),
}
# Compaction would keep one record of a series, which may have several incidents open. So all are
# kept, and a reader learns which are open by reading them all.
INCIDENT_SETTINGS = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}


@dataclass(frozen=True)
class Route:
    """State lies in the partition of the same number as its input: keys are never hashed again."""

    source: Topic
    state: Topic
    output: Topic
    anomalies: Topic
    rejected: Topic
    incidents: Topic | None
    added_from: int
    """Partitions from this number on were added to the input after the group first read it."""

    @property
    def written(self) -> list[Topic]:
        topics = self.output, self.anomalies, self.rejected, self.incidents, self.state
        return [topic for topic in topics if topic]


class Routes:
    """The route of each input topic, looked up again when the topic has gained partitions."""

    def __init__(self, connection: Connection, options: WorkerOptions) -> None:
        self._connection = connection
        self._options = options
        self._known: dict[str, Route] = {}
        self._lock = asyncio.Lock()

    async def prepare(self) -> list[Route]:
        options = self._options
        async with open_topics(self._connection) as topics:
            remedy = "create it, publish to it with `stepahead feed`, or correct --input"
            sources = [await topics.require(name, remedy) for name in options.input]
            widest = max(source.partitions for source in sources)
            names = options.outputs
            output, anomalies, rejected = [await topics.ensure(name, widest) for name in names]
            if _is_compacted(rejected):
                raise SetupError(
                    f"The topic {rejected.name} is compacted, so it would refuse rejections that "
                    "have no series; set cleanup.policy=delete"
                )
            try:
                incidents = await topics.ensure(options.incidents, widest, INCIDENT_SETTINGS)
            except SetupError as error:
                log.warning("%s. Until then, incidents are only logged", error)
                incidents = None
            for source in sources:
                state, before = await self._state(topics, source)
                if known := self._known.get(source.name):
                    before = min(before, known.added_from)
                added_from = min(before, source.partitions)
                route = Route(source, state, output, anomalies, rejected, incidents, added_from)
                self._known[source.name] = route
        return list(self._known.values())

    async def of(self, source: str, partition: int) -> Route:
        async with self._lock:
            while partition >= self._known[source].source.partitions:
                await asyncio.sleep(0.2)
                await self.prepare()
        return self._known[source]

    async def _state(self, topics: Topics, source: Topic) -> tuple[Topic, int]:
        """The state topic, and how many partitions it was found with."""
        name = self._options.state_topic(source.name)
        found = state = await topics.ensure(name, source.partitions, STATE_SETTINGS)
        if state.cleanup is None:
            log.warning("May not read the settings of %s; it needs cleanup.policy=compact", name)
        elif state.cleanup != "compact":
            raise SetupError(
                f"The state topic {name} has cleanup.policy={state.cleanup}, under which Kafka "
                "deletes the models; set cleanup.policy=compact"
            )
        if _is_compacted(source):
            log.warning(
                "%s is compacted, so Kafka may remove readings before they are read, or read "
                "again after a crash; set cleanup.policy=delete, or min.compaction.lag.ms to a day",
                source.name,
            )
        if state.partitions < source.partitions:
            log.warning(
                "%s has grown from %d to %d partitions. A series that its producer now sends to "
                "another partition starts afresh there; to avoid that, keep the count fixed",
                *(source.name, state.partitions, source.partitions),
            )
            state = await topics.grow(name, source.partitions)
        return state, found.partitions


def _is_compacted(topic: Topic) -> bool:
    return "compact" in (topic.cleanup or "")
