"""How large the errors usually are. Every limit in `auto` is a multiple of this."""

from stream.models.core import State, compiled

TINY = 1e-150
"""The least scale, for a series of zeros. The largest value over it still fits a float."""
_PRECISION = 1e-12
_STREAK = 8


class Scale(State):
    """Mean absolute errors over three spans, each shielded from a few outliers."""

    recent: float = TINY
    usual: float = TINY
    lasting: float = TINY
    streak: int = 0

    def wake(self, error: float, y: float, count: int) -> None:
        """Jump to the errors of a series that lay flat, or that has outgrown its scale."""
        self.streak = self.streak + 1 if error > 5 * self.usual else 0
        if self.usual <= 10 * _floor(y) < error or self.streak >= _STREAK:
            self.usual = self.recent = max(self.usual, max(1 / count, 0.05) * error)
            self.lasting, self.streak = max(self.lasting, self.usual), 0

    def learn(self, error: float, y: float, count: int) -> None:
        self.recent += 0.3 * (min(error, 10 * self.usual) - self.recent)
        self.usual += max(1 / count, 0.05) * (min(error, 5 * self.usual) - self.usual)
        limit = 10 * max(self.usual, self.lasting)
        self.lasting += max(1 / count, 0.005) * (min(error, limit) - self.lasting)
        self.usual, self.lasting = max(self.usual, _floor(y)), max(self.lasting, _floor(y))


@compiled
def _floor(y: float) -> float:
    return _PRECISION * abs(y) + TINY
