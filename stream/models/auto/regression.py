"""A robust online regression that corrects what the combined experts get wrong."""

import math
from typing import Final, TypeVar

import numpy as np

from stream.models.auto.lanes import Lanes, loader, store, total
from stream.models.core import Matrix32, State, Vector32, inlined

INPUTS, _FEW_INPUTS = 32, 8
row, _short_row = loader(INPUTS), loader(_FEW_INPUTS)

_LEVERAGE = 0.002
"""This share of the inputs' squares counts as noise, so that wild inputs teach less."""
_LITTLE, _TURNS = 0.15, 4
"""Of the values that narrow the covariance by under this share, one in so many does it for all.
The product of the two must be under 1, or the covariance would not stay positive."""


class Regression(State):
    """A Kalman filter on coefficients `w` that start at zero and drift.

    With inputs `x`, covariance `P`, error `e` and noise variance `R`:
    `w ← w + Px·e / (xᵀPx + R)` and `P ← P - Px·(Px)ᵀ / (xᵀPx + R)`.

    The inputs and the error are in scales. `R` grows with `|e|`, which makes this least absolute
    deviations, reweighted a value at a time. `drift` is the share of its prior variance that a
    coefficient regains at its turn.
    """

    prior: Final[Vector32]
    robustness: Final[float]
    least_noise: Final[float]
    drift: Final[float]
    inputs: Vector32
    coefficients: Vector32
    covariance: Matrix32
    turn: int = 0

    def predict(self) -> float:
        return total(self._row(self.coefficients, 0) * self._row(self.inputs, 0))

    def withhold(self) -> None:
        """Predict nothing, and learn nothing, until there are new inputs."""
        store(self.inputs, 0, 0.0 * self._row(self.prior, 0))

    def learn(self, error: float, noise: float) -> None:
        """Take in the error of `predict`, given the size that errors are expected to have."""
        covariance, each, inputs = self.covariance, self.inputs, self._row(self.inputs, 0)
        gain = 0.0 * inputs
        for i in range(self._size()):
            gain = gain + each[i] * self._row(covariance, i)
        doubt = total(gain * inputs)
        if not doubt >= 0:
            self.forget()
            return
        variance = noise * max(self.robustness * abs(error), self.least_noise * noise)
        weight = 1 / (doubt + variance + _LEVERAGE * total(inputs * inputs))
        store(self.coefficients, 0, self._row(self.coefficients, 0) + weight * error * gain)
        # Narrowing the covariance is slow, so values that teach little take turns.
        stands_for = 1 if weight * doubt > _LITTLE else _TURNS
        if not self.turn % stands_for:
            # The inputs have served. A root on both sides keeps the matrix exactly symmetric.
            root = math.sqrt(stands_for * weight) * gain
            store(each, 0, root)
            for i in range(self._size()):
                store(covariance, i, self._row(covariance, i) - each[i] * root)
        # The coefficients drift in turn, which is cheaper than all at each step.
        i = self.turn = (self.turn + 1) % self._size()
        covariance[i, i] = min(covariance[i, i] + self.drift * self.prior[i], self.prior[i])

    def forget(self) -> None:
        """Go back to the prior, as when rounding has spoilt the covariance."""
        for i in range(self._size()):
            store(self.covariance, i, 0.0 * self._row(self.prior, 0))
            self.covariance[i, i], self.coefficients[i] = self.prior[i], 0.0

    @inlined
    def _size(self) -> int:
        return INPUTS

    @inlined
    def _row(self, table: Vector32, index: int) -> Lanes:
        return row(table, index)


class SmallRegression(Regression):
    """The same on fewer inputs. The width of lanes is fixed when they are compiled."""

    @inlined
    def _size(self) -> int:
        return _FEW_INPUTS

    @inlined
    def _row(self, table: Vector32, index: int) -> Lanes:
        return _short_row(table, index)


R = TypeVar("R", bound=Regression)


def empty_regression(kind: type[R], prior: list[float], drift: float, for_mean: bool) -> R:
    variances = np.array(prior, np.float32)
    return kind(
        prior=variances,
        robustness=0.03 if for_mean else 1.0,
        least_noise=1.0 if for_mean else 0.5,
        drift=drift,
        inputs=np.zeros(len(prior), np.float32),
        coefficients=np.zeros(len(prior), np.float32),
        covariance=np.diag(variances),
    )
