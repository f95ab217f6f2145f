"""The recent points of every track, within one fixed budget of memory."""

import numpy as np
from numpy.typing import NDArray

from stream.dashboard.tracks import FIRST_ROOM, POINT, Indexes

BUDGET = 3_000_000
DEEPEST = 4096
"""The points among all tracks, and the most of one."""


class Rings:
    """A ring of points per track. The more tracks there are, the shorter the rings become.

    Point number n of a track lies at `n % depth`. The caller keeps the counts.
    """

    def __init__(self, budget: int = BUDGET) -> None:
        self._budget = budget
        self._points = self._allocate(FIRST_ROOM)

    @property
    def depth(self) -> int:
        return int(self._points.shape[1])

    def fit(self, counts: Indexes) -> None:
        """Make room for as many tracks as there are counts."""
        old, depth = self._points, self.depth
        if len(counts) <= len(old):
            return
        self._points = self._allocate(1 << (len(counts) - 1).bit_length())
        tracks = np.flatnonzero(counts[: len(old)])
        for back in range(1, min(self.depth, int(counts.max())) + 1):
            ordinal = counts[tracks] - back
            self._points[tracks, ordinal % self.depth] = old[tracks, ordinal % depth]

    def write(
        self, track: Indexes, ordinal: Indexes, points: NDArray[np.void], counts: Indexes
    ) -> None:
        recent = ordinal >= counts[track] - self.depth
        self._points[track[recent], ordinal[recent] % self.depth] = points[recent]

    def read(self, track: int, start: int, stop: int) -> NDArray[np.void]:
        """A track's points numbered from `start` to its count, `stop`, as far as they remain."""
        ring: NDArray[np.void] = self._points[track]
        return ring.take(np.arange(max(start, stop - self.depth, 0), stop) % self.depth)

    def keep(self, kept: Indexes) -> None:
        self._points[: len(kept)] = self._points[kept]

    def _allocate(self, tracks: int) -> NDArray[np.void]:
        return np.zeros((tracks, max(1, min(DEEPEST, self._budget // tracks))), POINT)
