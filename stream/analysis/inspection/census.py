"""The extent and the gaps of every series in a log, in memory that its length does not set."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stream.engine.batch import NO_TIME, Results


@dataclass
class Extent:
    """Times are in microseconds. A gap is counted where the engine's clock expected a value."""

    first: int
    last: int
    due: int = NO_TIME
    count: int = 0
    low: float = np.inf
    high: float = -np.inf
    gaps: int = 0
    lost: int = 0
    longest: int = 0
    longest_after: int = NO_TIME

    def add(self, rows: NDArray[np.void]) -> None:
        times, values = rows["time"], rows["value"]
        before, due = np.r_[self.last, times[:-1]], np.r_[self.due, rows["next_time"][:-1]]
        due = np.where(due == NO_TIME, times, due)
        overdue = np.where(2 * (times - due) > due - before, times - due, 0)
        self.gaps += int(np.count_nonzero(overdue))
        self.lost += int(overdue.sum())
        if overdue.max() > self.longest:
            self.longest, self.longest_after = int(overdue.max()), int(before[overdue.argmax()])
        self.low, self.high = min(self.low, values.min()), max(self.high, values.max())
        self.last, self.due = int(times[-1]), int(rows["next_time"][-1])
        self.count += len(rows)


class Census(dict[str, Extent]):
    """Each series' extent by its name, from the results of one model."""

    def add(self, results: Results) -> None:
        rows = results.rows[np.argsort(results.rows["series"], kind="stable")]
        codes, starts = np.unique(rows["series"], return_index=True)
        for code, own in zip(codes.tolist(), np.split(rows, starts[1:]), strict=False):
            first = int(own["time"][0])
            self.setdefault(results.names[code], Extent(first, first)).add(own)
