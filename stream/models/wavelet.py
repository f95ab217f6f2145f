"""Forecasting through a wavelet transform whose filters look only backwards (Mirotin, 2011)."""

from typing import Annotated, Any, Final, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from stream.models.core import Duration, Model, Recursion, State, Vector, Within, carried
from stream.models.fitting.seasonal import seasonally_adjusted
from stream.models.fitting.sliding import HIGHEST_DEGREE, LONGEST_WINDOW, SlidingFit
from stream.models.fitting.yule_walker import SlidingAutoregression
from stream.models.seasons import season_length
from stream.models.tuning import Contested, Rivals, bank_of, is_named_alone, without_rivals

_MOST_TAPS = 64
_DETAIL_WINDOW = 100


class Wavelet(Model):
    """A one-sided wavelet transform: a polynomial for the smooth part, autoregressions for details.

    With `c0 = y`, level `i` filters `c_i(t) = Σ φ(k)·c_{i-1}(t + 2^(i-1)·k)` over `k = -taps…0`,
    and leaves the detail `w_i = c_{i-1} - c_i`. The forecast is the sum of the parts' forecasts.
    Named alone, it chooses its filter, window, degree and season by their recent errors.

    The published filter is `sampled` from a curve, which loses its vanishing moments and lets trend
    leak into the details; `exact` keeps them. Nothing forecasts what the polynomial leaves of the
    smooth part, so a long window lags on a series that wanders. Hence the short default.

    >>> from stream.models.core.run import forecasts
    >>> forecasts(Wavelet(degree=3), [t**3 for t in range(20)], horizon=2)[-1].round(3)
    array([8000., 9261.])
    """

    name = "wavelet"

    levels: int = Field(1, ge=1, le=8, description="Levels of the transform.")
    taps: int = Field(5, ge=1, le=_MOST_TAPS, description="Earlier values that a filter reads.")
    degree: int = Field(
        1,
        ge=0,
        le=HIGHEST_DEGREE,
        description="Degree of the trend, which the filter lets through.",
    )
    window: int | None = Field(
        None,
        ge=2,
        le=LONGEST_WINDOW,
        description="Values in each part's fit. Left out: 2·(degree + 1) for the smooth part, "
        f"and {_DETAIL_WINDOW} for the details.",
    )
    ar_order: int = Field(2, ge=0, le=48, description="Order of each detail's autoregression.")
    filter: Literal["exact", "sampled", "haar"] = Field(
        "exact", description="Exact vanishing moments, the published filter, or equal weights."
    )

    def start(self, step: Duration | None) -> Recursion:
        own = self._start()
        if not is_named_alone(self):
            return own
        bank = bank_of([rival.start(step) for rival in _rivals(step)])
        return ContestedWavelet(**vars(own), rivals=Rivals(bank=bank))

    def explain(self, state: Any, step: Duration | None) -> dict[str, Any]:
        if not is_named_alone(self):
            return {}
        rival = _rivals(step)[state.rivals.bank.leader] if state.rivals.lead() else _Rival(self)
        chosen = rival.model.model_dump(exclude={"min", "max"}, exclude_none=True)
        return chosen | ({"period": rival.period} if rival.period else {})

    def upgraded(self, parts: dict[str, bytes]) -> dict[str, bytes]:
        return parts if is_named_alone(self) else without_rivals(parts)

    def _start(self) -> "WaveletState":
        levels = [
            Level(
                weights=self.weights(),
                stride=2**level,
                inputs=np.zeros(self.taps * 2**level + 1),
                detail=SlidingAutoregression.empty(self.window or _DETAIL_WINDOW, self.ar_order),
            )
            for level in range(self.levels)
        ]
        smooth = SlidingFit.empty(self.window or 2 * (self.degree + 1), self.degree)
        return WaveletState(levels=levels, smooth=smooth)

    def weights(self) -> Vector:
        """The filter `φ(k)` for `k = -taps…0`, so oldest first. It sums to 1."""
        places = np.linspace(-1, 0, self.taps + 1)
        match self.filter:
            case "exact":
                weights = _least_norm(places, self.degree)
            case "sampled":
                weights = _sampled(places, self.degree)
            case "haar":
                weights = np.ones_like(places)
        return np.asarray(weights / weights.sum())

    @model_validator(mode="after")
    def _has_enough_values(self) -> Self:
        if self.filter != "haar" and self.taps < self.degree:
            raise ValueError(
                f"taps must be from {self.degree} to {_MOST_TAPS} for degree {self.degree}"
            )
        least = max(self.degree, self.ar_order) + 1
        if self.window and self.window < least:
            raise ValueError(
                f"window must be from {least} to {LONGEST_WINDOW}, above both degree and ar_order"
            )
        return self


