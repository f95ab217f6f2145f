"""The terms that effects are made of. Each is one number for each reading."""

from typing import Final

from stream.engine.features.background import Pace, Trace
from stream.models.core import State

KNOTS = -1.0, -0.5, 0.0, 0.5, 1.0, 1.6
"""Where a number's effect may bend, in standard deviations from its mean."""
LINE, BENT = 0, 1
SATURATED, LAG_1, LAG_2, LAG_3, SMOOTHED, TIMED, SHAPES = (BENT + len(KNOTS) + i for i in range(7))
"""The terms of a feature that is a number: itself, those that bend it, those that delay it, and one
that lets it matter more at some hours or weekdays. `SHAPES` counts them."""
GAPS = 2
"""The first terms, one for each lens: on a holiday, how a day of rest differs from that day."""
CALENDAR = -1
"""The owner of the terms that are no feature's."""

MEMORY = 600
"""The readings over which evidence fades, for a term that changes at each."""
LONGEST_REST = 20
"""A rest counts as this many readings at most, so that a rare event is not forgotten between."""
LASTING = 1 / 2000
"""The rate of the means that effects are measured from."""
TINY = 1e-300

_LEAST_EXPOSURE = 0.02
"""A term that has moved by this share of its variance gets half of its credit."""
_BENDING_BAR, _PLAIN_BAR = 1.0, 0.8


class Term(State):
    """`key` is a shape, or the code of a word, holiday or event. `owner` counts the features."""

    owner: Final[int] = CALENDAR
    key: Final[float] = 0.0
    trace: Trace
    value: float = 0.0
    supposed: float = 0.0
    """The value that it would have if the features in hand were unknown."""
    previous: float = 0.0
    mean: float = 0.0
    """What effects are measured from: a feature's mean, and for the calendar an ordinary day."""
    rested: int = 0
    kept: float = 1.0
    """The root of the share of its evidence that outlasts the reading in hand."""
    exposure: float = 0.0
    credit: float = 0.0
    """Near 1 once the term has moved by as much as it can be expected to."""

    def start(self) -> None:
        self.trace.start(self.value)
        self.mean, self.exposure = self.value, 0.0

    def meet(self, slot: int, spread: float) -> None:
        """Take the value in hand. Evidence fades only when it changes."""
        self.trace.meet(self.value, slot)
        self.rested, self.kept = self.rested + 1, 1.0
        if self.value != self.previous:
            self.rested, self.kept = 0, 1 - min(self.rested, LONGEST_REST) / (2 * MEMORY)
        self.exposure += self.trace.lead**2
        self.credit = self.exposure / (self.exposure + _LEAST_EXPOSURE * spread**2 + TINY)

    def learn(self, slot: int, pace: Pace, count: int) -> None:
        self.trace.learn(self.value, slot, pace)
        self.previous = self.value
        if self.owner != CALENDAR:
            self.mean += max(1 / max(count, 1), LASTING) * (self.value - self.mean)

    def family(self, index: int) -> tuple[int, int]:
        """The range of a number's terms, for one of them at `index`. A label stands alone."""
        if self.owner == CALENDAR or self.key >= SHAPES:
            return index, index + 1
        return index - int(self.key), index - int(self.key) + SHAPES

    def kin(self, index: int) -> tuple[int, int]:
        """The range of the terms that share their evidence with this one: the bends or delays."""
        if self.owner == CALENDAR or not LINE < self.key < TIMED:
            return index, index + 1
        line = index - int(self.key)
        return (line + BENT, line + LAG_1) if self.key < LAG_1 else (line + LAG_1, line + TIMED)

    def bar(self) -> float:
        """The evidence, as a squared standard score, below which the term counts for nothing."""
        return _BENDING_BAR if self.owner != CALENDAR and LINE < self.key < SHAPES else _PLAIN_BAR
