"""The mean of the last few values, with equal, linear or given weights."""

from typing import Annotated, Final, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from stream.models.baselines import LONGEST_WINDOW
from stream.models.core import Duration, Model, Recursion, Vector, Within

USUAL_WINDOW = 5

Weights = Annotated[tuple[Annotated[float, Field(ge=0)], ...], Field(min_length=1, max_length=1000)]


class MovingAverage(Model):
    """The weighted mean of the last few values."""

    name = "moving_average"

    window: int | None = Field(
        None,
        ge=1,
        le=LONGEST_WINDOW,
        description=f"How many values to average. If left out, {USUAL_WINDOW} or one per weight.",
    )
    weights: Literal["equal", "linear"] | Weights = Field(
        "equal", description="Linear favours recent values. A list is oldest first, of any sum."
    )

    def start(self, step: Duration | None) -> Recursion:
        if isinstance(self.weights, str):
            window = np.zeros(self.window or USUAL_WINDOW)
            return RunningAverageState(linear=self.weights == "linear", ring=window)
        weights = np.array(self.weights) / max(self.weights)
        return WeightedAverageState(weights=weights, ring=np.zeros(len(weights)))

    @model_validator(mode="after")
    def _weights_fit(self) -> Self:
        if isinstance(self.weights, str):
            return self
        if not any(self.weights):
            raise ValueError("weights must not all be 0")
        if self.window not in (None, len(self.weights)):
            raise ValueError(
                f"window is {self.window} but there are {len(self.weights)} weights; leave it out"
            )
        return self


class RunningAverageState(Recursion):
    """Constant time per value, and nothing is subtracted, so a spike leaves no rounding behind.

    Before `place`, `ring` holds this lap's values. From `place` on it holds, for each place, the
    weighted sum of the last lap's values from there to the end.
    """

    linear: Final[bool]
    ring: Vector
    place: Annotated[int, Within("ring")] = 0
    total: float = 0.0
    ramped_total: float = 0.0
    full: bool = False

    def learn(self, t: int, y: float) -> None:
        self.ring[self.place] = y
        self.place += 1
        self.total += y
        self.ramped_total += self.place * y
        if self.place == len(self.ring):
            # Summing twice from the end weights the values 1, 2, 3, ...
            for _ in range(2 if self.linear else 1):
                for i in range(len(self.ring) - 2, -1, -1):
                    self.ring[i] += self.ring[i + 1]
            self.place, self.total, self.ramped_total, self.full = 0, 0.0, 0.0, True

    def skip(self, steps: int) -> None:
        pass

    def forecast(self, t: int, out: Vector) -> bool:
        window = len(self.ring)
        count = window if self.full else self.place
        if self.linear:
            lap = self.ramped_total + (window - self.place) * self.total
            weight = count * (2 * window - count + 1) / 2
        else:
            lap, weight = self.total, count
        out[:] = (self.ring[self.place] + lap) / weight
        return not self.full


class WeightedAverageState(Recursion):
    weights: Final[Vector]
    ring: Vector
    oldest: Annotated[int, Within("ring")] = 0
    seen: int = 0

    def learn(self, t: int, y: float) -> None:
        self.ring[self.oldest] = y
        self.oldest = (self.oldest + 1) % len(self.ring)
        self.seen += 1

    def skip(self, steps: int) -> None:
        pass

    def forecast(self, t: int, out: Vector) -> bool:
        window = len(self.ring)
        total = weight = 0.0
        for i in range(max(window - self.seen, 0), window):
            total += self.weights[i] * self.ring[(self.oldest + i) % window]
            weight += self.weights[i]
        out[:] = total / weight if weight else self.ring[(self.oldest - 1) % window]
        return self.seen < window
