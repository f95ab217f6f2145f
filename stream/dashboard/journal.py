"""The newest results, in order, for readers of the event stream."""

from collections import deque

from stream.engine.batch import PATHS, Results

BUDGET = 16 * 2**20
"""Bytes."""
_ROW_BYTES = 256
"""A row and, roughly, its name."""
_BATCH_BYTES = 1024


class Journal:
    """Readers keep their own position, so a slow one holds nothing back: it only misses some."""

    def __init__(self, budget: int = BUDGET) -> None:
        self.end = 0
        self._budget = budget
        self._bytes = 0
        self._batches: deque[tuple[int, Results, int]] = deque()

    def append(self, results: Results) -> None:
        size = len(results) * _ROW_BYTES + len(PATHS) * results.ahead.nbytes + _BATCH_BYTES
        self._batches.append((self.end, results, size))
        self.end += len(results)
        self._bytes += size
        while self._bytes > self._budget and len(self._batches) > 1:
            self._bytes -= self._batches.popleft()[2]

    def after(self, position: int) -> tuple[int, Results] | None:
        """The oldest batch left from `position` on, and where it starts."""
        found = None
        for start, results, _ in reversed(self._batches):
            if start < position:
                break
            found = start, results
        return found
