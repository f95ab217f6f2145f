"""A robust online regression that corrects what the combined experts get wrong."""

import math
from typing import Final

import numpy as np

from stream.models.auto.lanes import loader, store, total
from stream.models.core import Matrix32, State, Vector32

INPUTS = 32
row = loader(INPUTS)

_DRIFT = 0.016
"""The share of its prior variance that a coefficient regains at its turn."""
_LEVERAGE = 0.002


class Regression(State):
    """A Kalman filter on coefficients that start at zero and drift.

    The inputs and the error are in units of the series' scale. A large error counts as a noisy
    one, which makes this least absolute deviations, reweighted a value at a time.
    """

    prior: Final[Vector32]
    robustness: Final[float]
    least_noise: Final[float]
    inputs: Vector32
    coefficients: Vector32
    covariance: Matrix32
    turn: int = 0

    def predict(self) -> float:
        return total(row(self.coefficients) * row(self.inputs))

    def learn(self, error: float, noise: float) -> None:
        """Take in the error of `predict`, given the size that errors are expected to have."""
        covariance, each, inputs = self.covariance, self.inputs, row(self.inputs)
        gain = 0.0 * inputs
        for i in range(INPUTS):
            gain = gain + each[i] * row(covariance, i)
        doubt = total(gain * inputs)
        if not doubt >= 0:
            self.forget()
            return
        variance = noise * max(self.robustness * abs(error), self.least_noise * noise)
        weight = 1 / (doubt + variance + _LEVERAGE * total(inputs * inputs))
        store(self.coefficients, 0, row(self.coefficients) + weight * error * gain)
        # The inputs have served. Taking a root on both sides keeps the matrix exactly symmetric.
        root = math.sqrt(weight) * gain
        store(each, 0, root)
        for i in range(INPUTS):
            if each[i]:
                store(covariance, i, row(covariance, i) - each[i] * root)
        # The coefficients drift in turn, which is cheaper than all at each step.
        i = self.turn = (self.turn + 1) % INPUTS
        covariance[i, i] = min(covariance[i, i] + _DRIFT * self.prior[i], self.prior[i])

    def forget(self) -> None:
        """Go back to the prior, as when rounding has spoilt the covariance."""
        for i in range(INPUTS):
            store(self.covariance, i, 0.0 * row(self.prior))
            self.covariance[i, i], self.coefficients[i] = self.prior[i], 0.0


def empty_regression(prior: list[float], for_mean: bool) -> Regression:
    variances = np.array(prior, np.float32)
    return Regression(
        prior=variances,
        robustness=0.03 if for_mean else 1.0,
        least_noise=1.0 if for_mean else 0.5,
        inputs=np.zeros(INPUTS, np.float32),
        coefficients=np.zeros(INPUTS, np.float32),
        covariance=np.diag(variances),
    )
