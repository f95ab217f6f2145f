"""Signs that an input is not keyed by series. A worker sees only its own partitions of it."""

from bisect import bisect_left
from collections.abc import Sequence

from stream.engine.batch import Observations
from stream.kafka.client.reader import Records
from stream.kafka.client.topics import Topic
from stream.kafka.worker.census import Census

SAMPLED_ROWS, SAMPLED_SERIES = 32, 1000
"""The keys that are compared: of so many readings in each slice, and of so many series in all."""


class Spread:
    """Watches one partition. Use it from one thread at a time."""

    def __init__(self, source: Topic, name: str, census: Census) -> None:
        self._topic, self._name, self._census = source.name, name, census
        self._expects_keys = source.partitions > 1
        self._is_first = True
        self._keys: dict[str, bytes | None] = {}

    def notices(
        self, admitted: Sequence[str], batch: Observations, records: Records
    ) -> list[tuple[str, str]]:
        """After a restart no series is new, so then the first slice's are looked up."""
        names, self._is_first = batch.names if self._is_first else admitted, False
        if not (sign := self._twin(names) or self._odd_key(batch, records)):
            return []
        self._expects_keys = False
        sentence = (
            f"{sign}, so each partition learns only its share of a series. Pass --rekey, or have "
            f"every producer to {self._topic} key its records by series, with the same partitioner"
        )
        return [("split", sentence)]

    def _twin(self, names: Sequence[str]) -> str | None:
        twin = self._census.twin(names, self._name) if names else None
        return twin and f"The series {twin[0]!r} arrives on both {twin[1]} and {self._name}"

    def _odd_key(self, batch: Observations, records: Records) -> str | None:
        sample = batch[: SAMPLED_ROWS if self._expects_keys else 0]
        for code, offset in zip(sample.series.tolist(), sample.origin.tolist(), strict=True):
            name, key = batch.names[code], records.keys[bisect_left(records.offsets, offset)]
            if key is None:
                return f"{self._name} has records without a key, which spread over the partitions"
            if self._keys.get(name, key) != key:
                return f"The series {name!r} has several keys on {self._name}"
            if len(self._keys) < SAMPLED_SERIES:
                self._keys[name] = key
        return None
