"""The topics that go with each input topic: found, created where they are missing, and checked."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import dataclass

from stream.kafka.client import clients
from stream.kafka.client.connection import Connection
from stream.kafka.client.topics import STREAM_SETTINGS, Topic, Topics, open_topics
from stream.kafka.errors import SetupError, TransientError
from stream.kafka.options import WorkerOptions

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
COURTESY_SECONDS = 2.0
"""How long a deleted topic is left for whoever deleted it to make again."""

_GONE = "gone"
_NO_INPUT = "create it, publish to it with `stepahead feed`, or correct --input"


@dataclass(frozen=True)
class Merging:
    """Under `--rekey`: the user's topic, and the one that says how much of it has been merged."""

    input: Topic
    bookmark: Topic


@dataclass(frozen=True)
class Route:
    """State lies in the partition of the same number as its input: keys are never hashed again.

    A `source` that has been deleted has no partitions. With `merging`, it is the rekeyed topic.
    """

    source: Topic
    state: Topic
    output: Topic
    anomalies: Topic
    rejected: Topic
    incidents: Topic | None
    merging: Merging | None = None

    @property
    def input(self) -> Topic:
        return self.merging.input if self.merging else self.source

    @property
    def used(self) -> list[Topic]:
        merged = [self.merging.input, self.merging.bookmark] if self.merging else []
        return [self.source, *self.written, *merged]

    @property
    def written(self) -> list[Topic]:
        topics = self.output, self.anomalies, self.rejected, self.incidents, self.state
        return [topic for topic in topics if topic]

    @property
    def identities(self) -> list[str | None]:
        return [topic.id for topic in (self.source, *self.written)]


class Routes:
    """The route of each source, kept up to date as topics grow, go and come back."""

    def __init__(
        self, connection: Connection, options: WorkerOptions, warn: Callable[[str, str], None]
    ) -> None:
        self.known: dict[str, Route] = {}
        self._connection = connection
        self._options = options
        self._warn = warn
        self._said: set[str] = set()
        self._missing_since: dict[str, float] = {}
        self._lock = asyncio.Lock()

    async def prepare(self) -> list[Route]:
        async with open_topics(self._connection) as topics:
            sources = [await topics.require(name, _NO_INPUT) for name in self._options.input]
            await self._resolve(topics, sources)
        return list(self.known.values())

    async def of(self, source: str) -> Route:
        async with open_topics(self._connection) as topics:
            await self.review(topics)
        return self.known[source]

    async def review(self, topics: Topics) -> None:
        """Look for changes. Only an input that stays away is a reason to stop."""
        async with self._lock:
            used = {t.name: t for r in self.known.values() for t in r.used}
            found = await topics.survey({*used, self._options.incidents}, strict=False)
            await self._await_missing(topics, used.keys() - found.keys())
            if _outline(found) == _outline(used):
                return
            try:
                names = self._options.input
                sources = [await topics.find(name) or Topic(name, 0, id=_GONE) for name in names]
                await self._resolve(topics, sources)
            except SetupError as error:
                raise TransientError(str(error)) from error
            for topic in {topic for route in self.known.values() for topic in route.used}:
                if topic.name not in names and topic.id != used.get(topic.name, topic).id:
                    self._warn("topic", f"The topic {topic.name} was deleted, and is made anew")

    async def _await_missing(self, topics: Topics, missing: set[str]) -> None:
        now = time.monotonic()
        self._missing_since = {name: self._missing_since.get(name, now) for name in missing}
        for name, since in self._missing_since.items():
            if name not in self._options.input and now - since < COURTESY_SECONDS:
                raise TransientError(f"The topic {name} has been deleted")
            if name in self._options.input and now - since > clients.DEADLINE:
                await topics.require(name, _NO_INPUT)

    async def _resolve(self, topics: Topics, sources: list[Topic]) -> None:
        widest = max(1, *(source.partitions for source in sources))
        output, anomalies, rejected = [
            await topics.ensure(n, widest) for n in self._options.outputs
        ]
        if _is_compacted(rejected):
            raise SetupError(
                f"The topic {rejected.name} is compacted, so it would refuse rejections that "
                "have no series; set cleanup.policy=delete"
            )
        incidents = await self._incidents(topics, widest)
        outputs = output, anomalies, rejected, incidents
        for given in sources:
            source, merging = await self._rekeyed(topics, given)
            state = await self._state(topics, given, source.partitions)
            self.known[source.name] = Route(source, state, *outputs, merging)

    async def _rekeyed(self, topics: Topics, given: Topic) -> tuple[Topic, Merging | None]:
        """The topic to forecast. A rekeyed one keeps its records for as long as the input does."""
        if not self._options.rekey:
            return given, None
        kept = {"retention.ms": str(given.retention_ms)} if given.cleanup else {}
        name, width = self._options.rekeyed_topic(given.name), max(1, given.partitions)
        rekeyed = await topics.ensure(name, width, STREAM_SETTINGS | kept)
        if _is_compacted(rekeyed):
            raise SetupError(
                f"The topic {name} is compacted, so it would refuse records that have no key; "
                "set cleanup.policy=delete"
            )
        bookmark = await self._compacted(topics, self._options.merge_topic(given.name), 1)
        return rekeyed, Merging(given, bookmark)

    async def _incidents(self, topics: Topics, partitions: int) -> Topic | None:
        """Forecasts do not wait for an administrator to make this one."""
        try:
            topic = await topics.ensure(self._options.incidents, partitions, INCIDENT_SETTINGS)
        except SetupError as error:
            self._warn_once(f"{error}. Until then, incidents are only logged")
            return None
        if _is_compacted(topic) or topic.retention_ms >= 0:
            self._warn_once(
                f"{topic.name} does not keep every record, so a dashboard or notifier that starts "
                "later may miss an open incident; set cleanup.policy=delete and retention.ms=-1"
            )
        return topic

    async def _compacted(self, topics: Topics, name: str, partitions: int) -> Topic:
        state = await topics.ensure(name, partitions, STATE_SETTINGS)
        if state.cleanup is None:
            self._warn_once(f"May not read the settings of {name}; it needs cleanup.policy=compact")
        elif state.cleanup != "compact":
            raise SetupError(
                f"The state topic {name} has cleanup.policy={state.cleanup}, under which Kafka "
                "deletes the models; set cleanup.policy=compact"
            )
        return state

    async def _state(self, topics: Topics, source: Topic, partitions: int) -> Topic:
        name = self._options.state_topic(source.name)
        state = await self._compacted(topics, name, max(1, partitions))
        if _is_compacted(source):
            self._warn_once(
                f"{source.name} is compacted, so Kafka may remove readings before they are read, "
                "or read again after a crash; set cleanup.policy=delete, or min.compaction.lag.ms "
                "to a day"
            )
        return await topics.grow(name, partitions) if state.partitions < partitions else state

    def _warn_once(self, sentence: str) -> None:
        if sentence not in self._said:
            self._said.add(sentence)
            self._warn("topic", sentence)


def _outline(topics: dict[str, Topic]) -> set[tuple[str, int, str | None]]:
    return {(t.name, t.partitions, t.id) for t in topics.values() if t.partitions}


def _is_compacted(topic: Topic) -> bool:
    return "compact" in (topic.cleanup or "")
