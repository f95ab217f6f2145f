"""The experts' forecast, frozen and left to run, against the other views of the far future.

A view differs from the experts by a `gap`, and has an optional `extra`. It is tried in four blends:
half of the way and all of it, without the extra and with it.
"""

import math
from typing import Final

import numpy as np

from stream.models.auto.experts import EXPERTS, SHAPES, Experts, falling
from stream.models.auto.lanes import (
    LARGEST_SINGLE,
    Lanes,
    clip,
    doubles,
    least,
    loader,
    minimum,
    singles,
    store,
    total,
)
from stream.models.auto.smoothers import PHI, STEADY, WIDTH, row
from stream.models.core import State, Vector, Vector32, inlined, scratch

TRIALS = 3
"""They take turns to be scored, which saves time and loses little."""
NORMS = 3
TREND = NORMS
"""The views are the norms, and then the experts without their trends."""
VIEWS = NORMS + 1

_GAP_SHARE, _EXTRA_SHARE = np.array([[0.5, 1.0, 0.5, 1.0], [0.0, 0.0, 0.5, 1.0]])
_BLENDS = len(_GAP_SHARE)
_four = loader(4)

_WORST, _WORST_SQUARE = 16.0, 1e4
_WIDEST_GAP = 30.0
"""The most that one error, its square and a gap count for, in scales."""
_ABSENT = 1.1
"""A view with nothing to say counts as this much worse than the experts."""
_SHARPNESS, _EVIDENCE_POWER = 4.0, 0.75
"""How steeply a blend's weight falls with its excess over the least loss, and how that steepens
with the length of the record."""
_PRIOR = 0.4
"""A blend's prior weight, beside the experts' own."""
_PROOF = 100
"""The values after which a trial's verdict is followed half of the way."""
_NEGLIGIBLE = 0.01
"""A view with less than this share is left out, however far off it lies."""
_YOUTH = 0.3
"""A trial lasts for no more than this share of the series' age."""
_MEMORY, _FEWEST_ROUNDS = 120, 8
"""A record spans this many times the root of the trial's length, and at least so many lengths."""
_DUST = 1e-20
"""Keeps the records clear of subnormal numbers, which are slow."""


