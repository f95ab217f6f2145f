"""What one transaction carries, and what is counted and logged once it has committed."""

import json
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from stream.engine.incidents.record import Incident
from stream.kafka.client import batches, columns
from stream.kafka.client.batches import Batch
from stream.kafka.client.columns import Column
from stream.kafka.client.topics import Topic
from stream.kafka.worker.rekey.blocks import OFFSET_BITS
from stream.kafka.worker.routes import Route
from stream.messages import encode
from stream.messages.rejection import Rejection


@dataclass
class Parcel:
    batches: defaultdict[Topic, list[Batch]] = field(default_factory=lambda: defaultdict(list))
    offset: int = 0
    counts: Counter[str] = field(default_factory=Counter)
    rejections: list[Rejection] = field(default_factory=list)
    whence: list[str] = field(default_factory=list)
    """The input partition of each rejection, once they are packed."""
    incidents: list[Incident] = field(default_factory=list)
    notices: list[tuple[str, str]] = field(default_factory=list)
    """The kind and the sentence of each."""

    @property
    def size(self) -> int:
        return sum(batch.size() for each in self.batches.values() for batch in each)

    def add(
        self, topic: Topic, keys: Sequence[bytes | None], values: Sequence[bytes | None]
    ) -> None:
        if keys:
            self.batches[topic] += batches.pack(topic, keys, values, batches.now_ms())

    def add_columns(self, topic: Topic, keys: Column, values: Column) -> None:
        """As `add`, and far quicker for many records."""
        if keys:
            self.batches[topic] += columns.pack(topic, keys, values, batches.now_ms())

    def pack_rejections(self, route: Route, partition: int) -> None:
        """Each points at its record in the user's topic, also if it came by a rekeyed one."""
        given, self.rejections = sorted(self.rejections, key=lambda each: each.origin), []
        values = []
        for rejection in given:
            if route.merging:
                partition, offset = divmod(rejection.origin, 1 << OFFSET_BITS)
                rejection = replace(rejection, origin=offset)
            self.rejections.append(rejection)
            self.whence.append(f"{route.input.name}[{partition}]")
            values.append(_value(rejection, route, partition))
        self.add(route.rejected, list(map(_key, given)), values)


def _key(rejection: Rejection) -> bytes | None:
    if rejection.series is None or rejection.reason == "bad_series":
        return None
    return rejection.series.encode(errors="replace")


def _value(rejection: Rejection, route: Route, partition: int) -> bytes:
    """With less of the payload if its topic takes only small records."""
    value = encode.rejected(rejection, route.input.name, partition)
    excess = len(value) + len(_key(rejection) or b"") - batches.room(route.rejected)
    if excess <= 0:
        return value
    record = json.loads(value)
    record |= {"payload": (record["payload"] or "")[:-excess], "truncated": True}
    return json.dumps(record, ensure_ascii=False, separators=(",", ":")).encode()
