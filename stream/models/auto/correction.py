"""From the experts' combined forecast to the final one, in stages.

| Stage | Is |
|---|---|
| `combined` | The experts' weighted mean |
| `corrected` | That, plus the error that the regression predicts |
| `blended` | As much of that correction as has helped so far, plus the refinement |
| `snapped` | The recent value nearest to that, if one is close |

The forecast is `snapped` where that has been better, and otherwise `blended`.
"""

from typing import Final

import numpy as np

from stream.models.auto.cycles import MEAN, SEASONS, TABLES, WAVES, Cycles, season_shape, wave_shape
from stream.models.auto.experts import PLAIN, Experts, falling
from stream.models.auto.history import History
from stream.models.auto.lanes import clip, store
from stream.models.auto.refinement import Refinement, empty_refinement
from stream.models.auto.regression import Regression, empty_regression, row
from stream.models.auto.scale import Scale
from stream.models.auto.smoothers import LAST, MEDIAN, SLOW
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
    **{(season_shape(i, table), LAST): 0.02 for i in range(SEASONS) for table in range(TABLES)},
    **{(season_shape(i, MEAN), SLOW): 0.01 for i in range(SEASONS)},
    **{(wave_shape(i), SLOW): 0.01 for i in range(WAVES)},
}
_BIAS_INPUTS = [0.025] * SEASONS
PRIOR = [*_PLAIN_INPUTS.values(), *_CHANGE_INPUTS, *_EXPERT_INPUTS.values(), *_BIAS_INPUTS]

_CHANGES = len(_CHANGE_INPUTS)
CONSULTED = np.array(list(_EXPERT_INPUTS))
"""An array, as a compiled loop over a tuple jumps through a table for each item."""
_DRIFT = 0.016
_REACH, _CHANGE_REACH, _ERROR_REACH = 10.0, 4.0, 3
"""In scales, the largest input of all, the largest change, and the largest error."""
_TURBULENT = 3
"""A series is fully turbulent when its recent errors are this many times the usual."""
_NOISE, _RECENT_NOISE, _LASTING_NOISE = 0.56, 0.24, 0.2
"""The error that the regressions expect, as shares of the usual, recent and lasting scales."""
_REGRESSION_KEPT, _SNAP_KEPT, _FOLLOWING_KEPT = 0.995, 0.997, 0.95
_MOST_SAVED, _MOST_SAVED_BY_SNAP = 5.0, 3.0
_HEAVIEST = 15.0
"""For squared errors, a saving is weighted by the errors' size, up to this."""
_TRUST_SLOPE = 0.15
"""The log odds of trusting the regression, for each scale that it has saved."""
_SNAP_REACH, _SNAP_PROOF = 3, 2
"""In scales, how far a forecast may snap, and what snapping must have saved before it is used."""
_SURPRISE, _SURPRISES = 6.0, 2
"""The scales that make an error a surprise, and the surprises in a row that make an outage."""


class Correction(State):
    """Each `gain` is a fading sum of the loss that a stage has saved.

    Snapping suits counts, set points and idle readings, which repeat a few values and have one of
    those as their median. After two `surprises` in a row on one side, as when an outage sets in,
    the forecast `follows` the last value instead. `error` is the combined forecast's last, clipped,
    and `excess` is what was clipped off it.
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
        odds = falling(_TRUST_SLOPE * abs(self.regression_gain))
        return (1.0 if self.regression_gain > 0 else odds) / (1 + odds)

    def snaps(self) -> bool:
        return self.snap_gain > _SNAP_PROOF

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
        reach = _SNAP_REACH * usual
        self.snapped = self.blended if self.for_mean else history.nearest(self.blended, reach)

    def follows(self) -> bool:
        return abs(self.surprises) >= _SURPRISES and self.following_gain >= 0 and not self.for_mean

    def final(self) -> float:
        if self.follows():
            return self.last
        return self.snapped if self.snaps() else self.blended

    def learn(self, t: int, span: int, last: float, y: float, scale: Scale) -> None:
        per_scale = 2 / (scale.usual + scale.lasting)
        combined, corrected = abs(y - self.combined), abs(y - self.corrected)
        saved = clip((combined - corrected) * per_scale, _MOST_SAVED)
        if self.for_mean:
            saved *= min((combined + corrected) * per_scale / 4, _HEAVIEST)
        self.regression_gain = _REGRESSION_KEPT * self.regression_gain + saved
        saved = (abs(y - self.blended) - abs(y - self.snapped)) * per_scale
        self.snap_gain = _SNAP_KEPT * self.snap_gain + clip(saved, _MOST_SAVED_BY_SNAP)
        others = _RECENT_NOISE * scale.recent + _LASTING_NOISE * scale.lasting
        noise = _NOISE + others / scale.usual
        self.regression.learn((y - self.corrected) / scale.usual, noise)
        self.refinement.learn(t, span, last, y, noise, scale.usual)
        self._watch_surprises(y, _SURPRISE * min(scale.usual, scale.lasting))
        self.error_before = self.error
        self.error = clip(y - self.combined, _ERROR_REACH * scale.usual)
        self.excess = y - self.combined - self.error

    def _watch_surprises(self, y: float, limit: float) -> None:
        error = y - self.blended
        if abs(self.surprises) >= _SURPRISES:
            kept = _FOLLOWING_KEPT * self.following_gain
            self.following_gain = kept + abs(error) - abs(y - self.last)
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
        turbulence = min(1.0, scale.recent * unit / _TURBULENT)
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
            change = clip((history.back(back) - history.back(back + 1)) * unit, _CHANGE_REACH)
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
