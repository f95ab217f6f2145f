"""Self-tuning: run a bank of candidates side by side, and follow the recent best."""

import itertools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Final

import numpy as np
from pydantic import Field

from stream.models.core import Model, Recursion, State, Vector, Within, scratch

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
    return bank_of(candidates, squared)


def bank_of(candidates: list[Recursion], squared: bool = False) -> "Bank":
    return Bank(candidates=candidates, losses=np.zeros(len(candidates)), squared=squared)


def is_named_alone(model: Model) -> bool:
    """Whether a spec gives none of the model's own parameters, not even at its default."""
    return model.model_fields_set <= Model.model_fields.keys()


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


RIVALS = "rivals."
TRIAL = 16
"""The errors that rivals are scored on before one may lead, so that none leads by luck."""


class Rivals(State):
    """Other settings of a model, and the discounted `loss` of its defaults."""

    bank: Bank
    loss: float = 0.0
    scored: int = 0

    def lead(self) -> bool:
        return self.scored >= TRIAL and not self.loss <= self.bank.losses[self.bank.leader]


class Contested(Recursion):
    """A model at its defaults, which gives way to the best of its rivals while that does better.

    A subclass also derives from the model's own state, and names that state's methods as `own_*`.
    So it holds all the parts of that state, and opens a snapshot that has no others.
    """

    rivals: Rivals

    if TYPE_CHECKING:
        own_learn: ClassVar[Callable[[Any, int, float], None]]
        own_skip: ClassVar[Callable[[Any, int], None]]
        own_forecast: ClassVar[Callable[[Any, int, Vector], bool]]

    def learn(self, t: int, y: float) -> None:
        if self.rivals.bank.started:
            forecast = scratch(1)
            self.own_forecast(t, forecast)
            self.rivals.loss = MEMORY * self.rivals.loss + abs(y - forecast[0])
            self.rivals.scored += 1
        self.own_learn(t, y)
        self.rivals.bank.learn(t, y)

    def skip(self, steps: int) -> None:
        self.own_skip(steps)
        self.rivals.bank.skip(steps)

    def forecast(self, t: int, out: Vector) -> bool:
        if self.rivals.lead():
            return self.rivals.bank.forecast(t, out)
        return self.own_forecast(t, out)


def without_rivals(parts: dict[str, bytes]) -> dict[str, bytes]:
    return {name: part for name, part in parts.items() if not name.startswith(RIVALS)}