class Trial(State):
    """Lasts `length` steps, and then starts again.

    `levels` has each shape's part of the forecast, which sum to it with the `drift` that the
    `trends` have brought. `rises` and `extras` are the views' at the start. Errors and gaps are
    in units of `scale`, the experts' own mean error.
    """

    length: Final[int]
    fade: Final[float]
    for_mean: Final[bool]
    weights: Vector32
    levels: Vector
    trends: Vector32
    rises: Vector
    extras: Vector
    losses: Vector32
    gap_squares: Vector32
    damping: float = 1.0
    drift: float = 0.0
    age: int = 0
    evidence: float = 0.0
    scale: float = 0.0
    loss: float = 0.0

    def lasts(self, count: int) -> float:
        return min(self.length, _YOUTH * count)

    def freeze(self, experts: Experts) -> float:
        """Start again from where the experts are. Return the steady trend that they see."""
        weights = scratch(EXPERTS)
        share = 1 / experts.weigh_far(weights)
        trends, steady, self.damping = 0.0 * row(PHI), 0.0, 0.0
        for shape in range(SHAPES):
            self.weights[shape] = self.levels[shape] = 0.0
            if experts.age[shape]:
                weight = share * row(weights, shape)
                self.weights[shape] = whole = total(weight)
                self.levels[shape] = total(weight * row(experts.level, shape))
                trends = trends + weight * row(experts.trend, shape)
                steady += whole * experts.trend[shape, STEADY]
                self.damping += whole * experts.damping(shape)
        store(self.trends, 0, singles(clip(trends, LARGEST_SINGLE)))
        self.age, self.drift = 0, 0.0
        return steady

    @inlined
    def advance(self, span: int, experts: Experts) -> float:
        """The frozen forecast, `span` steps on, by the changes that the shapes now expect."""
        sums = 0.0 * _four(self.levels)
        for part in range(SHAPES // 4):
            shift = doubles(_four(self.weights, part)) * _four(experts.shift, part)
            levels = _four(self.levels, part) * _four(experts.growth, part) + shift
            store(self.levels, part, levels)
            sums = sums + levels
        self.age, self.drift = self.age + span, self.drift + span * total(row(self.trends))
        store(self.trends, 0, row(self.trends) * singles(row(PHI)) * self.damping)
        return total(sums) + self.drift

    @inlined
    def score(self, error: float, least_scale: float) -> float:
        """Take in the frozen forecast's error. Return the unit for the views' errors."""
        scale = max(self.scale, least_scale)
        self.evidence = self.fade * self.evidence + 1
        self.scale = scale + (min(abs(error), _WORST * scale) - scale) / self.evidence
        unit = 1 / max(self.scale, least_scale)
        in_every_lane = error * unit + 0.0 * _four(_GAP_SHARE)
        self.loss = self.fade * self.loss + least(self._loss(in_every_lane))
        return unit

    @inlined
    def score_view(self, view: int, error: float, gap: float, extra: float) -> None:
        loss = singles(self._loss(error - gap * _four(_GAP_SHARE) - extra * _four(_EXTRA_SHARE)))
        store(self.losses, view, self.fade * _four(self.losses, view) + loss)
        square = clip(gap, _WIDEST_GAP) ** 2 + _DUST
        self.gap_squares[view] = self.fade * self.gap_squares[view] + square

    @inlined
    def score_absent(self, view: int, error: float) -> None:
        self.score_view(view, _ABSENT * error, 0.0, 0.0)

    def usual_gap(self, view: int) -> float:
        return self.scale * math.sqrt(self.gap_squares[view] / self.evidence)

    def weigh(self, count: int, gap_shares: Vector, extra_shares: Vector) -> None:
        """Write down how much of each view's gap, and of its extra, the record calls for."""
        best, values = self.loss, TRIALS * self.evidence
        for view in range(VIEWS):
            best = min(best, least(_four(self.losses, view)))
        # The errors of one trial go together, so a long one counts for less than its length.
        sharpness = _SHARPNESS * (values / math.sqrt(self.lasts(count))) ** _EVIDENCE_POWER / best
        whole = falling(sharpness * (self.loss - best))
        for view in range(VIEWS):
            weights = _PRIOR * falling(sharpness * (doubles(_four(self.losses, view)) - best))
            whole += total(weights)
            gap_shares[view] = total(weights * _four(_GAP_SHARE))
            extra_shares[view] = total(weights * _four(_EXTRA_SHARE))
        whole *= 1 + (_PROOF / values) ** 2
        for view in range(VIEWS):
            counts = gap_shares[view] > _NEGLIGIBLE * whole
            gap_shares[view] = gap_shares[view] / whole if counts else 0.0
            extra_shares[view] = extra_shares[view] / whole if counts else 0.0

    @inlined
    def _loss(self, errors: Lanes) -> Lanes:
        if self.for_mean:
            return minimum(errors * errors, _WORST_SQUARE) + _DUST
        return minimum(abs(errors), _WORST) + _DUST


def empty_trial(length: int, for_mean: bool) -> Trial:
    memory = max(_MEMORY * math.sqrt(length), _FEWEST_ROUNDS * length)
    return Trial(
        length=length,
        for_mean=for_mean,
        fade=1 - TRIALS / memory,
        weights=np.zeros(SHAPES, np.float32),
        levels=np.zeros(SHAPES),
        trends=np.zeros(WIDTH, np.float32),
        rises=np.zeros(NORMS),
        extras=np.zeros(VIEWS),
        losses=np.zeros(_BLENDS * VIEWS, np.float32),
        gap_squares=np.zeros(VIEWS, np.float32),
    )
