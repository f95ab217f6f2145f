"""The experts: eight exponential smoothers on each seasonal shape, and the weight of each.

An expert is Holt's method in terms of its error `e`, with the growth and shift of its shape:

    forecast = (L + T)·growth + shift
    L ← forecast + α·e
    T ← φT + β·e

All but the last value limit `e` to some scales, so a spike moves them little. A jump that holds is
a level shift: every level moves there at once, and no trend learns from it.
"""

import math
from typing import Final

import numpy as np

from stream.models.auto.lanes import (
    LARGEST_SINGLE,
    Lanes,
    N,
    clip,
    doubles,
    least,
    maximum,
    minimum,
    singles,
    store,
    total,
)
from stream.models.auto.scale import TINY_LOSS, Scale
from stream.models.auto.smoothers import (
    ALPHA,
    BETA,
    CATCHES_UP,
    EAGER,
    FAR,
    IS_STEADY,
    LAST,
    NEAR,
    PHI,
    REACH,
    STEADY,
    TRENDLESS,
    WIDTH,
    row,
)
from stream.models.core import (
    IntVector,
    Matrix,
    Matrix32,
    State,
    Vector,
    compiled,
    inlined,
    scratch,
)

SHAPES = 12
EXPERTS = SHAPES * WIDTH
PLAIN = 0
"""The shape with no season. It is always awake."""

_SURPRISE = 4.0
"""A value that is this many scales from the combined forecast is a surprise."""
_JUMP, _HELD, _LEVEL_WITH = 6.0, 2, 0.15
"""An error of over `_JUMP` scales is a level shift once `_HELD` more values stay there, which
means that they move by under this share of the jump."""
_TREND_REACH = 3
"""The most of an error that a trend learns from, in scales."""
_NEAR_MEMORY, _FAR_MEMORY = 50, 240
"""The steps that the two records span."""
_FAR_WORTH = 0.55
"""The errors of one frozen forecast go together, so each is only this much evidence."""
_NEAR_IN_FAR = 0.3
"""The share of the one-step error that also counts in the far record."""
_FAR_SCALE_REACH = 10
_INHERITED_TREND = 0.3
"""The share of its plain twin's trend that an expert wakes with."""
_TRIAL, _FIRST_TRIAL, _TRIAL_GROWTH = 23, 2, 0.1
"""The steps that a frozen forecast is scored for: at most, at first, and more for each value. The
most is prime, so as to start in every phase."""
_DAMPING = 0.012
"""What a step takes from a trend that has never paid."""
_DUST, _HOPELESS = 1e-15, 1e4
"""These keep losses and weights clear of subnormal numbers, which are slow."""


