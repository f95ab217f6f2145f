"""Publishing observations in the contract's form, keyed by series."""

import asyncio
import logging
import time
from collections.abc import Iterator
from contextlib import AsyncExitStack, contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, field_validator

from stream.engine.batch import Observations
from stream.kafka.client import batches, clients
from stream.kafka.client.connection import Connection
from stream.kafka.client.topics import Topic, open_topics
from stream.kafka.options import TopicName
from stream.messages import encode
from stream.models.core.duration import SECOND

log = logging.getLogger(__name__)

_ROWS_AT_ONCE = 50_000
_NOTABLE_PAUSE = 60.0
"""Seconds of waiting that are worth a line in the log."""


class FeedOptions(BaseModel):
    """Each option is named as its flag is."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    input: TopicName = "observations"
    partitions: int = Field(4, ge=1, le=10_000)
    speed: float | None = Field(None, ge=1e-6)

    @field_validator("input", mode="before")
    @classmethod
    def _is_one_topic(cls, given: object) -> object:
        names = given if isinstance(given, list | tuple) else str(given).split(",")
        if len(names) != 1:
            raise ValueError("feed publishes to one topic; name it with --input")
        return names[0]


class Feed:
    """Publishes from a thread that may block, on a pipe say, between one batch and the next."""

    def __init__(self, runner: asyncio.Runner, producer: Any, topic: Topic, speed: float | None):
        self.topic = topic
        self.published = 0
        self._runner = runner
        self._producer = producer
        self._pace = Pace(speed) if speed else None

    def publish(self, observations: Observations) -> None:
        """Send each observation when it is due, and return once the broker has them all."""
        for part in self._pace.release(observations) if self._pace else [observations]:
            for start in range(0, len(part), _ROWS_AT_ONCE):
                self._runner.run(self._send(part[start : start + _ROWS_AT_ONCE]))

    async def _send(self, observations: Observations) -> None:
        used, series = np.unique(observations.series, return_inverse=True)
        hashes = np.array([batches.key_hash(observations.names[index]) for index in used])
        partitions = (hashes % self.topic.partitions)[series]
        sends = (self._send_to(p, observations[partitions == p]) for p in set(partitions.tolist()))
        for failure in await asyncio.gather(*sends, return_exceptions=True):
            if failure:
                raise failure

    async def _send_to(self, partition: int, observations: Observations) -> None:
        # Stamped with their own times, an old log's records would be past retention at once.
        now = time.time_ns() // 1_000_000
        keys, values = encode.observations(observations)
        for batch in batches.pack(self.topic, keys, values, now, transactional=False):
            doing, client = f"publish to {self.topic.name}", self._producer.client
            async with clients.deadline(doing, client=client):
                await (await self._producer.send_batch(batch, self.topic.name, partition=partition))
            self.published += batch.record_count()


class Pace:
    """Plays a log's clock at a multiple of real time, from its first observation on."""

    def __init__(self, speed: float) -> None:
        self._speed = speed
        self._start: tuple[int, float] | None = None

    def release(self, observations: Observations) -> Iterator[Observations]:
        """Wait for the next observation, then yield all that are due. The order is kept."""
        if not len(observations):
            return
        times = observations.time
        if observations.planned is not None:
            # A plan is about the future, but is due at once, as the log's first reading was.
            first = self._start[0] if self._start else times.min()
            times = np.where(observations.planned, first, times)
        due, sent = self._due(times), 0
        while sent < len(due):
            _sleep_until(float(due[sent]))
            ready = int(np.searchsorted(due, time.monotonic(), side="right"))
            yield observations[sent:ready]
            sent = ready

    def _due(self, times: NDArray[np.int64]) -> NDArray[np.float64]:
        self._start = self._start or (int(times[0]), time.monotonic())
        first, started = self._start
        elapsed: NDArray[np.float64] = (np.maximum.accumulate(times) - first) / SECOND
        return started + elapsed / self._speed


@contextmanager
def open_feed(connection: Connection, options: FeedOptions) -> Iterator[Feed]:
    """A feed to the input topic, which is created if it is missing."""
    stack = AsyncExitStack()

    async def connect() -> tuple[Any, Topic]:
        await clients.reach(connection)
        async with open_topics(connection) as topics:
            topic = await topics.ensure(options.input, options.partitions)
        producer = clients.producer(connection, enable_idempotence=True)
        return await stack.enter_async_context(producer), topic

    with asyncio.Runner() as runner:
        try:
            yield Feed(runner, *runner.run(connect()), options.speed)
        finally:
            runner.run(stack.aclose())


def _sleep_until(moment: float) -> None:
    if (pause := moment - time.monotonic()) > _NOTABLE_PAUSE:
        log.info("the next observation is due in %.0f s; a higher --speed shortens that", pause)
    while (pause := moment - time.monotonic()) > 0:
        time.sleep(min(pause, _NOTABLE_PAUSE))
