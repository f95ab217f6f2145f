"""Self-tuning: run a bank of candidates side by side, and follow the recent best."""

import itertools
from collections.abc import Callable, Sequence
from typing import Annotated, Any, Final

import numpy as np
from pydantic import Field

from stream.models.core import Recursion, Vector, Within, scratch

MEMORY = 0.995
"""What is left of an error one step later, so the last 200 or so decide."""


def gain(description: str) -> Any:
    """The field of a smoothing parameter, which tunes itself unless it is given."""
    return Field(None, ge=0, le=1, description=f"{description} Tunes itself if left out.")


def choices(given: float | None, grid: Sequence[float]) -> Sequence[float]:
    return grid if given is None else (given,)


def tuned(
    candidate: Callable[..., Recursion], *grids: Sequence[float], squared: bool = False
) -> Recursion:
    """A candidate for each combination. That of the grids' first values leads at the start."""
    candidates = list(itertools.starmap(candidate, itertools.product(*grids)))
    if len(candidates) == 1:
        return candidates[0]
    return Bank(candidates=candidates, losses=np.zeros(len(candidates)), squared=squared)


def leader_of(state: Any) -> Any:
    """The state whose forecasts are in use."""
    return state.candidates[state.leader] if isinstance(state, Bank) else state


class Bank(Recursion):
    """Forecasts as the candidate with the least discounted error, absolute or `squared`."""

    candidates: list[Recursion]
    losses: Vector
    squared: Final[bool]
    leader: Annotated[int, Within("candidates")] = 0
    started: bool = False

    def learn(self, t: int, y: float) -> None:
        forecast = scratch(1)
        least = np.inf
        for i in range(len(self.candidates)):
            candidate = self.candidates[i]
            if self.started:
                candidate.forecast(t, forecast)
                error = abs(y - forecast[0])
                self.losses[i] = MEMORY * self.losses[i] + (error**2 if self.squared else error)
            candidate.learn(t, y)
            # A candidate that has diverged has an infinite or NaN loss, and never leads.
            if self.losses[i] < least:
                least = self.losses[i]
                self.leader = i
        self.started = True

    def skip(self, steps: int) -> None:
        for candidate in self.candidates:
            candidate.skip(steps)

    def forecast(self, t: int, out: Vector) -> bool:
        return self.candidates[self.leader].forecast(t, out)
