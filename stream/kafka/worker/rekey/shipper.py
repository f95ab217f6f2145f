"""From merged readings to the contents of a transaction. No I/O, so it runs in a thread."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass

from stream.kafka.client import batches
from stream.kafka.client.batches import Batch
from stream.kafka.client.topics import Topic
from stream.kafka.worker.parcel import Parcel
from stream.kafka.worker.rekey import blocks
from stream.kafka.worker.rekey.blocks import SERIES, Row, Watermark
from stream.kafka.worker.routes import Route
from stream.messages.rejection import Rejection

HEARTBEAT_SECONDS = 5.0
"""A partition with no readings gets an empty block this often, for the sake of its watermark."""
LARGEST_SHIPMENT = 32_000
_FIRST_ROW_BYTES = 100.0


@dataclass
class Shipment:
    """`parcel` has the rejections, and `blocks` the batches for partitions of the rekeyed topic."""

    parcel: Parcel
    blocks: dict[tuple[Topic, int], list[Batch]]
    positions: list[int]


class Shipper:
    def __init__(self, route: Route, features: Sequence[str]) -> None:
        self._route = route
        self._features = features
        self._shipped = [-math.inf] * route.source.partitions
        self._row_bytes = _FIRST_ROW_BYTES

    def most(self, budget: int) -> int:
        """How many readings take this many bytes, to judge by the last."""
        return min(max(1, int(budget / self._row_bytes)), LARGEST_SHIPMENT)

    def ship(
        self, rows: list[Row], rejections: list[Rejection], mark: Watermark, positions: list[int]
    ) -> Shipment:
        topic, now = self._route.source, time.monotonic()
        shares: list[list[Row]] = [[] for _ in range(topic.partitions)]
        for row in rows:
            shares[batches.key_hash(row[SERIES]) % len(shares)].append(row)
        shipment = Shipment(Parcel(rejections=rejections), {}, positions)
        shipment.parcel.pack_rejections(self._route, 0)
        for number, share in enumerate(shares):
            if share or now - self._shipped[number] >= HEARTBEAT_SECONDS:
                self._shipped[number] = now
                values = list(blocks.values(share, self._features, mark, batches.room(topic)))
                packed = batches.pack(topic, [None] * len(values), values, batches.now_ms())
                shipment.blocks[topic, number] = packed
        if count := len(rows) + len(rejections):
            size = sum(batch.size() for each in shipment.blocks.values() for batch in each)
            self._row_bytes = (size + shipment.parcel.size) / count
        return shipment
