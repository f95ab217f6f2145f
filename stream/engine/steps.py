"""Finds the step that a run of intervals keeps to, through gaps and jitter."""

import numpy as np

from stream.models.core import Vector, compiled
from stream.models.core.duration import DAY, HOUR, LONGEST, MEAN_MONTH, MINUTE, SECOND

UNEVEN = 0
"""In place of a step's length: none fits. A whole number of `MEAN_MONTH`s means calendar months."""

JITTER = 0.3
"""How far an interval may be from the step, as a share of it, and still be one step."""
CLOSE = 0.04
"""How far it may be without casting any doubt on the step."""

_FAIR_SHARE, _STANDING_SHARE = 0.3, 0.4
"""The share of single steps needed among whole gaps, and for a step to outlast uneven times."""
_EXACT_SHARE = 0.75
"""An interval that this share of the single steps have exactly is the step."""
_SHORTEST, _LONGEST = 0.4, 1.7
"""Between these multiples of the step, an interval is neither a repeat nor a gap."""
_MONTH_LEEWAY = 4 * DAY

_ROUND = np.array(
    [n * 1000 for n in (1, 2, 5, 10, 20, 50, 100, 200, 250, 500)]
    + [n * unit for unit in (SECOND, MINUTE) for n in (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30)]
    + [n * HOUR for n in (1, 2, 3, 4, 6, 8, 12)]
    + [n * DAY for n in (1, 2, 7, 14)],
    np.float64,
)


@compiled
def share_near(intervals: Vector, step: float) -> float:
    """The share of the intervals that are one step, give or take jitter."""
    near = 0
    for interval in intervals:
        near += abs(interval / step - 1) <= JITTER
    return near / len(intervals)


@compiled
def has_only_gaps(intervals: Vector, step: float) -> bool:
    """Whether every interval is a whole number of steps, and a fair share are one."""
    for interval in intervals:
        if abs(interval / step - max(np.rint(interval / step), 1.0)) > 2 * CLOSE:
            return False
    return share_near(intervals, step) >= _FAIR_SHARE


@compiled
def best_step(intervals: Vector, least_share: float, same_day: bool) -> int:
    """The step for sorted intervals, of which at least a share must be one step.

    `same_day` says whether the readings all fell on the same day of their months.
    """
    count = len(intervals)
    guess = intervals[(count - 1) // 4]
    if not has_only_gaps(intervals, guess):
        guess = intervals[(count - 1) // 2]
        if share_near(intervals, guess) < least_share:
            return UNEVEN
    shortest, longest, total, near, exact = guess, guess, 0.0, 0, 0
    for interval in intervals:
        # Jitter cancels between neighbours, so the mean wants every interval that is no gap.
        if _SHORTEST < interval / guess < _LONGEST:
            shortest, longest = min(shortest, interval), max(longest, interval)
            total, near, exact = total + interval, near + 1, exact + (interval == guess)
    mean = total / near
    if mean > LONGEST:
        return UNEVEN
    months = round(mean / MEAN_MONTH)
    if months and abs(mean - months * MEAN_MONTH) < _MONTH_LEEWAY and (same_day or exact < near):
        return months * MEAN_MONTH
    if near == 1 and guess > SECOND and guess % SECOND:
        return _rounded(guess, JITTER * guess)
    if exact > _EXACT_SHARE * near:
        return int(guess)
    return _rounded(mean, max(mean * CLOSE / 2, 1.5 * (longest - shortest) / near))


@compiled
def _nearest_round(step: float) -> float:
    nearest = 0.0
    for candidate in _ROUND:
        if abs(candidate - step) < abs(nearest - step):
            nearest = candidate
    return nearest


@compiled
def _rounded(step: float, tolerance: float) -> int:
    """The step that a person would have set, if one lies within the tolerance."""
    nearest = _nearest_round(step)
    if nearest and abs(nearest - step) <= tolerance:
        return int(nearest)
    unit = SECOND if tolerance > SECOND / 2 else 1
    return round(step / unit) * unit


@compiled
def still_fits(intervals: Vector, step: int, proposed: int) -> bool:
    """Whether an established step should stand against the one that these intervals suggest."""
    if proposed == step or step == UNEVEN:
        return proposed == step
    if proposed == UNEVEN:
        return share_near(intervals, float(step)) >= _STANDING_SHARE
    count = len(intervals)
    noise = (intervals[count * 3 // 4] - intervals[count // 4]) / 3
    is_close = abs(proposed - step) <= CLOSE * step + min(noise, JITTER * step)
    is_round = _nearest_round(float(proposed)) == proposed
    return (is_close and not is_round) or has_only_gaps(intervals, float(step))
