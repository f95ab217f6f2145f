"""The level around which a series lives: its slow mean, or a line if it grows steadily."""

import math

from stream.engine.incidents.arithmetic import TINY, clipped
from stream.models.core import State, inlined
from stream.models.core.duration import DAY

SPAN = 2000.0
LEAST_SPAN = 2.0 * DAY
"""The mean is over the longer of that many readings and this time."""
LINE_SPANS = 3.0
"""The line is over this many times as long."""
STEADY = 4.0
"""The line gains trust as its rise passes this many sizes of the scatter around it."""
SIZE_SPAN = 300.0
CLIP = 8.0
FEWEST = 12


class Size(State):
    """A mean absolute value, in which no sample counts for more than `CLIP` times the mean."""

    usual: float = 0.0
    limit: float = math.inf
    total: float = 0.0

    def add(self, sample: float) -> None:
        self.total += min(abs(sample), self.limit)

    def learn(self, added: int, count: float, grain: float) -> None:
        """Take in the last `added` of `count` samples."""
        self.usual += (self.total + TINY - added * self.usual) / min(count, SIZE_SPAN)
        self.total, self.limit = 0.0, CLIP * (self.usual + grain) if count >= FEWEST else math.inf

    def set(self, usual: float) -> None:
        self.usual, self.limit = usual, CLIP * usual


class Line(State):
    """The least-squares line through the readings, which forgets those beyond a span."""

    count: float = 0.0
    level: float = 0.0
    slope: float = 0.0
    scatter: Size

    def learn(self, errors: float, added: int, pace: float, span: float) -> None:
        """Correct it by the sum of the latest errors, which must be few beside the count."""
        n = self.count = min(self.count + added, span)
        gain = errors / (n * (n + 1))
        self.level += gain * (4 * n - 2)
        self.slope = self.slope + 6 * gain / pace if n > 1 else 0.0

    def restart(self, level: float) -> None:
        self.count, self.level, self.slope, self.scatter.total = 0.0, level, 0.0, 0.0


class Baseline(State):
    line: Line
    mean: float = 0.0
    trust: float = 0.0
    growth: float = 0.0
    """How far the line has risen or fallen, if it is trusted."""
    errors: float = 0.0
    line_errors: float = 0.0

    @inlined
    def after(self, elapsed: float, pace: float) -> float:
        """Move on in time, and return the level."""
        line = self.line
        line.level += line.slope * clipped(elapsed, line.count * pace)
        return self.mean + self.trust * (line.level - self.mean)

    @inlined
    def add(self, y: float) -> None:
        self.errors += y - self.mean
        self.line_errors += y - self.line.level
        self.line.scatter.add(y - self.line.level)

    def learn(self, added: int, pace: float, grain: float) -> None:
        line, span = self.line, max(SPAN, LEAST_SPAN / pace)
        line.learn(self.line_errors, added, pace, LINE_SPANS * span)
        line.scatter.learn(added, line.count, grain)
        self.mean += self.errors / min(line.count, span)
        self.errors = self.line_errors = 0.0
        rise = abs(line.slope) * line.count * pace if line.count >= FEWEST else 0.0
        self.trust = min(max(rise / (STEADY * line.scatter.usual) - 1, 0.0), 1.0)
        self.growth = self.trust * rise

    def move(self, distance: float) -> None:
        self.mean += distance
        self.line.level += distance

    def restart(self, level: float) -> None:
        self.line.restart(level)
        self.mean, self.trust, self.errors, self.line_errors = level, 0.0, 0.0, 0.0


def new_line() -> Line:
    return Line(scatter=Size())
