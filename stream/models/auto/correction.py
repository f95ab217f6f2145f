"""From the experts' combined forecast to the final one."""

from typing import Final

from stream.models.auto.cycles import LATEST, MEAN, RATIO, SEASONS, Cycles, season_shape, wave_shape
from stream.models.auto.experts import LAST, MEDIAN, PLAIN, SLOW, Experts, falling
from stream.models.auto.history import History
from stream.models.auto.lanes import clip
from stream.models.auto.regression import INPUTS, Regression
from stream.models.auto.scale import Scale
from stream.models.core import State, inlined

_CHANGES = 5
# The regression's inputs, in the order that `_gather` gives them, and their prior variances.
_PLAIN_INPUTS = {
    "one": 0.01,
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
_CHANGE_INPUTS = [0.01, 0.01, 0.005, 0.013, 0.005]
_SEASON_INPUTS = {"mean": 0.02, "latest": 0.02, "ratio": 0.02, "slow level": 0.01, "bias": 0.025}
_WAVE_INPUTS = [0.01, 0.01]
PRIOR = [
    *_PLAIN_INPUTS.values(),
    *_CHANGE_INPUTS,
    *_WAVE_INPUTS,
    *[*_SEASON_INPUTS.values()] * SEASONS,
]
assert len(PRIOR) == INPUTS


class Correction(State):
    """Adds the regression's correction as far as it has helped, then may snap to a recent value.

    Counts, set points and idle readings repeat a few values, and their median is one of those.
    Each `gain` is a fading sum of the loss that the step has saved.
    """

    for_mean: Final[bool]
    regression: Regression
    filled: int = 0
    error: float = 0.0
    error_before: float = 0.0
    excess: float = 0.0
    regression_gain: float = 0.0
    snap_gain: float = 0.0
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

    def apply(self, combined: float, history: History, scale: float) -> None:
        self.combined = combined
        self.corrected = combined + scale * self.regression.predict()
        self.blended = history.plausible(combined + self.trust() * (self.corrected - combined), 0)
        self.snapped = self.blended if self.for_mean else history.nearest(self.blended)

    def final(self) -> float:
        return self.snapped if self.snaps() else self.blended

    def learn(self, y: float, scale: Scale) -> None:
        per_scale = 2 / (scale.usual + scale.lasting)
        combined, corrected = abs(y - self.combined), abs(y - self.corrected)
        saved = clip((combined - corrected) * per_scale, 5.0)
        if self.for_mean:
            saved *= min((combined + corrected) * per_scale / 2, 8.0)
        self.regression_gain = 0.995 * self.regression_gain + saved
        saved = clip((abs(y - self.blended) - abs(y - self.snapped)) * per_scale, 3.0)
        self.snap_gain = 0.997 * self.snap_gain + saved
        noise = 0.56 + (0.24 * scale.recent + 0.2 * scale.lasting) / scale.usual
        self.regression.learn((y - self.corrected) / scale.usual, noise)
        self.error_before, self.error = self.error, clip(y - self.combined, 3 * scale.usual)
        self.excess = y - self.combined - self.error

    def gather(
        self, t: int, base: float, experts: Experts, cycles: Cycles, history: History, scale: Scale
    ) -> None:
        """Set the regression's inputs. Forecasts enter as their distances from the combined one."""
        self.filled, unit = 0, 1 / scale.usual
        last = clip((history.back(0) - base) * unit, 10.0)
        median = clip((experts.forecast_of(PLAIN, MEDIAN) - base) * unit, 10.0)
        turbulence = min(1.0, scale.recent * unit / 3)
        self._put(1.0)
        self._put(scale.recent * unit)
        self._put(self.error * unit)
        self._put(self.error_before * unit)
        self._put(self.excess * unit)
        self._put(last)
        self._put((experts.forecast_of(PLAIN, SLOW) - base) * unit)
        self._put(median)
        self._put(last * turbulence)
        self._put(median * turbulence)
        for back in range(_CHANGES):
            self._put(clip((history.back(back) - history.back(back + 1)) * unit, 4.0))
        for i in range(len(cycles.waves)):
            shape = wave_shape(i)
            self._put(
                (experts.forecast_of(shape, SLOW) - base) * unit if experts.age[shape] else 0.0
            )
        for i in range(SEASONS):
            season, mean = cycles.seasons[i], season_shape(i, MEAN)
            weight = unit if experts.age[mean] else 0.0
            self._put((experts.forecast_of(mean, LAST) - base) * weight)
            self._put((experts.forecast_of(season_shape(i, LATEST), LAST) - base) * weight)
            self._put((experts.forecast_of(season_shape(i, RATIO), LAST) - base) * weight)
            self._put((experts.forecast_of(mean, SLOW) - base) * weight)
            self._put(season.bias[t % season.period] * weight if season.period else 0.0)

    def withhold(self) -> None:
        """Make no correction, as after a gap, when the last values are too old to say anything."""
        for i in range(INPUTS):
            self.regression.inputs[i] = 0.0
        self.error = self.error_before = self.excess = 0.0

    @inlined
    def _put(self, value: float) -> None:
        self.regression.inputs[self.filled] = clip(value, 10.0)
        self.filled += 1
