"""The recursion of `auto`, which ties its parts together."""

import math

from stream.models.auto.calendar import Calendar
from stream.models.auto.correction import Correction
from stream.models.auto.cycles import Cycles
from stream.models.auto.experts import PLAIN, Experts
from stream.models.auto.history import OPENING, History
from stream.models.auto.horizon import project
from stream.models.auto.outlook import Outlook
from stream.models.auto.scale import UNSCALED, Scale
from stream.models.auto.smoothers import MEDIAN
from stream.models.core import Recursion, Vector, carried

_WARMING = 8
_LEAP = 5.0
"""The regression has seen too few changes of this many scales to correct one."""
_LEAST_MEDIAN, _LEAST_MEAN = 0.5, 1e-6
"""A forecast under this share of the series' grain is 0."""
_LEAST_MISS = 0.5
"""Where the regression is all but exact, the scale still follows this share of the experts' error,
as they need one to be judged by."""
_INFLATED, _FRESH_SCALE, _FRESH_VALUES = 3, 3, 5
"""An early scale is inflated if it is this many times a fresh one, which is so many median changes.
The experts then start from the median of the last few values."""


class AutoState(Recursion):
    """`last_t` is the last value's time. If `prepared`, the parts hold their work for `next_t`."""

    history: History
    scale: Scale
    cycles: Cycles
    calendar: Calendar
    experts: Experts
    correction: Correction
    outlook: Outlook
    count: int = 0
    last_t: int = 0
    next_t: int = 0
    prepared: bool = False

    def forecast(self, t: int, out: Vector) -> bool:
        if not (self.prepared and self.next_t == t and self.calendar.zero == self.time_zero):
            self._prepare(t)
        out[0] = self.correction.final()
        if len(out) > 1:
            parts = self.experts, self.cycles, self.calendar, self.correction, self.history
            project(*parts, self.outlook, self.scale.usual, self.last_t, t, out)
        negligible = _LEAST_MEAN if self.correction.for_mean else _LEAST_MEDIAN
        for h in range(len(out)):
            out[h] = self.history.tidy(out[h], negligible)
        self.calendar.rests.impose(t, out)
        return self.count < _WARMING

    def learn(self, t: int, y: float) -> None:
        span, last = t - self.last_t if self.count else 1, self.history.back(0)
        self.history.add(y, max(span, 1))
        if self.count:
            self._update(t, span, last, y)
        else:
            self.experts.move_to(y, 0.0)
        if UNSCALED - 1 <= self.count <= OPENING:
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
        """Work out the forecast for `t`: the shapes' changes, the experts' mean, its correction."""
        experts, calendar, last_t = self.experts, self.calendar, self.last_t
        shift, growth = experts.shift, experts.growth
        self.cycles.shapes(last_t, last_t, t, 1.0, shift, growth)
        self.cycles.stack(shift)
        calendar.zero, calendar.weekly = self.time_zero, self.cycles.base_change(shift)
        leaps = abs(calendar.add_month(last_t, last_t, t, shift, growth)) > _LEAP * self.scale.usual
        combined, level = experts.combined()
        calendar.otherwise = combined - level
        if calendar.impose_edges(last_t, last_t, t, shift, growth):
            combined, leaps = experts.combined()[0], True
        combined = self.history.plausible(combined, 0)
        # After a gap the last values are too old to say anything.
        ordinary = t == last_t + 1 and not leaps
        self.correction.apply(t, combined, ordinary, experts, self.cycles, self.history, self.scale)
        self.next_t, self.prepared = t, True

    def _update(self, t: int, span: int, last: float, y: float) -> None:
        """Teach every part. The scale comes last, as the others judge `y` by the earlier one."""
        scale, history, correction = self.scale, self.history, self.correction
        error, calendar = y - correction.combined, self.calendar
        # The seasons learn what is left without the day of the month.
        net_last = last - calendar.month.applied
        calendar.learn(self.last_t, t, last, y, self.experts, scale)
        net = y - calendar.month.applied
        self.outlook.learn(t, max(span, 0), y, calendar.month.applied, self.experts, scale.lasting)
        miss = max(abs(y - correction.blended), _LEAST_MISS * abs(error))
        # An outlier is judged by the scale that it found, not the one that it wakes.
        reach = scale.usual if self.count >= UNSCALED else math.inf
        scale.wake(miss, abs(y - self.experts.forecast_of(PLAIN, MEDIAN)), self.count)
        self.experts.score(y, scale)
        self.experts.learn(y, correction.combined, reach, scale.lasting, self.count)
        if self.experts.has_shifted():
            self.experts.move_to(y, 1.0)
            for wave in self.cycles.waves:
                wave.level = y - wave.height
        width = history.highest - history.lowest
        self.experts.confine(history.lowest - width, history.highest + width)
        self.outlook.renew(self.experts)
        correction.learn(t, max(span, 1), last, y, scale)
        self.cycles.score_stacking(y - last, self.experts.shift, scale.usual)
        self.cycles.learn(t, span, net_last, net, correction.error, scale.usual)
        self.cycles.search.learn(error / scale.usual, max(span, 1), self.count)
        scale.learn(miss, min(abs(y), abs(correction.blended)), self.count)

    def _drop_early_outliers(self, t: int) -> None:
        """Start again from the medians, if the first values set a scale that the rest belie."""
        bound = _FRESH_SCALE * self.history.median_change(self.count)
        if self.scale.floor < bound < self.scale.lasting / _INFLATED:
            self.scale.recent = self.scale.usual = self.scale.lasting = bound
            self.experts.move_to(self.history.median_value(min(self.count, _FRESH_VALUES)), 0.0)
            self.cycles.relearn(t, self.history, bound)
