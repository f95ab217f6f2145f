"""The algebraic skeleton: the linear recurrence that a short, noisy history nearly obeys."""

from typing import Annotated, Any, Final, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from stream.models.core import Duration, Model, Recursion, State, Vector, Within, carried, scratch
from stream.models.fitting.evolution import MODULUS, Evolution, mean
from stream.models.fitting.hankel import HIGHEST_RANK, fit_by_svd, likeliest_rank
from stream.models.fitting.lags import copy_into, push

LONGEST_WINDOW = 1000

_HIGHEST_FOUND = 14
_USUAL_WINDOW, _RANKS_IN_A_WINDOW = 48, 4
_LONGEST_BRIDGE = 1000
_EXACT_PACE = 10.0
"""The ranges a step by which an exact recurrence may leave the range of its values."""


class Skeleton(Model):
    """A linear recurrence found in the latest values' Hankel matrix, for very short histories.

    If `H[i, j] = x[i + j]` is singular, the sequence obeys a recurrence of order `rank`, which
    gives its next value. `svd` removes noise by dropping small singular values. `evolution`
    searches for small corrections to the last `2·rank + 1` values, thousands of times more slowly.

    The published rank is the first local minimum of `|det H|`, which noise makes all but random.
    Here it is the first order at which the window's matrix is singular or, failing that, the one
    with the least residual variance. The two solvers are in `fitting/hankel.py` and `evolution.py`.

    >>> from stream.models.core.run import forecasts
    >>> forecasts(Skeleton(), [1, 1, 2, 3, 5, 8], horizon=3)[-1].round(6)
    array([13., 21., 34.])
    """

    name = "skeleton"

    rank: int | None = Field(
        None,
        ge=1,
        le=HIGHEST_RANK,
        description=f"Order of the recurrence. Left out: chosen from 1 to {_HIGHEST_FOUND}.",
    )
    solver: Literal["svd", "evolution"] = Field("svd", description="How noise is taken out.")
    window: int | None = Field(
        None,
        ge=3,
        le=LONGEST_WINDOW,
        description="Values kept. Left out: 48, or four times the rank if that is more.",
    )
    runs: int = Field(100, ge=1, le=1000, description="Evolution: searches per forecast.")
    trim: float = Field(0.1, ge=0, le=0.9, description="Evolution: share of the runs dropped.")
    population: int = Field(50, ge=2, le=500, description="Evolution: individuals in a search.")
    generations: int = Field(40, ge=1, le=500, description="Evolution: generations in a search.")
    seed: int = Field(0, ge=0, le=10**9, description="Evolution: seed of the random numbers.")

    def start(self, step: Duration | None) -> Recursion:
        window = self.window or max(_USUAL_WINDOW, _RANKS_IN_A_WINDOW * (self.rank or 0))
        recurrence = Recurrence(
            values=np.zeros(window), coefficients=np.zeros(self.rank or _HIGHEST_FOUND)
        )
        if self.solver == "svd":
            return SvdSkeleton(recurrence=recurrence, finds_rank=self.rank is None)
        evolution = Evolution(
            runs=self.runs,
            kept=max(round(self.runs * (1 - self.trim)), 1),
            population=self.population,
            generations=self.generations,
            # A power scatters neighbouring seeds, whose streams would otherwise be multiples.
            random=pow(7, 1000 * self.seed + 1000, MODULUS),
        )
        return EvolvedSkeleton(
            recurrence=recurrence, finds_rank=self.rank is None, evolution=evolution
        )

    def explain(self, state: Any, step: Duration | None) -> dict[str, Any]:
        rank = state.recurrence.rank
        return {"rank": rank, "coefficients": state.recurrence.coefficients[:rank].tolist()}

    @model_validator(mode="after")
    def _window_fills_the_matrix(self) -> Self:
        if self.rank and self.window and self.window <= 2 * self.rank:
            raise ValueError(
                f"window must be from {2 * self.rank + 1} to {LONGEST_WINDOW} for rank {self.rank}"
            )
        return self


