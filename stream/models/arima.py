"""ARIMA, estimated as the values arrive, with the orders that are left out chosen online."""

import itertools
import math
from typing import Annotated, Any, Final, Literal

import numpy as np
from pydantic import Field

from stream.models.core import (
    Duration,
    IntVector,
    Model,
    Period,
    Recursion,
    Vector,
    Within,
    carried,
    steps_in,
)
from stream.models.fitting.arma import MOST_DIFFERENCES, MOST_RESIDUALS, Arma
from stream.models.fitting.lags import MOST_LAGS

_HIGHEST_CHOSEN = 3, 2, 2
"""The highest `p`, `d` and `q` that are tried when they are left out."""
_MEMORY_A_TERM, _LEAST_MEMORY = 50, 250


class Arima(Model):
    """ARIMA with a constant and an optional seasonal difference; orders left out choose themselves.

    The differenced series follows `w[t] = c + Σ φ[i]·w[t-i] + e[t] + Σ θ[j]·e[t-j]`. Every choice
    of the missing orders runs side by side, and the one with the least `ln σ² + 2r/n` (AIC) or
    `ln σ² + r·ln(n)/n` (BIC) forecasts, where `r` counts its coefficients and `n` the values
    after forgetting. A gap is filled with its own forecasts. `fitting/arma.py` has the estimation.

    >>> from stream.models.core.run import forecasts
    >>> forecasts(Arima(p=0, d=1, q=0), [3, 5, 7, 9, 11, 13], horizon=2)[-1]
    array([15., 17.])
    """

    name = "arima"

    p: int | None = Field(
        None, ge=0, le=MOST_LAGS, description="Autoregressive order. Left out: chosen from 0 to 3."
    )
    d: int | None = Field(
        None, ge=0, le=MOST_DIFFERENCES, description="Differences. Left out: chosen from 0 to 2."
    )
    q: int | None = Field(
        None,
        ge=0,
        le=MOST_RESIDUALS,
        description="Moving-average order. Left out: chosen from 0 to 2.",
    )
    period: Period | None = Field(None, description="Take a seasonal difference at this lag first.")
    criterion: Literal["aic", "bic"] = Field("aic", description="What chooses the missing orders.")
    forgetting: float | None = Field(
        None,
        ge=0.9,
        le=1,
        description="Weight of a value against the next; 1 forgets nothing. "
        "Left out: a memory of 50 values per coefficient, and at least 250.",
    )

    def orders(self) -> list[tuple[int, ...]]:
        """Each `(p, d, q)` that competes."""
        choices = zip((self.p, self.d, self.q), _HIGHEST_CHOSEN, strict=True)
        ranges = [range(most + 1) if given is None else [given] for given, most in choices]
        return list(itertools.product(*ranges))

    def start(self, step: Duration | None) -> Recursion:
        period = steps_in(self.period, step) or 0
        terms = max(1 + p + q for p, _, q in self.orders())
        forgetting = self.forgetting or 1 - 1 / max(_MEMORY_A_TERM * terms, _LEAST_MEMORY)
        return ArimaState(
            candidates=[Arma.empty(p, d, q, forgetting) for p, d, q in self.orders()],
            by_bic=self.criterion == "bic",
            unfilled=max(p + d for p, d, _ in self.orders()),
            season=np.zeros(period),
            seen=np.zeros(period, np.int64),
        )

    def explain(self, state: Any, step: Duration | None) -> dict[str, Any]:
        leader = state.candidates[state.leader]
        p, d, q = self.orders()[state.leader]
        constant, *rest = leader.coefficients.tolist()
        return {"order": [p, d, q], "constant": constant, "ar": rest[:p], "ma": rest[p:]}


class ArimaState(Recursion):
    """The candidates see the series less `season`, the latest value of each slot that was `seen`.

    They all begin to fit at the same value, when no lag is `unfilled`, so their errors compare.
    """

    candidates: list[Arma]
    by_bic: Final[bool]
    unfilled: int
    season: Vector
    seen: IntVector
    leader: Annotated[int, Within("candidates")] = 0
    last: float = 0.0
    t: int = 0
    missed: int = 0

    def learn(self, t: int, y: float) -> None:
        if self._has_base(t):
            # After a gap the error is of several steps, and so says less about the coefficients.
            weight = 0.0 if self.unfilled > 0 else 1 / (1 + self.missed)
            for candidate in self.candidates:
                candidate.learn(y - self._base(t), weight, y)
            self.unfilled = max(self.unfilled - 1, 0)
            self._choose()
        if len(self.season):
            self.season[t % len(self.season)] = y
            self.seen[t % len(self.season)] = 1
        self.last, self.t, self.missed = y, t, 0

    def skip(self, steps: int) -> None:
        for _ in range(carried(steps)):
            self.t += 1
            self.missed += 1
            for index in range(len(self.candidates)):
                change = self.candidates[index].coast()
                if index == self.leader and len(self.season) and self._is_ready():
                    self.season[self.t % len(self.season)] += change

    def forecast(self, t: int, out: Vector) -> bool:
        period, ready = len(self.season), self._is_ready()
        if ready:
            self.candidates[self.leader].forecast(out)
        for h in range(len(out)):
            change = out[h] if ready else 0.0
            if 0 < period <= h:
                out[h] = out[h - period] + change
            elif self._has_base(t + h) and (ready or period):
                out[h] = self._base(t + h) + change
            else:
                out[h] = self.last
        return not (ready and self._has_base(t))

    def _is_ready(self) -> bool:
        return self.candidates[self.leader].is_ready()

    def _has_base(self, t: int) -> bool:
        return len(self.seen) == 0 or bool(self.seen[t % len(self.seen)] != 0)

    def _base(self, t: int) -> float:
        return self.season[t % len(self.season)] if len(self.season) else 0.0

    def _choose(self) -> None:
        if len(self.candidates) == 1:
            return
        n, least = self.candidates[0].weight, np.inf
        penalty = (math.log(n) if self.by_bic else 2.0) / n
        for index in range(len(self.candidates)):
            candidate = self.candidates[index]
            criterion = math.log(candidate.variance()) + penalty * len(candidate.coefficients)
            if candidate.is_ready() and criterion < least:
                self.leader, least = index, criterion
