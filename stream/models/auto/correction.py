"""From the experts' combined forecast to the final one."""

from typing import Final

import numpy as np

from stream.models.auto.cycles import MEAN, SEASONS, VIEWS, WAVES, Cycles, season_shape, wave_shape
from stream.models.auto.experts import LAST, MEDIAN, PLAIN, SLOW, Experts, falling
from stream.models.auto.history import History
from stream.models.auto.lanes import clip, store
from stream.models.auto.refinement import Refinement, empty_refinement
from stream.models.auto.regression import Regression, empty_regression, row
from stream.models.auto.scale import Scale
from stream.models.core import State

# The regression's inputs, in the order that `_gather` gives them, and their prior variances.
_PLAIN_INPUTS = {
    "usual scale": 0.01,
    "recent scale": 0.01,
    "last error": 0.01,
    "error before": 0.025,
    "last error's excess": 0.02,
    "last value": 0.03,
    "slow level": 0.01,
    "median level": 0.003,
    "last value, when turbulent": 0.48,
    "median level, when turbulent": 0.03,
}
_CHANGE_INPUTS = [0.01] * 5
_EXPERT_INPUTS = {
    **{(season_shape(i, view), LAST): 0.02 for i in range(SEASONS) for view in range(VIEWS)},
    **{(season_shape(i, MEAN), SLOW): 0.01 for i in range(SEASONS)},
    **{(wave_shape(i), SLOW): 0.01 for i in range(WAVES)},
}
_BIAS_INPUTS = [0.025] * SEASONS
PRIOR = [*_PLAIN_INPUTS.values(), *_CHANGE_INPUTS, *_EXPERT_INPUTS.values(), *_BIAS_INPUTS]

_CHANGES = len(_CHANGE_INPUTS)
CONSULTED = np.array(list(_EXPERT_INPUTS))
"""An array, as a compiled loop over a tuple jumps through a table for each item."""
_DRIFT = 0.016
_SURPRISE = 6.0
_REACH = 10.0
"""The largest input, in scales."""


class Correction(State):
    """Adds the regression's correction as far as it has helped, refines that, and may snap it.

    Counts, set points and idle readings repeat a few values, and their median is one of those.
    After two `surprises` in a row on one side, as when an outage sets in, the last value stands in.
    Each `gain` is a fading sum of the loss that the step has saved.
    """

    for_mean: Final[bool]
    regression: Regression
    refinement: Refinement
    error: float = 0.0
    error_before: float = 0.0
    excess: float = 0.0
    regression_gain: float = 0.0
    snap_gain: float = 0.0
    following_gain: float = 0.0
    surprises: int = 0
    last: float = 0.0
    combined: float = 0.0
    corrected: float = 0.0
    blended: float = 0.0
    snapped: float = 0.0

    def trust(self) -> float:
        """The share of the regression's correction that is applied."""
        odds = falling(0.15 * abs(self.regression_gain))
        return (1.0 if self.regression_gain > 0 else odds) / (1 + odds)

    def snaps(self) -> bool:
        return self.snap_gain > 2

    def apply(
        self,
        t: int,
        combined: float,
        ordinary: bool,
        experts: Experts,
        cycles: Cycles,
        history: History,
        scale: Scale,
    ) -> None:
        """Work out each stage for `t`. The regressions speak only of an `ordinary` step."""
        usual, refinement = scale.usual, self.refinement
        if ordinary:
            self._gather(t, combined, experts, cycles, history, scale)
        else:
            self.regression.withhold()
        self.combined, self.corrected = combined, combined + usual * self.regression.predict()
        trusted = history.plausible(combined + self.trust() * (self.corrected - combined), 0)
        if ordinary:
            refinement.gather(t, trusted - history.back(0), scale)
        else:
            refinement.regression.withhold()
        self.blended = history.plausible(refinement.apply(trusted, usual), 0)
        self.snapped = self.blended if self.for_mean else history.nearest(self.blended, 3 * usual)

    def follows(self) -> bool:
        return abs(self.surprises) >= 2 and self.following_gain >= 0 and not self.for_mean

    def final(self) -> float:
        if self.follows():
            return self.last
        return self.snapped if self.snaps() else self.blended

    def learn(self, t: int, span: int, last: float, y: float, scale: Scale) -> None:
        per_scale = 2 / (scale.usual + scale.lasting)
        combined, corrected = abs(y - self.combined), abs(y - self.corrected)
        saved = clip((combined - corrected) * per_scale, 5.0)
        if self.for_mean:
            saved *= min((combined + corrected) * per_scale / 4, 15.0)
        self.regression_gain = 0.995 * self.regression_gain + saved
        saved = clip((abs(y - self.blended) - abs(y - self.snapped)) * per_scale, 3.0)
        self.snap_gain = 0.997 * self.snap_gain + saved
        noise = 0.56 + (0.24 * scale.recent + 0.2 * scale.lasting) / scale.usual
        self.regression.learn((y - self.corrected) / scale.usual, noise)
        self.refinement.learn(t, span, last, y, noise, scale.usual)
        self._watch_surprises(y, _SURPRISE * min(scale.usual, scale.lasting))
        self.error_before, self.error = self.error, clip(y - self.combined, 3 * scale.usual)
        self.excess = y - self.combined - self.error

    def _watch_surprises(self, y: float, limit: float) -> None:
        error = y - self.blended
        if abs(self.surprises) >= 2:
            self.following_gain = 0.95 * self.following_gain + abs(error) - abs(y - self.last)
        side = (error > limit) - (error < -limit)
        self.surprises = self.surprises + side if self.surprises * side > 0 else side
        self.last = y

    def _gather(
        self, t: int, base: float, experts: Experts, cycles: Cycles, history: History, scale: Scale
    ) -> None:
        """Set the regression's inputs. Forecasts enter as their distances from the combined one."""
        inputs, unit = self.regression.inputs, 1 / scale.usual
        last = clip(history.back(0) - base, _REACH * scale.usual)
        median = clip(experts.forecast_of(PLAIN, MEDIAN) - base, _REACH * scale.usual)
        turbulence = min(1.0, scale.recent * unit / 3)
        plain = (
            scale.usual,
            scale.recent,
            self.error,
            self.error_before,
            self.excess,
            last,
            experts.forecast_of(PLAIN, SLOW) - base,
            median,
            last * turbulence,
            median * turbulence,
        )
        place = 0
        for value in plain:
            inputs[place], place = value * unit, place + 1
        for back in range(_CHANGES):
            change = clip((history.back(back) - history.back(back + 1)) * unit, 4.0)
            inputs[place], place = change, place + 1
        for i in range(len(CONSULTED)):
            shape, smoother = CONSULTED[i, 0], CONSULTED[i, 1]
            distance = experts.forecast_of(shape, smoother) - base if experts.age[shape] else 0.0
            inputs[place], place = distance * unit, place + 1
        for i in range(SEASONS):
            bias = cycles.seasons[i].bias(t) if cycles.seasons[i].is_ready() else 0.0
            inputs[place], place = bias * unit, place + 1
        store(inputs, 0, clip(row(inputs), _REACH))


def empty_correction(cycle: int, for_mean: bool) -> Correction:
    return Correction(
        for_mean=for_mean,
        regression=empty_regression(Regression, PRIOR, _DRIFT, for_mean),
        refinement=empty_refinement(cycle, for_mean),
    )
