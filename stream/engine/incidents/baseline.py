"""The level around which a series lives: its slow mean, or a line if it grows steadily."""

from stream.models.core import State, compiled, inlined
from stream.models.core.duration import DAY

SPAN = 1000.0
LEAST_SPAN = 2.0 * DAY
"""The mean is over the longer of that many readings and this time."""
LINE_SPANS = 3.0
STEADY = 4.0
"""The line gains trust as its rise passes this many sizes of the scatter around it."""
SCATTER_SPAN = 300.0
FEWEST = 8


@compiled
def clipped(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


class Line(State):
    """The least-squares line through the readings, which forgets those beyond a span."""

    count: float = 0.0
    level: float = 0.0
    slope: float = 0.0
    scatter: float = 0.0

    def add(self, error: float, pace: float, span: float) -> None:
        n = self.count = min(self.count + 1, span)
        gain = error / (n * (n + 1) * pace)
        self.level += gain * pace * (4 * n - 2)
        self.slope = self.slope + 6 * gain if n > 1 else 0.0
        if n > 2:
            self.scatter += (abs(error) + 1e-200 - self.scatter) / min(n - 2, SCATTER_SPAN)

    def restart(self, level: float) -> None:
        self.count, self.level, self.slope, self.scatter = 0.0, level, 0.0, 0.0


class Baseline(State):
    line: Line
    mean: float = 0.0
    trust: float = 0.0
    growth: float = 0.0
    """How far the line has risen or fallen, if it is trusted."""

    @inlined
    def after(self, elapsed: float, pace: float) -> float:
        """Move on in time, and return the level."""
        line = self.line
        line.level += line.slope * clipped(elapsed, line.count * pace)
        return self.mean + self.trust * (line.level - self.mean)

    @inlined
    def add(self, y: float, limit: float, pace: float) -> None:
        """Learn a value, as far as `limit` from the level."""
        line, span = self.line, max(SPAN, LEAST_SPAN / pace)
        level = self.mean + self.trust * (line.level - self.mean)
        y = level + clipped(y - level, limit) if line.count >= FEWEST else y
        line.add(y - line.level, pace, LINE_SPANS * span)
        self.mean += (y - self.mean) / min(line.count, span)
        rise = abs(line.slope) * line.count * pace
        self.trust = min(max(rise / (STEADY * line.scatter + 1e-200) - 1, 0.0), 1.0)
        self.trust *= line.count >= FEWEST
        self.growth = self.trust * rise

    def move(self, distance: float) -> None:
        self.mean += distance
        self.line.level += distance

    def restart(self, level: float) -> None:
        self.line.restart(level)
        self.mean, self.trust = level, 0.0
