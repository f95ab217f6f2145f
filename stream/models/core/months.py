"""Calendar months for compiled code. Times are local, in microseconds since 1970."""

from stream.models.core.duration import DAY, MEAN_MONTH
from stream.models.core.jit import compiled

_DAYS_TO_1970 = 719_468
"""From 1 March of the year 0."""


@compiled
def month_start(month: int) -> int:
    """When a month begins. Month 0 is January 1970."""
    # Years are counted from March, which puts the leap day last.
    year, since_march = divmod(month + 1970 * 12 - 2, 12)
    days = 365 * year + year // 4 - year // 100 + year // 400 + (153 * since_march + 2) // 5
    return (days - _DAYS_TO_1970) * DAY


@compiled
def month_of(time: int) -> int:
    nearest = (time + MEAN_MONTH // 2) // MEAN_MONTH
    return nearest if month_start(nearest) <= time else nearest - 1
