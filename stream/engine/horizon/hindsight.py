"""Forecasts that were frozen when they were made, and what their errors have taught.

An error is the product of three things: a `unit`, which is the one-step error to expect at that
time; a size, which grows with the distance; and chance, whose shape is the same at any distance.
A total's error is learned in the same way from the sums of errors, so it allows for those that go
together.
"""

import math
from typing import Annotated

import numpy as np

from stream.engine.horizon.spread import (
    DUST,
    OCTAVES,
    Growth,
    Shape,
    new_growth,
    new_shape,
    octave_of,
    worth,
)
from stream.models.core import Matrix, State, Vector, Vector32, Within

LANES = 2
"""The frozen forecasts that are followed at once. Their errors overlap, so more add little."""
LARGEST_ERROR = 16.0
"""An error counts towards a size up to this many times what was expected."""
WEIGHT, ERROR, NAIVE_ERROR, COVERED, SCORED = range(5)
"""The rows of a record."""

_LARGEST_TOTAL_ERROR = 4.0
_FIRST_VISITS, _MOST_VISITS = 8.0, 60.0
"""A part of the season starts as if so many visits had found it usual, and remembers so many."""
_QUIETEST = 0.02
_TRUST_KEPT, _TRUST_DOUBT, _TRUST_GAIN = 0.999, 3.0, 1.2


class Lane(State):
    """A forecast frozen after `origin` values. It is over when it has `reached` its `length`.

    Its intervals go `below` and `above` it by so many expected errors, and up to a `sale` at least.
    Its total had `gap` added for each step. `error` and `scale` are sums over the steps so far.
    """

    forecasts: Vector
    naive: Vector
    units: Vector
    sizes: Vector
    length: Annotated[int, Within("forecasts", inclusive=True)] = 0
    reached: Annotated[int, Within("forecasts", inclusive=True)] = 0
    origin: int = 0
    below: float = 0.0
    above: float = 0.0
    sale: float = 0.0
    gap: float = 0.0
    error: float = 0.0
    scale: float = 0.0


class Phases(State):
    """The relative size of errors in each part of the season, applied as far as it has held.

    The trust is the slope of the sizes that came on those that were foretold. The errors of one
    visit to a `part` are alike, and would seem to confirm each other. So a visit's `total` is
    learned as one error, against the `level` of the visits before it.
    """

    sizes: Vector32
    visits: Vector32
    foretold: float = 0.0
    borne_out: float = 0.0
    part: Annotated[int, Within("sizes")] = 0
    level: float = 1.0
    total: float = 0.0
    count: int = 0

    def trust(self) -> float:
        return min(max(_TRUST_GAIN * self.borne_out / (self.foretold + _TRUST_DOUBT), 0.0), 1.0)

    def factor(self, part: int, trust: float) -> float:
        return max(1 + trust * (float(self.sizes[part]) - 1), _QUIETEST)

    def add(self, part: int, relative: float) -> None:
        """Take in an error over what was expected of it."""
        if part != self.part and self.count:
            self._learn(self.part, self.total / self.count)
            self.total, self.count = 0.0, 0
        self.part, self.total, self.count = part, self.total + relative, self.count + 1

    def _learn(self, part: int, relative: float) -> None:
        self.level = max(self.level + (relative - self.level) / len(self.sizes), _QUIETEST)
        expected, size = self.sizes[part], relative / self.level * self.factor(part, self.trust())
        lean = (expected - 1) / (expected + 1)
        self.foretold = _TRUST_KEPT * self.foretold + lean * (expected - 1)
        self.borne_out = _TRUST_KEPT * self.borne_out + lean * (size - 1)
        self.visits[part] = min(self.visits[part] + 1, _MOST_VISITS)
        moved = expected + (size - expected) / self.visits[part]
        self.sizes[part] = min(max(moved, _QUIETEST), len(self.sizes))


class Hindsight(State):
    """`record` has a column for each octave, and is what a user is told of past accuracy."""

    lanes: list[Lane]
    phases: Phases
    growth: Growth
    shape: Shape
    total_growth: Growth
    total_shape: Shape
    record: Matrix

    def score(self, lane: Lane, y: float, forecast: float, weight: float) -> float:
        """Take in the value of the step that a lane has reached. Returns its relative error."""
        distance, index = lane.reached, lane.reached - 1
        error, scale = y - forecast, lane.units[index] * lane.sizes[index]
        relative = min(abs(error) / scale, LARGEST_ERROR)
        self.growth.add(distance, relative * lane.sizes[index], weight / worth(distance))
        self.shape.add(error / scale, weight)
        lane.error, lane.scale = lane.error + error - lane.gap, lane.scale + scale
        # A total is scored at its end, and at each power of two on the way.
        if distance == lane.length or distance & (distance - 1) == 0:
            self._score_total(lane, weight)
        record, octave = self.record, octave_of(distance)
        record[WEIGHT, octave] += weight
        record[ERROR, octave] += weight * abs(error)
        record[NAIVE_ERROR, octave] += weight * abs(y - lane.naive[index])
        is_under = error <= lane.above * scale or y <= lane.sale
        record[COVERED, octave] += weight * (is_under and error >= -lane.below * scale)
        record[SCORED, octave] += 1
        return float(relative)

    def fade(self, kept: float) -> None:
        """A shape is spoiled most by the errors of a model that had not yet learned."""
        self.growth.fade(kept)
        self.total_growth.fade(kept)
        self.shape.fade(kept**3)
        self.total_shape.fade(kept**2)
        for octave in range(OCTAVES):
            if self.record[WEIGHT, octave] > DUST:
                for row in range(SCORED):
                    self.record[row, octave] *= kept

    def mean(self, row: int, steps: int) -> float:
        """A row of the record as a mean over the distances up to `steps`, or NaN if it has none."""
        total = distances = 0.0
        for octave in range(octave_of(steps) + 1):
            weight = self.record[WEIGHT, octave]
            if weight:
                width = min(1 << octave, steps) - (1 << octave) // 2
                total += width * self.record[row, octave] / weight
                distances += width
        return total / distances if distances else math.nan

    def scored(self, steps: int) -> int:
        count = 0.0
        for octave in range(octave_of(steps) + 1):
            count += self.record[SCORED, octave]
        return int(count)

    def _score_total(self, lane: Lane, weight: float) -> None:
        share = lane.error / lane.scale
        self.total_growth.add(lane.reached, min(abs(share), _LARGEST_TOTAL_ERROR), weight)
        if lane.reached == lane.length:
            self.total_shape.add(share / self.total_growth.at(lane.reached), weight)


def new_hindsight(steps: int, parts: int) -> Hindsight:
    lane = Lane(**dict.fromkeys(("forecasts", "naive", "units", "sizes"), np.zeros(steps)))  # type: ignore[arg-type]
    visits = np.full(parts, _FIRST_VISITS, np.float32)
    return Hindsight(
        lanes=[lane] * LANES,
        phases=Phases(sizes=np.ones(parts, np.float32), visits=visits),
        growth=new_growth(usual=0.22, blind=0.45, follows=0.5),
        shape=new_shape(prior_weight=350.0),
        total_growth=new_growth(usual=-0.15, blind=-0.05, follows=0.2),
        total_shape=new_shape(prior_weight=70.0),
        record=np.zeros((SCORED + 1, OCTAVES)),
    )
