"""What the seasonal models share: the choice of a period, and slots that have no value yet."""

from typing import Any

import numpy as np
from pydantic import Field

from stream.models.core import Duration, Vector, compiled, steps_in
from stream.models.core.duration import DAY, HOUR, MINUTE, WEEK

UNSEEN = 1e300
"""Marks a slot that no value has fallen in. It is far above any value that the engine accepts."""

LONGEST_USUAL_PERIOD = 1440

_YEAR = Duration(months=12)
_CYCLES = (Duration(DAY), Duration(HOUR), Duration(MINUTE), Duration(WEEK), _YEAR)


def period_field() -> Any:
    return Field(None, description="The season's length. If left out, the usual one for the step.")


def season_length(period: int | Duration | None, step: Duration | None) -> int | None:
    """The steps in a season, or None to do without one.

    With no period it is the first of a day, an hour, a minute, a week and a year that fits.

    >>> [season_length(None, Duration.parse(step)) for step in ("1s", "1h", "1d", "1w", "1mo")]
    [60, 24, 7, 52, 12]
    """
    if period is not None:
        return steps_in(period, step)
    lengths = (steps_in(cycle, step) for cycle in _CYCLES)
    return next((m for m in lengths if m and m <= LONGEST_USUAL_PERIOD), None)


def empty_season(length: int) -> Vector:
    return np.full(length, UNSEEN)


@compiled
def slot_at(t: int, length: int) -> int:
    """`t % length`, which takes half the instructions when neither has a sign."""
    return np.int64(np.uint64(t) % np.uint64(length)) if t >= 0 else t % length  # type: ignore[return-value]


@compiled
def centre(season: Vector) -> float:
    """Take the mean out of the slots that have a value, and return it."""
    total, count = 0.0, 0
    for value in season:
        if value != UNSEEN:
            total += value
            count += 1
    mean = total / count
    for slot in range(len(season)):
        if season[slot] != UNSEEN:
            season[slot] -= mean
    return mean
