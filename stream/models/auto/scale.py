"""How large the errors usually are. Every limit in `auto` is a multiple of this."""

from typing import Final

from stream.models.core import State

TINY = 1e-150
"""The least scale, for a series of zeros. The largest value over it still fits a float."""
UNSCALED = 4
"""Before this many values the scale is not known well enough to call anything an outlier."""
_PRECISION = 1e-12
_STREAK = 8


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
        self.streak = self.streak + 1 if error > 5 * self.usual else 0
        stirs = self.usual <= 10 * self.floor < min(error, change)
        if self.streak >= _STREAK or (stirs and (self.stirred or count < UNSCALED)):
            self.usual = self.recent = max(self.usual, max(1 / count, 0.05) * error)
            self.lasting, self.streak, self.stirred = max(self.lasting, self.usual), 0, False
        elif stirs:
            self.stirred = True

    def learn(self, error: float, size: float, count: int) -> None:
        """Take in the error on a value of about this size."""
        self.floor = _PRECISION * size + TINY
        self.recent += 0.3 * (min(error, 10 * self.usual) - self.recent)
        self.usual += max(1 / count, 0.05) * (min(error, 5 * self.usual) - self.usual)
        limit = self.tolerance * max(self.usual, self.lasting)
        self.lasting += max(1 / count, 0.005) * (min(error, limit) - self.lasting)
        self.usual, self.lasting = max(self.usual, self.floor), max(self.lasting, self.floor)
