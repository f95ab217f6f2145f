"""Following topics as an onlooker.

It joins no group, commits no offset and creates no topic, so any number of subscriptions leave
the workers undisturbed. It reads committed records only, and none twice.
"""

import asyncio
import math
from collections.abc import Callable, Mapping
from typing import Literal, NoReturn

from stream.kafka.client import clients
from stream.kafka.client.connection import Connection
from stream.kafka.client.reader import (
    OutOfRangeError,
    Reader,
    Records,
    TopicDeletedError,
    open_reader,
)
from stream.kafka.client.topics import Topic, Topics, open_topics
from stream.kafka.errors import BrokerError, TransientError

State = Literal["waiting", "loading", "live", "unreachable"]

WHOLE = 2**62
"""As a topic's history: all that it holds."""
SLICE = 2000
"""Records handed over at a time. Between slices, the event loop serves others."""
BEHIND = 50_000
"""Offsets of lag at which a partition no longer counts as live."""
_LOOK_SECONDS = 0.5
_ANSWER_SECONDS = 5.0
_GATHER_SECONDS = 0.05

_Partition = tuple[str, int]


class Subscription:
    """`history` names the topics, each with about how many of its past records to start from.

    `receive` gets a topic's name and records. `report` gets the state and a sentence about it
    whenever that changes. It is "waiting" while the first topic does not exist.
    """

    def __init__(
        self,
        connection: Connection,
        history: Mapping[str, int],
        receive: Callable[[str, Records], None],
        report: Callable[[State, str], None],
    ) -> None:
        self._connection = connection
        self._history = history
        self._receive, self._report = receive, report
        self._positions: dict[_Partition, int] = {}
        self._at_start: dict[str, int] = {}  # How many partitions each topic had at first.
        self._identities: dict[str, str | None] = {}
        self._behind: set[_Partition] = set()
        self._reported: tuple[State, str] | None = None

    async def run(self) -> NoReturn:
        """Go on until cancelled. Only a `SetupError`, such as a wrong password, ends it."""
        while True:
            try:
                await self._follow()
            except TopicDeletedError:
                await asyncio.sleep(_GATHER_SECONDS)
            except TransientError as error:
                self._say("unreachable", f"{error}.")
                await asyncio.sleep(_LOOK_SECONDS)

    async def _follow(self) -> None:
        await clients.reach(self._connection)
        try:
            async with open_topics(self._connection) as topics, asyncio.TaskGroup() as readers:
                await self._watch(topics, readers)
        except ExceptionGroup as failures:
            unforeseen = (e for e in failures.exceptions if not isinstance(e, BrokerError))
            raise next(unforeseen, failures.exceptions[0]) from None

    async def _watch(self, topics: Topics, readers: asyncio.TaskGroup) -> NoReturn:
        """Give each partition a reader as it appears. Asking so often also shows an outage."""
        reading = dict.fromkeys(self._history, 0)
        first = next(iter(reading))
        while True:
            async with clients.deadline(f"reach {self._connection.bootstrap}", _ANSWER_SECONDS):
                found = await topics.survey(reading)
            for name, known in reading.items():
                reading[name] = self._partitions(name, found.get(name), known)
                for number in range(known, reading[name]):
                    self._behind.add((name, number))
                    readers.create_task(self._read(name, number))
            if reading[first]:
                self._say("loading" if self._behind else "live", "")
            else:
                self._say("waiting", f"The topic {first} does not exist yet.")
            await asyncio.sleep(_LOOK_SECONDS)

    def _partitions(self, name: str, topic: Topic | None, known: int) -> int:
        """How many partitions to read. If the topic was deleted, all readers must start again."""
        count, identity = (topic.partitions, topic.id) if topic else (0, None)
        self._at_start.setdefault(name, count)
        former, self._identities[name] = self._identities.get(name), identity
        if (known and not topic) or (former and former != identity):
            self._at_start[name] = 0
            self._positions = {key: at for key, at in self._positions.items() if key[0] != name}
            self._behind.clear()
            raise TopicDeletedError
        return max(count, known)

    async def _read(self, topic: str, number: int) -> NoReturn:
        key = topic, number
        async with open_reader(self._connection, topic, number, self._identities[topic]) as reader:
            backlog_end = await reader.locate("latest")
            if key not in self._positions:
                self._positions[key] = await self._start(reader, key, backlog_end)
            reader.seek(self._positions[key])
            while True:
                if reader.position < max(backlog_end, reader.stable_end - BEHIND):
                    self._behind.add(key)
                else:
                    self._behind.discard(key)
                await self._deliver(reader, key)

    async def _start(self, reader: Reader, key: _Partition, end: int) -> int:
        """Where to begin reading. In a partition made since we began, every record is news."""
        topic, number = key
        earliest, partitions = await reader.locate("earliest"), self._at_start[topic]
        if number >= partitions:
            return earliest
        return max(earliest, end - math.ceil(self._history[topic] / partitions))

    async def _deliver(self, reader: Reader, key: _Partition) -> None:
        try:
            fetched = await reader.fetch()
        except OutOfRangeError:
            reader.seek(await reader.locate("earliest"))
            return
        if fetched and (records := reader.take(SLICE)):
            self._receive(key[0], records)
        self._positions[key] = reader.position
        # Once caught up, let records gather: a few large slices cost less than many small ones.
        await asyncio.sleep(_GATHER_SECONDS if reader.position >= reader.stable_end else 0)

    def _say(self, state: State, detail: str) -> None:
        if (state, detail) != self._reported:
            self._reported = state, detail
            self._report(state, detail)