class Recurrence(State):
    """The latest values, newest first, and how they go on.

    The next value is `upcoming`. Later ones follow `x[t] - level = Σ a[j]·(x[t-1-j] - level)`.
    `low` and `high` are the range of the values that it was fitted to.
    """

    values: Vector
    coefficients: Vector
    count: Annotated[int, Within("values", inclusive=True)] = 0
    rank: Annotated[int, Within("coefficients", inclusive=True)] = 0
    bridged: Annotated[int, Within("values", inclusive=True)] = 0
    upcoming: float = 0.0
    level: float = 0.0
    low: float = 0.0
    high: float = 0.0
    exact: bool = False

    def take(self, y: float) -> None:
        """Add a value, and fall back to repeating it until the next fit."""
        # What bridged a gap may not widen the range, or forecasts could feed on themselves.
        for age in range(self.bridged):
            self.values[age] = min(max(self.values[age], min(self.low, y)), max(self.high, y))
        self._push(y)
        self.upcoming = self.low = self.high = y
        for value in self.values[: self.count]:
            self.low, self.high = min(self.low, value), max(self.high, value)
        self.bridged = self.rank = 0
        self.level, self.exact = y, False

    def choose_rank(self, scaled: Vector, finds_rank: bool) -> None:
        highest = min(len(self.coefficients), (self.count - 1) // 2)
        self.rank = highest
        if finds_rank or highest < len(self.coefficients):
            self.rank = likeliest_rank(scaled, highest)

    def rescale(self, scaled: Vector, origin: float, unit: float) -> None:
        for age in range(len(scaled)):
            scaled[age] = (self.values[age] - origin) / unit

    def can_be_fitted(self) -> bool:
        return self.count >= 3 and self.high > self.low

    def is_warming(self, finds_rank: bool) -> bool:
        return self.count <= 2 * (1 if finds_rank else len(self.coefficients))

    def bridge(self, steps: int) -> None:
        """Fill a gap with forecasts, which keeps the phase of whatever repeats."""
        for step in range(min(steps, _LONGEST_BRIDGE)):
            self._push(self._bounded(self.upcoming, carried(step + 1), False))
            self.bridged = min(self.bridged + 1, self.count)
            self.upcoming = self.following(self.values)

    def forecast(self, out: Vector) -> None:
        lags = scratch(HIGHEST_RANK)[: self.rank]
        copy_into(lags, self.values[: self.rank])
        value = self.upcoming
        for h in range(len(out)):
            out[h] = self._bounded(value, carried(h + 1 + self.bridged), self.exact)
            push(lags, out[h])
            value = self.following(lags)

    def following(self, lags: Vector) -> float:
        value = self.level
        for j in range(min(self.rank, len(lags))):
            value += self.coefficients[j] * (lags[j] - self.level)
        return value

    def _bounded(self, value: float, ahead: int, trusted: bool) -> float:
        """Noise can make a recurrence explode, so it may leave the range only as a trend would."""
        pace = _EXACT_PACE if trusted else 2 / max(self.count - 1, 1)
        margin = (self.high - self.low) * pace * ahead
        return min(max(value, self.low - margin), self.high + margin)

    def _push(self, value: float) -> None:
        self.count = min(self.count + 1, len(self.values))
        push(self.values[: self.count], value)


class _SkeletonState(Recursion):
    recurrence: Recurrence
    finds_rank: Final[bool]

    def skip(self, steps: int) -> None:
        self.recurrence.bridge(steps)

    def forecast(self, t: int, out: Vector) -> bool:
        self.recurrence.forecast(out)
        return self.recurrence.is_warming(self.finds_rank)


class SvdSkeleton(_SkeletonState):
    def learn(self, t: int, y: float) -> None:
        fit = self.recurrence
        fit.take(y)
        if not fit.can_be_fitted():
            return
        # No shift of origin here: it would add a constant term, and so raise the rank.
        scaled = scratch(LONGEST_WINDOW)[: fit.count]
        fit.rescale(scaled, 0.0, max(fit.high, -fit.low))
        fit.choose_rank(scaled, self.finds_rank)
        fit.exact = fit_by_svd(scaled, fit.coefficients[: fit.rank])
        fit.level = 0.0
        fit.upcoming = fit.following(fit.values)


class EvolvedSkeleton(_SkeletonState):
    evolution: Evolution

    def learn(self, t: int, y: float) -> None:
        fit = self.recurrence
        fit.take(y)
        if not fit.can_be_fitted():
            return
        scaled = scratch(LONGEST_WINDOW)[: fit.count]
        fit.rescale(scaled, fit.low, fit.high - fit.low)
        fit.choose_rank(scaled, self.finds_rank)
        latest = fit.values[: 2 * fit.rank + 1]
        low = high = y
        for value in latest:
            low, high = min(low, value), max(high, value)
        fit.rescale(scaled[: len(latest)], low, high - low if high > low else 1.0)
        upcoming = self.evolution.fit(scaled[: len(latest)], fit.coefficients[: fit.rank])
        fit.level, fit.upcoming = mean(latest), low + (high - low) * upcoming
