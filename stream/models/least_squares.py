"""A trend, a season and a correlated residual, fitted to a sliding window."""

import math
from typing import Any, Final, Literal, Self

from pydantic import Field, model_validator

from stream.models.core import Duration, Model, Period, Recursion, Vector, carried, steps_in
from stream.models.fitting.sliding import HIGHEST_DEGREE, LONGEST_WINDOW, MOST_HARMONICS, SlidingFit
from stream.models.seasons import season_length
from stream.models.tuning import Contested, Rivals, bank_of, is_named_alone, without_rivals

_TRENDS = ((0, 48), (0, 200), (2, 24))
"""The degree and window of each rival that has no season."""
_SEASONS = ((0, 4, 4), (1, 10, 8))
"""The degree, harmonics and window in periods of each rival that has one."""
_SHORTEST_RIVAL, _LONGEST_RIVAL = 32, 2880
_USUAL_WINDOW, _PERIODS_IN_A_WINDOW = 48, 4
_RATIO_REACH = 3
"""The largest correction by `ratio`, in standard deviations."""


class LeastSquares(Model):
    """A polynomial trend and harmonics, fitted by least squares to a sliding window.

    It fits `a0 + a1·t + … + Σ (b_k·sin(2πkt/m) + c_k·cos(2πkt/m))` to the last `n` values. With `τ`
    the residuals, `σ² = Στ² / (n-1)` and `K = Σ τ[j]·τ[j+1] / ((n-1)σ²)`. The forecast is the
    curve plus `K·τ[n]` (`ar1`) or `K·σ²/τ[n]` (`ratio`), a term that fades by `K` at each step.
    Named alone, it chooses its window, degree and season by their recent errors.

    The published method is `fit=staged,residual=ratio`. Neither is the default: a staged trend
    takes up part of the season, and the ratio explodes near zero, so that it has to be bounded.

    >>> from stream.models.core.run import forecasts
    >>> forecasts(LeastSquares(degree=2), [1, 4, 9, 16, 25, 36], horizon=2)[-1].round(6)
    array([49., 64.])
    """

    name = "least_squares"

    window: int | None = Field(
        None,
        ge=2,
        le=LONGEST_WINDOW,
        description="Values in the fit. Left out: 48, or four periods if that is more.",
    )
    degree: int = Field(1, ge=0, le=HIGHEST_DEGREE, description="Degree of the trend.")
    period: Period | None = Field(None, description="Length of the season, if there is one.")
    harmonics: int = Field(
        1, ge=1, le=MOST_HARMONICS, description="Sine waves in the season; at most half the period."
    )
    fit: Literal["joint", "staged"] = Field(
        "joint", description="Fit trend and season at once, or the season to what the trend leaves."
    )
    residual: Literal["ar1", "ratio", "none"] = Field(
        "ar1", description="How the last residual enters the forecast."
    )

    def start(self, step: Duration | None) -> Recursion:
        own = self._start(step)
        if not is_named_alone(self):
            return own
        bank = bank_of([rival.start(step) for rival in _rivals(step)])
        return ContestedLeastSquares(**vars(own), rivals=Rivals(bank=bank))

    def explain(self, state: Any, step: Duration | None) -> dict[str, Any]:
        if not is_named_alone(self):
            return {}
        if not state.rivals.lead():
            return {"window": len(state.curve.ys), "degree": self.degree}
        leader: int = state.rivals.bank.leader
        return _rivals(step)[leader].model_dump(exclude_unset=True)

    def upgraded(self, parts: dict[str, bytes]) -> dict[str, bytes]:
        return parts if is_named_alone(self) else without_rivals(parts)

    def _start(self, step: Duration | None) -> "LeastSquaresState":
        period = steps_in(self.period, step) or 0
        usual = max(_USUAL_WINDOW, _PERIODS_IN_A_WINDOW * period)
        window = self.window or min(usual, LONGEST_WINDOW)
        harmonics = min(self.harmonics, period // 2)
        return LeastSquaresState(
            curve=SlidingFit.empty(window, self.degree, harmonics, lagged=self.residual != "none"),
            period=period,
            staged=self.fit == "staged",
            by_ratio=self.residual == "ratio",
        )

    @model_validator(mode="after")
    def _window_holds_the_terms(self) -> Self:
        waves = 2 * self.harmonics if self.period else 0
        if isinstance(self.period, int):
            waves = min(waves, self.period)
        terms = self.degree + 1 + waves
        if self.window and self.window < terms:
            raise ValueError(
                f"window must be from {terms} to {LONGEST_WINDOW} to fit {terms} terms"
            )
        return self


def _rivals(step: Duration | None) -> list[LeastSquares]:
    rivals = [LeastSquares(window=window, degree=degree) for degree, window in _TRENDS]
    if period := season_length(None, step):
        for degree, harmonics, periods in _SEASONS:
            window = min(max(periods * period, _SHORTEST_RIVAL), _LONGEST_RIVAL)
            waves = min(harmonics, period // 2)
            rivals.append(
                LeastSquares(window=window, degree=degree, period=period, harmonics=waves)
            )
    return rivals


class LeastSquaresState(Recursion):
    curve: SlidingFit
    period: Final[int]
    staged: Final[bool]
    by_ratio: Final[bool]
    x: float = 0.0
    correlation: float = 0.0
    correction: float = 0.0
    warming: bool = True

    def learn(self, t: int, y: float) -> None:
        self.curve.add(self.x, self._angle(t), y)
        self._fit()
        if len(self.curve.lagged):
            self._follow_residual(y - self.curve.at(self.x, self._angle(t)))
        self.x += 1

    def skip(self, steps: int) -> None:
        self.x += carried(steps)
        self.correction *= self.correlation ** float(steps)

    def forecast(self, t: int, out: Vector) -> bool:
        correction = self.correction
        for h in range(len(out)):
            out[h] = self.curve.at(self.x + h, self._angle(t + h)) + correction
            correction *= self.correlation
        return self.warming

    def _angle(self, t: int) -> float:
        return 2 * math.pi * (t % self.period) / self.period if self.period else 0.0

    def _fit(self) -> None:
        curve = self.curve
        trend, terms = curve.supported_degree() + 1, len(curve.coefficients)
        # On less than a period, harmonics are too like a polynomial to be told from it.
        self.warming = curve.count < min(len(curve.ys), max(2 * terms, self.period))
        curve.solve(0, trend if self.warming or self.staged else terms)
        if self.staged and not self.warming:
            curve.solve(trend, terms)

    def _follow_residual(self, last: float) -> None:
        curve = self.curve
        squares = curve.residual_products(curve.sums)
        products = curve.residual_products(curve.lagged)
        self.correlation = products / squares if abs(products) < squares else 0.0
        if not self.by_ratio:
            self.correction = self.correlation * last
        elif self.correlation and last:
            variance = squares / (curve.count - 1)
            limit = _RATIO_REACH * math.sqrt(variance)
            self.correction = min(max(self.correlation * variance / last, -limit), limit)
        else:
            self.correction = 0.0


class ContestedLeastSquares(Contested, LeastSquaresState):
    own_learn = LeastSquaresState.learn
    own_skip = LeastSquaresState.skip
    own_forecast = LeastSquaresState.forecast
