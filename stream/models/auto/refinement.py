"""A second, small regression, for what is no straight line in the last values."""

from typing import Final

import numpy as np

from stream.models.auto.analogs import LAGS, Analogs, empty_analogs
from stream.models.auto.lanes import clip
from stream.models.auto.regression import SmallRegression, empty_regression
from stream.models.auto.scale import Scale
from stream.models.core import State, Vector32

_INPUTS = {
    "the analogs' next value": 0.03,
    "the analogs' next change": 0.03,
    "the expected change": 0.002,
    "the last error, as far as errors carry on at this hour": 0.02,
    "the last error": 0.005,
    "the last error times its size": 0.005,
    "the recent errors' mean": 0.005,
    "the recent scale": 0.005,
}
"""The regression's inputs and their prior variances. The names below are their places."""
_VALUE, _CHANGE, _EXPECTED, _CARRIED, _ERROR, _SQUARE, _MEAN, _RECENT = range(len(_INPUTS))
_PARTS = 24
_REACH, _WORST = 3.0, 1e6
"""In scales, the largest input, and the largest error that the regression is told of."""
_CARRY_GAIN, _MEAN_GAIN = 0.03, 0.15
_YOUTH = 60
"""The steps after which half of the refinement is applied."""
_DRIFT = 0.001


class Refinement(State):
    """Moves a `base` forecast to a `refined` one. Its errors are the base's, in scales.

    `carry` has the mean product of neighbouring errors in each part of a `cycle` of so many steps:
    an error may last through a morning's rise, and not through a night.
    """

    cycle: Final[int]
    analogs: Analogs
    regression: SmallRegression
    carry: Vector32
    error: float = 0.0
    mean_error: float = 0.0
    base: float = 0.0
    refined: float = 0.0

    def gather(self, t: int, change: float, scale: Scale) -> None:
        """Set the inputs, given the change that is expected."""
        inputs, error = self.regression.inputs, self.error
        inputs[_VALUE], inputs[_CHANGE] = self.analogs.sequels(change, scale.usual)
        inputs[_EXPECTED] = clip(change / scale.usual, _REACH)
        inputs[_CARRIED] = error * self.carry[self._part(t)]
        inputs[_ERROR] = error
        inputs[_SQUARE] = error * abs(error) / _REACH
        inputs[_MEAN] = self.mean_error
        inputs[_RECENT] = min(scale.recent / scale.usual, 2 * _REACH)

    def apply(self, base: float, scale: float) -> float:
        """The refined forecast. A young series has too few errors to be moved far by them."""
        self.base, self.refined = base, base + scale * self.regression.predict()
        steps = self.analogs.steps
        return base + (self.refined - base) * steps / (steps + _YOUTH)

    def learn(self, t: int, span: int, last: float, y: float, noise: float, scale: float) -> None:
        self.regression.learn(clip((y - self.refined) / scale, _WORST), noise)
        error, part = clip((y - self.base) / scale, _REACH), self._part(t)
        self.carry[part] += _CARRY_GAIN * (clip(error * self.error, _REACH) - self.carry[part])
        self.error = error
        self.mean_error += _MEAN_GAIN * (error - self.mean_error)
        for _ in range(min(span, LAGS)):
            self.analogs.add((y - last) / min(span, LAGS), scale)

    def _part(self, t: int) -> int:
        return t % self.cycle * len(self.carry) // self.cycle


def empty_refinement(cycle: int, for_mean: bool) -> Refinement:
    return Refinement(
        cycle=cycle,
        analogs=empty_analogs(),
        regression=empty_regression(SmallRegression, list(_INPUTS.values()), _DRIFT, for_mean),
        carry=np.zeros(min(cycle, _PARTS), np.float32),
    )
