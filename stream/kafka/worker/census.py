"""What the partitions of one worker have to know about each other."""

import threading
from collections.abc import Collection, Sequence


class Census:
    """The worker's series, by partition, and the time spent on them. Any thread may use it."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.busy = 0.0
        """CPU seconds spent decoding and learning: what re-reading the same input would cost."""
        self.turn = threading.Lock()
        """Held to save or load many series. Side by side, threads would only fight for the GIL."""
        self._series: dict[str, Collection[str]] = {}
        self._lock = threading.Lock()

    @property
    def partitions(self) -> int:
        return max(1, len(self._series))

    def enter(self, partition: str, series: Collection[str]) -> None:
        """Count a partition's series, in a collection that the partition keeps up to date."""
        with self._lock:
            self._series[partition] = series

    def leave(self, partition: str) -> None:
        with self._lock:
            self._series.pop(partition, None)

    def spend(self, seconds: float) -> None:
        with self._lock:
            self.busy += seconds

    def admit(self, names: Sequence[str], into: dict[str, int]) -> Sequence[str]:
        """Add as many of these new series to a partition's as the limit leaves room for."""
        with self._lock:
            room = self.limit - sum(map(len, self._series.values()))
            admitted = names[: max(0, room)]
            into.update(dict.fromkeys(admitted, 0))
        return admitted

    def twin(self, names: Sequence[str], partition: str) -> tuple[str, str] | None:
        """One of these series that another partition has too, and that partition."""
        with self._lock:
            others = [(other, held) for other, held in self._series.items() if other != partition]
        return next(((n, other) for other, held in others for n in names if n in held), None)
