"""Fewer points that draw the same picture."""

import numpy as np
from numpy.typing import NDArray

from stream.dashboard.tracks import Indexes, runs


def thin(
    track: Indexes,
    ordinal: Indexes,
    points: NDArray[np.void],
    counts: Indexes,
    buckets: int,
    alarm_room: int,
    recent: Indexes | int = 1,
) -> NDArray[np.bool_]:
    """Which points to keep, of some that are sorted by track and then by their number in it.

    Each track is cut into at most `buckets` stretches. Each stretch keeps its lowest value, its
    highest and its largest error, so no spike is lost. The first point stays, as do the
    `recent` last ones and the alarms. If there are more alarms than room, the tracks that have the
    most keep only the strongest in each stretch. A stretch's length is a power of two, so thinning
    twice gives the same as thinning once at the end.
    """
    if not len(track):
        return np.zeros(0, np.bool_)
    shift = np.ceil(np.log2(np.maximum(counts / buckets, 1))).astype(np.int64)
    bucket = track * buckets + (ordinal >> shift[track])
    value, alarm = points["value"], points["anomaly"]
    miss = np.nan_to_num(np.abs(value - points["forecast"]))

    per_track = np.bincount(track[alarm], minlength=len(counts))
    fewest_first = np.argsort(per_track, kind="stable")
    crowded = np.empty(len(counts), np.bool_)
    crowded[fewest_first] = np.cumsum(per_track[fewest_first]) > alarm_room
    kept: NDArray[np.bool_] = (ordinal == 0) | (ordinal >= (counts - recent)[track])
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