class _Rival(NamedTuple):
    """Other parameters, with the length of a season to take out first and the gain of its slots."""

    model: Wavelet
    period: int | None = None
    gain: float = 0.0

    def start(self, step: Duration | None) -> Recursion:
        state = self.model.start(step)
        return seasonally_adjusted(state, self.period, self.gain) if self.period else state


def _rivals(step: Duration | None) -> list[_Rival]:
    rivals = [
        _Rival(Wavelet(filter="haar", taps=1, degree=0, window=3, ar_order=0)),
        _Rival(Wavelet(filter="haar", taps=23, degree=0, window=100, ar_order=3)),
        _Rival(Wavelet(filter="haar", taps=23, degree=1, ar_order=4)),
        _Rival(Wavelet(degree=2)),
    ]
    if period := season_length(None, step):
        rivals.append(_Rival(Wavelet(filter="haar", taps=23, degree=0, ar_order=4), period, 0.1))
        rivals.append(_Rival(Wavelet(filter="haar", taps=5, degree=1), period, 0.3))
    return rivals


def _least_norm(places: Vector, degree: int) -> Vector:
    """The smallest weights with `Σφ = 1` and `Σ v^j·φ = 0` for `j = 1…degree`."""
    return np.asarray(np.linalg.pinv(np.vander(places, degree + 1, increasing=True))[0])


def _sampled(places: Vector, degree: int) -> Vector:
    """`v^(s+1) - Σ q_i·v^i`, with the `q_i` that meet the same conditions as integrals."""
    powers = np.add.outer(np.arange(degree + 1), np.arange(degree + 2))
    integrals = (-1.0) ** powers / (powers + 1)
    q = np.linalg.solve(integrals[:, :-1], integrals[:, -1] - np.eye(degree + 1)[0])
    return np.asarray(np.polyval(np.r_[1, -q[::-1]], places))


class Level(State):
    """One filter, with the ring of its inputs, and the fit of the detail that it takes out."""

    weights: Final[Vector]
    stride: Final[int]
    inputs: Vector
    detail: SlidingAutoregression
    oldest: Annotated[int, Within("inputs")] = 0
    full: bool = False

    def take(self, value: float) -> None:
        self.inputs[self.oldest] = value
        self.oldest += 1
        if self.oldest == len(self.inputs):
            self.oldest, self.full = 0, True

    def newest_detail(self) -> float:
        """The newest input less its filtered value. Summing differences keeps a constant exact."""
        detail, newest = 0.0, self.inputs[self.oldest - 1]
        for k in range(len(self.weights)):
            place = self.oldest + k * self.stride - len(self.inputs)
            detail += self.weights[k] * (newest - self.inputs[place])
        return detail


class WaveletState(Recursion):
    levels: list[Level]
    smooth: SlidingFit
    x: float = 0.0
    last: float = 0.0
    missed: int = 0

    def learn(self, t: int, y: float) -> None:
        # The filters need every step. A straight line across a gap cannot feed on its own errors.
        missed = self._missed()
        for left in range(missed, -1, -1):
            self._split(y - (y - self.last) * left / (missed + 1))
        if self.smooth.count:
            self.smooth.solve(0, self.smooth.supported_degree() + 1)
        self.last, self.missed = y, 0

    def skip(self, steps: int) -> None:
        self.missed += carried(steps)

    def forecast(self, t: int, out: Vector) -> bool:
        ready, missed = self.smooth.count > 0, self._missed()
        for h in range(len(out)):
            out[h] = self.smooth.at(self.x + missed + h, 0.0) if ready else self.last
        if ready:
            for level in self.levels:
                level.detail.add_forecasts(missed, out)
        return not ready or self.smooth.supported_degree() < self.smooth.degree

    def _missed(self) -> int:
        return max(carried(self.missed), 0)

    def _split(self, value: float) -> None:
        for level in self.levels:
            level.take(value)
            if not level.full:
                return
            detail = level.newest_detail()
            level.detail.add(detail)
            value -= detail
        self.smooth.add(self.x, 0.0, value)
        self.x += 1


class ContestedWavelet(Contested, WaveletState):
    own_learn = WaveletState.learn
    own_skip = WaveletState.skip
    own_forecast = WaveletState.forecast
