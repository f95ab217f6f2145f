"""How large the errors usually are. Every limit in `auto` is a multiple of this."""

from typing import Final

from stream.models.core import State

TINY = 1e-150
"""The least scale, for a series of zeros. The largest value over it still fits a float."""
UNSCALED = 4
"""Before this many values the scale is not known well enough to call anything an outlier."""
TINY_LOSS = 1e-9
"""Added to a divisor that is measured in scales, as it is 0 for a perfect forecast."""

_PRECISION = 1e-12
_RECENT_GAIN, _USUAL_GAIN, _LASTING_GAIN = 0.3, 0.05, 0.005
_RECENT_REACH, _USUAL_REACH = 10, 5
"""The most that an error counts for in those two means, in scales."""
_STREAK = 8
"""This many errors in a row beyond that reach show that the series has outgrown its scale."""
_FLAT = 10
"""A series lies flat while its errors are within this many floors."""


class Scale(State):
    """Mean absolute errors over about 3, 20 and 200 steps, each shielded from outliers.

    An error counts in `lasting` as at most `tolerance` scales. `floor` is what rounding leaves,
    and `stirred` says that one error has broken a flat stretch.
    """

    tolerance: Final[float]
    recent: float = TINY
    usual: float = TINY
    lasting: float = TINY
    floor: float = TINY
    stirred: bool = False
    streak: int = 0

    def wake(self, error: float, change: float, count: int) -> None:
        """Jump to the errors of a series that lay flat, or that has outgrown its scale.

        `change` is the value's distance from the median level. A lone spike on a flat line brings
        two errors but one such change, and wakes nothing.
        """
        self.streak = self.streak + 1 if error > _USUAL_REACH * self.usual else 0
        stirs = self.usual <= _FLAT * self.floor < min(error, change)
        if self.streak >= _STREAK or (stirs and (self.stirred or count < UNSCALED)):
            self.usual = self.recent = max(self.usual, max(1 / count, _USUAL_GAIN) * error)
            self.lasting, self.streak, self.stirred = max(self.lasting, self.usual), 0, False
        elif stirs:
            self.stirred = True

    def learn(self, error: float, size: float, count: int) -> None:
        """Take in the error on a value of about this size."""
        self.floor = _PRECISION * size + TINY
        self.recent += _RECENT_GAIN * (min(error, _RECENT_REACH * self.usual) - self.recent)
        limit = _USUAL_REACH * self.usual
        self.usual += max(1 / count, _USUAL_GAIN) * (min(error, limit) - self.usual)
        limit = self.tolerance * max(self.usual, self.lasting)
        self.lasting += max(1 / count, _LASTING_GAIN) * (min(error, limit) - self.lasting)
        self.usual, self.lasting = max(self.usual, self.floor), max(self.lasting, self.floor)
