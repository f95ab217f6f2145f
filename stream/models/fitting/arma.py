"""One ARIMA model of fixed orders, estimated by recursive extended least squares.

That is a regression on the lagged values and on its own lagged residuals (Ljung and Söderström,
1983). It departs from the textbook's recursion in these ways:

- It updates a triangular factor of the information, so there is no covariance to start or to blow
  up on flat input.
- A coefficient is shrunk by `D / (D + 2σ²)`, where `D` is the energy that its input adds. That
  guards against too few values, and against lags that repeat each other.
- The error of a spike is limited.
- The roots of the MA part are shrunk until it is invertible.
- An explosive AR part has its weakest lags shrunk, and then all its roots, to the unit circle.
  Ramps and seasons pass, but exponential growth is not extended as such.
"""

from typing import Final, Self

import numpy as np

from stream.models.core import Matrix, State, Vector, compiled, scratch
from stream.models.fitting.lags import MOST_LAGS, copy_into, is_within, push, stabilise
from stream.models.fitting.triangular import back_substitute, dot, rotate_in

MOST_DIFFERENCES = 2
MOST_RESIDUALS = 50

_ROW = MOST_LAGS + MOST_RESIDUALS + 2
_INVERTIBLE = 0.99
_PRIOR = 2.0
"""A coefficient is shrunk as if by this many observations that say it is zero."""
_ROUNDING = 1e-24
"""The least variance of the noise, as a share of the level's square."""
_NEARLY_STABLE, _ATTEMPTS, _STIFFENING = 1.002, 6, 4
"""While the AR roots reach beyond this, the prior is multiplied, so many times and by so much."""
_OUTLIER = 6.0
"""An error counts for no more than this many mean errors."""
_SCALE_RATE = 0.05


class Arma(State):
    """Regresses the `d`-th difference on 1, its last `p` values and the last `q` residuals.

    `inputs` and `coefficients` are in that order. `tails` holds the latest value of the series and
    of each difference below the `d`-th. `squares / weight` estimates the variance of the noise.
    """

    p: Final[int]
    forgetting: Final[float]
    factor: Matrix
    coefficients: Vector
    inputs: Vector
    tails: Vector
    squares: float = 0.0
    weight: float = 0.0
    scale: float = 0.0
    rows: int = 0

    @classmethod
    def empty(cls, p: int, d: int, q: int, forgetting: float) -> Self:
        terms = 1 + p + q
        return cls(
            p=p,
            forgetting=forgetting,
            factor=np.zeros((terms + 1, terms + 1)),
            coefficients=np.zeros(terms),
            inputs=np.eye(1, terms)[0],
            tails=np.zeros(d),
        )

    def learn(self, value: float, weight: float, level: float) -> None:
        """Take in a value, rounded as numbers near `level` are. No weight: only fill the lags."""
        for order in range(len(self.tails)):
            self.tails[order], value = value, value - self.tails[order]
        residual = self._regress(value, weight, level) if weight else 0.0
        _shift(self.inputs, self.p, value, residual)

    def coast(self) -> float:
        """Move one step on by the forecast, and return it."""
        return _step(self.coefficients, self.inputs, self.tails, self.p)

    def forecast(self, out: Vector) -> None:
        inputs = scratch(_ROW)[: len(self.inputs)]
        tails = scratch(MOST_DIFFERENCES)[: len(self.tails)]
        copy_into(inputs, self.inputs)
        copy_into(tails, self.tails)
        for h in range(len(out)):
            out[h] = _step(self.coefficients, inputs, tails, self.p)

    def is_ready(self) -> bool:
        """Whether it has seen clearly more rows than it has coefficients."""
        return 2 * self.rows >= 3 * len(self.coefficients) + 5

    def variance(self) -> float:
        return self.squares / self.weight if self.weight else 0.0

    def _regress(self, target: float, weight: float, level: float) -> float:
        """Update the coefficients, and return the residual that the new ones leave."""
        error = target - dot(self.coefficients, self.inputs)
        trust = weight * self._trust(abs(error))
        row = scratch(_ROW)[: len(self.factor)]
        copy_into(row, self.inputs)
        row[-1] = target
        rotate_in(self.factor, row, trust, self.forgetting)
        noise = self.factor[-1, -1] / max(self.weight, 1.0)
        self._solve(_PRIOR * max(noise, _ROUNDING * trust * level * level))
        residual = target - dot(self.coefficients, self.inputs)
        # The errors before and after an update multiply to its rise in the sum of squares.
        self.squares = self.forgetting * self.squares + trust * abs(error * residual)
        self.weight = self.forgetting * self.weight + weight
        self.rows += 1
        return residual

    def _trust(self, size: float) -> float:
        """The weight of a row with an error of this size, so that no spike owns the fit."""
        limit = _OUTLIER * self.scale if self.scale and self.is_ready() else np.inf
        if size:
            rate = max(_SCALE_RATE, 1 / (self.rows + 1)) if self.scale else 1.0
            self.scale += rate * (min(size, limit) - self.scale)
        return (limit / size) * (limit / size) if size > limit else 1.0

    def _solve(self, prior: float) -> None:
        """The MA part, kept invertible; the AR part, kept from exploding; then the constant."""
        solution, split = self.coefficients, 1 + self.p
        back_substitute(self.factor, solution, split, len(solution), prior)
        stabilise(solution[split:], -1.0, _INVERTIBLE)
        # Ill-determined lags are the usual cause of an explosion, so they give way first.
        for _ in range(_ATTEMPTS):
            back_substitute(self.factor, solution, 1, split, prior)
            if self.p < 2 or is_within(solution[1:split], 1.0, _NEARLY_STABLE):
                break
            prior *= _STIFFENING
        stabilise(solution[1:split], 1.0, 1.0)
        back_substitute(self.factor, solution, 0, 1, 0.0)


@compiled
def _shift(inputs: Vector, p: int, value: float, residual: float) -> None:
    push(inputs[1 : 1 + p], value)
    push(inputs[1 + p :], residual)


@compiled
def _step(coefficients: Vector, inputs: Vector, tails: Vector, p: int) -> float:
    value = dot(coefficients, inputs)
    _shift(inputs, p, value, 0.0)
    for order in range(len(tails) - 1, -1, -1):
        value += tails[order]
        tails[order] = value
    return value
