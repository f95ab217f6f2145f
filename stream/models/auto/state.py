"""The recursion of `auto`, which ties its parts together."""

import math

from stream.models.auto.correction import Correction
from stream.models.auto.cycles import Cycles
from stream.models.auto.experts import Experts
from stream.models.auto.history import OPENING, History
from stream.models.auto.horizon import project
from stream.models.auto.scale import Scale
from stream.models.core import Recursion, Vector, carried

_WARMING = 8
_UNSCALED = 4
"""Before this many values the scale is not known well enough to call anything an outlier."""
_SURPRISE = 4.0
_SHIFT = 3
"""This many surprises in a row, on one side and level with each other, are a level shift."""


class AutoState(Recursion):
    """`last_t` is the last value's time. While `prepared`, the parts hold their work for `next_t`.

    `surprises` counts those in a row: above the forecast if positive, and below if negative.
    """

    history: History
    scale: Scale
    cycles: Cycles
    experts: Experts
    correction: Correction
    count: int = 0
    last_t: int = 0
    next_t: int = 0
    prepared: bool = False
    surprises: int = 0

    def forecast(self, t: int, out: Vector) -> bool:
        if not (self.prepared and self.next_t == t):
            self._prepare(t)
        out[0] = self.correction.final()
        if len(out) > 1:
            project(self, t, out)
        return self.count < _WARMING

    def learn(self, t: int, y: float) -> None:
        span, last = t - self.last_t if self.count else 1, self.history.back(0)
        self.history.add(y, max(span, 1))
        if self.count:
            self._update(t, span, last, y)
        else:
            self.experts.move_to(y, 0.0)
        if _UNSCALED - 1 <= self.count <= OPENING:
            self._drop_early_outliers(t)
        if self.history.steps >= self.cycles.next_search:
            self.cycles.review(t, self.history, self.experts, self.scale.usual)
        self.cycles.wake(self.experts, y)
        self.count, self.last_t, self.prepared = self.count + 1, t, False

    def skip(self, steps: int) -> None:
        """Only trends move here. The seasons catch up when they see how far `t` has gone."""
        self.experts.coast(carried(steps))
        self.prepared = False

    def _prepare(self, t: int) -> None:
        experts = self.experts
        self.cycles.shapes(self.last_t, self.last_t, t, 1.0, experts.shift, experts.growth)
        self.cycles.stack(experts, experts.shift)
        combined = self.history.plausible(experts.combined(), 0)
        if t == self.last_t + 1:
            self.correction.gather(t, combined, experts, self.cycles, self.history, self.scale)
        else:
            self.correction.withhold()
        self.correction.apply(combined, self.history, self.scale.usual)
        self.next_t, self.prepared = t, True

    def _update(self, t: int, span: int, last: float, y: float) -> None:
        scale, history, correction = self.scale, self.history, self.correction
        error, miss = y - correction.combined, abs(y - correction.blended)
        # Outliers are judged by the scale as it was, so the first spike on a flat line is one.
        usual, lasting = scale.usual if self.count >= _UNSCALED else math.inf, scale.lasting
        scale.wake(miss, y, self.count)
        self.experts.learn(y, scale, usual, lasting, self.count)
        width = history.highest - history.lowest
        self.experts.confine(history.lowest - width, history.highest + width)
        correction.learn(y, scale)
        self.cycles.learn(t, span, last, y, correction.error, scale.usual)
        self.cycles.search.learn(error / scale.usual, max(span, 1), self.count)
        scale.learn(miss, y, self.count)
        self._follow_shift(error, usual, last, y)

    def _follow_shift(self, error: float, scale: float, last: float, y: float) -> None:
        if abs(error) <= _SURPRISE * scale:
            self.surprises = 0
            return
        self.surprises = max(self.surprises, 0) + 1 if error > 0 else min(self.surprises, 0) - 1
        if abs(self.surprises) >= _SHIFT and abs(y - last) < 0.3 * abs(error):
            self.surprises = 0
            self.experts.move_to(y, 1.0)
            for wave in self.cycles.waves:
                wave.level = y - wave.height

    def _drop_early_outliers(self, t: int) -> None:
        """Start again from the medians, if the first values set a scale that the rest belie."""
        bound = 3 * self.history.median_change(self.count)
        if 0 < 3 * bound < self.scale.lasting:
            self.scale.recent = self.scale.usual = self.scale.lasting = bound
            self.experts.move_to(self.history.median_value(min(self.count, 5)), 0.0)
            self.cycles.relearn(t, self.history, bound)
