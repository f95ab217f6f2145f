"""Fewer points that draw the same picture."""

import numpy as np
from numpy.typing import NDArray

from stream.dashboard.tracks import Indexes, runs

ALARMS_PER_BUCKET = 4
"""A track keeps every alarm until it has this many for each bucket."""


def thin(
    track: Indexes, ordinal: Indexes, points: NDArray[np.void], counts: Indexes, buckets: int
) -> NDArray[np.bool_]:
    """Which points to keep, of some that are sorted by track and then by their number in it.

    Each track is cut into at most `buckets` stretches. Each stretch keeps its lowest value, its
    highest and its largest error, so no spike is lost. Alarms and both ends stay too. A stretch's
    length is a power of two, so thinning twice gives the same as thinning once at the end.
    """
    if not len(track):
        return np.zeros(0, np.bool_)
    shift = np.ceil(np.log2(np.maximum(counts / buckets, 1))).astype(np.int64)
    bucket = track * buckets + (ordinal >> shift[track])
    value, alarm = points["value"], points["anomaly"]
    miss = np.nan_to_num(np.abs(value - points["forecast"]))

    crowded = np.bincount(track[alarm], minlength=len(counts)) > ALARMS_PER_BUCKET * buckets
    kept: NDArray[np.bool_] = (ordinal == 0) | (ordinal == counts[track] - 1)
    kept |= alarm & ~crowded[track]
    for size in (value, -value, miss):
        kept[_largest(bucket, size)] = True
    alarms = np.flatnonzero(alarm)
    if len(alarms):
        kept[alarms[_largest(bucket[alarms], miss[alarms])]] = True
    return kept


def _largest(bucket: Indexes, size: NDArray[np.float64]) -> Indexes:
    """The first of the largest in each bucket."""
    starts, lengths = runs(bucket)
    winners = np.flatnonzero(size == np.repeat(np.maximum.reduceat(size, starts), lengths))
    return winners[runs(bucket[winners])[0]]
