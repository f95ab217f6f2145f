"""The one record of a merge topic: a stored format, so it changes only with its version.

Its key is `progress`, and its value is sealed as that of a state topic is. The body is JSON,
with the fields of `Bookmark`.
"""

import json
from dataclasses import asdict, dataclass
from typing import Self

from stream.kafka.client import batches
from stream.kafka.client.batches import Batch
from stream.kafka.client.connection import Connection
from stream.kafka.client.topics import Topic
from stream.kafka.worker import stored
from stream.kafka.worker.recovery import read_state


@dataclass(frozen=True)
class Bookmark:
    """How much of the input, the `topic` of this id, has been merged."""

    topic: str | None
    next: list[int] | None
    """The offset to go on from in each partition. None while `reset` is moving the group."""

    @classmethod
    async def read(cls, connection: Connection, topic: Topic) -> Self | None:
        latest = await read_state(connection, topic.name, 0)
        return cls(**json.loads(stored.Contents(latest).body(stored.PROGRESS))) if latest else None

    def packed(self, topic: Topic) -> list[Batch]:
        key, value = stored.sealed(stored.PROGRESS, json.dumps(asdict(self)).encode())
        return batches.pack(topic, [key], [value], batches.now_ms())