class Experts(State):
    """Each table has a row for each shape and a column for each smoother.

    `loss` is the record of one-step errors. `far_loss` is that of forecasts that are frozen now
    and then and left to run, so it tells who to believe over a horizon. An `age` of 0 is asleep.

    `jump` is the size of a large error, and `held` counts the values since that lay level with it.
    """

    prior: Final[Vector]
    squared: Final[float]
    worst_error: Final[float]
    extra_reach: Final[float]
    age: IntVector
    shift: Vector
    growth: Vector
    best_loss: Vector
    level: Matrix
    trend: Matrix
    loss: Matrix32
    far_level: Matrix
    far_trend: Matrix32
    far_loss: Matrix32
    near_evidence: float = 0.0
    far_evidence: float = 0.0
    far_scale: float = 0.0
    trial: int = 0
    jump: float = 0.0
    held: int = 0

    @inlined
    def forecasts(self, shape: int) -> Lanes:
        moved = row(self.level, shape) + row(self.trend, shape)
        return moved * self.growth[shape] + self.shift[shape]  # type: ignore[no-any-return]

    @inlined
    def forecast_of(self, shape: int, smoother: int) -> float:
        moved = self.level[shape, smoother] + self.trend[shape, smoother]
        return moved * self.growth[shape] + self.shift[shape]  # type: ignore[no-any-return]

    def weigh(self, losses: Matrix32, evidence: float, prior: Lanes, weights: Vector) -> float:
        """Weigh each expert that is awake by its excess over the least loss. Return the total."""
        lowest = row(losses, PLAIN)
        for shape in range(SHAPES):
            if self.age[shape]:
                lowest = minimum(lowest, row(losses, shape))
        best = least(lowest)
        # Errors are not independent, so a record counts for less than its length.
        sharpness = math.sqrt(evidence * math.sqrt(evidence)) / (best + TINY_LOSS)
        sums = 0.0 * prior
        for shape in range(SHAPES):
            if self.age[shape]:
                excess = minimum(sharpness * (row(losses, shape) - best), _HOPELESS)
                weight = self.prior[shape] * prior * doubles(falling(excess))
                store(weights, shape, weight)
                sums = sums + weight
        return total(sums)

    @inlined
    def weigh_near(self, weights: Vector) -> float:
        return self.weigh(self.loss, self.near_evidence, row(NEAR), weights)

    @inlined
    def weigh_far(self, weights: Vector) -> float:
        return self.weigh(self.far_loss, _FAR_WORTH * self.far_evidence, row(FAR), weights)

    def combined(self) -> tuple[float, float]:
        """The weighted forecast, and the weighted level that it starts from."""
        weights = scratch(EXPERTS)
        whole = self.weigh_near(weights)
        sums = levels = 0.0 * row(NEAR)
        for shape in range(SHAPES):
            if self.age[shape]:
                sums = sums + row(weights, shape) * self.forecasts(shape)
                levels = levels + row(weights, shape) * row(self.level, shape)
        return total(sums) / whole, total(levels) / whole

    def score(self, y: float, scale: Scale) -> None:
        """Add `y` to both records. Errors are in scales and capped, so no one value decides."""
        far_scale = max(self.far_scale, scale.lasting)
        naive = min(abs(y - self.far_level[PLAIN, LAST]), _FAR_SCALE_REACH * far_scale)
        self.near_evidence = self.near_evidence * (1 - 1 / _NEAR_MEMORY) + 1
        self.far_evidence = self.far_evidence * (1 - 1 / _FAR_MEMORY) + 1
        self.far_scale = far_scale + (naive - far_scale) / self.far_evidence
        per_near, per_far = 2 / (scale.usual + scale.lasting), 1 / far_scale
        for shape in range(SHAPES):
            if not self.age[shape]:
                continue
            error = abs(y - self.forecasts(shape))
            loss = row(self.loss, shape) * (1 - 1 / _NEAR_MEMORY) + self._loss(error * per_near)
            store(self.loss, shape, loss)
            self.best_loss[shape] = least(loss)
            trend = doubles(row(self.far_trend, shape))
            frozen = (row(self.far_level, shape) + trend) * self.growth[shape] + self.shift[shape]
            store(self.far_level, shape, frozen)
            store(self.far_trend, shape, singles(row(PHI) * trend))
            loss = self._loss((abs(y - frozen) + _NEAR_IN_FAR * error) * per_far)
            store(self.far_loss, shape, row(self.far_loss, shape) * (1 - 1 / _FAR_MEMORY) + loss)

    def learn(self, y: float, combined: float, usual: float, lasting: float, count: int) -> None:
        """Move each expert by its error, within limits that the two scales set.

        If `y` is no surprise, an expert that has fallen behind the others may also close the gap.
        """
        surprised = abs(y - combined) > _SURPRISE * usual
        self._note_jump(abs(y - self.level[PLAIN, LAST]), abs(y - combined), usual)
        trend_limit = 0.0 if self.held else _TREND_REACH * usual
        limits = row(REACH) * usual + self.extra_reach * lasting
        catching_up = row(CATCHES_UP) * (0.0 if surprised or self.held else 1.0)
        eagerness = row(EAGER) / (count + 2)
        # The steady trend starts with the gains of a least-squares line through all the values.
        line = row(IS_STEADY) / ((count + 1) * (count + 2))
        least_alpha = maximum(row(ALPHA), line * (4 * count + 2))
        least_beta = maximum(row(BETA), line * 6)
        for shape in range(SHAPES):
            if not self.age[shape]:
                continue
            self.age[shape] += 1
            alpha = maximum(least_alpha, 1 / self.age[shape])
            beta = maximum(least_beta, eagerness * alpha)
            forecast = self.forecasts(shape)
            error, gap = y - forecast, catching_up * abs(combined - forecast)
            trend = row(PHI) * row(self.trend, shape) + beta * clip(error, trend_limit + gap)
            store(self.level, shape, forecast + alpha * clip(error, limits + gap))
            store(self.trend, shape, trend)
        self.trial += 1
        if self.trial >= min(_TRIAL, _FIRST_TRIAL + _TRIAL_GROWTH * count):
            self._freeze()

    def damping(self, shape: int) -> float:
        """What is left of a trend after a step: all of it only if it has paid off over distance."""
        trendless = self.far_loss[shape, 0]
        for smoother in range(1, TRENDLESS):
            trendless = min(trendless, self.far_loss[shape, smoother])
        doubt = min(1.0, self.far_loss[shape, STEADY] / (trendless + TINY_LOSS))
        return 1 - _DAMPING * doubt * doubt * doubt

    def has_shifted(self) -> bool:
        return self.held >= _HELD

    def wake(self, shape: int, y: float) -> None:
        """Bring in a shape's experts, with the records of their plain twins."""
        self.age[shape] = 1
        self.best_loss[shape] = self.best_loss[PLAIN]
        store(self.level, shape, 0.0 * row(ALPHA) + y)
        store(self.trend, shape, _INHERITED_TREND * row(self.trend, PLAIN))
        store(self.loss, shape, row(self.loss, PLAIN))
        store(self.far_loss, shape, row(self.far_loss, PLAIN))
        self._freeze()

    def move_to(self, level: float, trend_kept: float) -> None:
        """Put every expert at one level, with this share of its trend."""
        self.jump, self.held = 0.0, 0
        for shape in range(SHAPES):
            store(self.level, shape, 0.0 * row(ALPHA) + level)
            store(self.trend, shape, trend_kept * row(self.trend, shape))
        self._freeze()

    def confine(self, lowest: float, highest: float) -> None:
        """Keep the experts in a range, which stops growth that never pays from compounding."""
        for shape in range(SHAPES):
            if not self.age[shape]:
                continue
            store(self.level, shape, minimum(maximum(row(self.level, shape), lowest), highest))
            store(self.trend, shape, clip(row(self.trend, shape), highest - lowest))

    def coast(self, steps: int) -> None:
        """Follow the trends across a gap."""
        for _ in range(steps):
            for shape in range(SHAPES):
                store(self.level, shape, row(self.level, shape) + row(self.trend, shape))
                store(self.trend, shape, row(PHI) * row(self.trend, shape))
        self._freeze()

    @inlined
    def _loss(self, error: Lanes) -> Lanes:
        size = singles(minimum(error, self.worst_error) + _DUST)
        return size * (1 + self.squared * size)

    def _note_jump(self, change: float, error: float, usual: float) -> None:
        if change < _LEVEL_WITH * self.jump:
            self.held += 1
        else:
            self.jump, self.held = error if error > _JUMP * usual else 0.0, 0

    def _freeze(self) -> None:
        """Start the far record's forecasts again, from where the experts are now."""
        self.trial = 0
        for shape in range(SHAPES):
            store(self.far_level, shape, row(self.level, shape))
            store(self.far_trend, shape, singles(clip(row(self.trend, shape), LARGEST_SINGLE)))


def empty_experts(prior: Vector, for_mean: bool) -> Experts:
    level, trend, far_level = np.zeros((3, SHAPES, WIDTH))
    loss, far_loss, far_trend = np.zeros((3, SHAPES, WIDTH), np.float32)
    return Experts(
        prior=prior,
        squared=0.5 if for_mean else 0.05,
        worst_error=30.0 if for_mean else 16.0,
        extra_reach=60.0 if for_mean else 0.0,
        age=(np.arange(SHAPES) == PLAIN).astype(np.int64),
        shift=np.zeros(SHAPES),
        growth=np.ones(SHAPES),
        best_loss=np.zeros(SHAPES),
        level=level,
        trend=trend,
        loss=loss,
        far_level=far_level,
        far_trend=far_trend,
        far_loss=far_loss,
    )


@compiled
@inlined
def falling(excess: N) -> N:
    """`(1 + excess/8)⁻⁸`: like `exp(-excess)`, but cheaper, and a loser can come back."""
    root = 1 / (1 + excess * 0.125)
    root = root * root
    root = root * root
    return root * root
