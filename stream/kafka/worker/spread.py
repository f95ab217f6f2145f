"""Signs that an input is not keyed by series. A worker sees only its own partitions of it."""

from bisect import bisect_left
from collections.abc import Sequence

from stream.engine.batch import Observations
from stream.kafka.client.reader import Records
from stream.kafka.worker.census import Census
from stream.kafka.worker.routes import Route

SAMPLED_ROWS, SAMPLED_SERIES = 32, 1000
"""The keys that are compared: of so many readings in each slice, and of so many series in all."""


class Spread:
    """Watches one partition. Use it from one thread at a time."""

    def __init__(self, route: Route, name: str, census: Census) -> None:
        self._topic, self._name, self._census = route.input.name, name, census
        self._expects_keys = route.source.partitions > 1 and not route.merging
        self._is_first = True
        self._keys: dict[str, bytes | None] = {}

    def notices(
        self, admitted: Sequence[str], batch: Observations, records: Records
    ) -> list[tuple[str, str]]:
        """After a restart no series is new, so then the first slice's are looked up."""
        names, self._is_first = batch.names if self._is_first else admitted, False
        if twin := self._census.twin(names, self._name):
            series, other = twin
            sign = f"The series {series!r} arrives on both {other} and {self._name}"
            is_unkeyed = other.startswith(f"{self._topic}[")
        elif odd := self._odd_key(batch, records):
            sign, is_unkeyed = odd, True
        else:
            return []
        self._expects_keys, remedy = False, "Keep each series to one topic"
        if is_unkeyed:
            remedy = (
                f"Pass --rekey, or have every producer to {self._topic} key its records by series, "
                "with the same partitioner"
            )
        return [("split", f"{sign}, so each partition learns only its share of a series. {remedy}")]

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
