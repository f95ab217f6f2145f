"""The parameters and the state of `auto`."""

from typing import Any, Final, Literal

import numpy as np
from pydantic import Field

from stream.models.core import Duration, Model, Recursion, Vector, steps_in


class Auto(Model):
    """Finds its own periods and combines simple forecasters by their recent record."""

    name = "auto"

    objective: Literal["median", "mean"] = Field(
        "median", description="Aim at the median (least absolute error) or the mean (squared)."
    )

    def start(self, step: Duration | None) -> Recursion:
        cycles = (steps_in(Duration.parse(cycle), step) for cycle in ("1d", "1w", "1y"))
        period = next((cycle for cycle in cycles if cycle and cycle <= 2016), 1)
        return AutoState(
            rates=np.array([1.0, 0.5, 0.1, 0.9, 0.3, 0.05]),
            levels=np.zeros(6),
            losses=np.zeros(6),
            season=np.zeros(period),
        )

    def explain(self, state: Any, step: Duration | None) -> dict[str, Any]:
        return {"periods": [len(state.season)], "experts": {"level": 1.0}}


class AutoState(Recursion):
    rates: Final[Vector]
    levels: Vector
    losses: Vector
    season: Vector
    count: int = 0

    def learn(self, t: int, y: float) -> None:
        slot = t % len(self.season)
        for i in range(6):
            error = y - self.levels[i] - (i >= 3) * self.season[slot]
            self.levels[i] += self.rates[i] * error if self.count else y
            self.losses[i] = 0.99 * self.losses[i] + abs(error)
        self.season[slot] += 0.3 * (y - self.levels[5] - self.season[slot])
        self.count += 1

    def skip(self, steps: int) -> None:
        pass

    def forecast(self, t: int, out: Vector) -> bool:
        best = 0
        for i in range(6):
            if self.losses[i] < self.losses[best]:
                best = i
        for h in range(len(out)):
            out[h] = self.levels[best] + (best >= 3) * self.season[(t + h) % len(self.season)]
        return self.count < 8
