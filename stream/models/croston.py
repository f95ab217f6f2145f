"""Intermittent demand: the size of a demand and how often one comes, smoothed apart."""

from typing import Any, Final, Literal

from pydantic import Field

from stream.models.core import Duration, Model, Recursion, Vector
from stream.models.tuning import choices, gain, leader_of, tuned

GAINS = (0.1, 0.01, 0.03, 0.2, 0.4)


class Croston(Model):
    """Croston's method: the mean demand per step of a series that is mostly zero.

    Each demand updates the size, `z ← z + α(y - z)`, and the interval, `p ← p + β(q - p)`, where
    `q` counts the values since the last. The forecast is `z/p` (Croston, 1972). `sba` scales it by
    `1 - β/2` (Syntetos and Boylan, 2005). `tsb` instead updates the chance of a demand at every
    value, `d ← d + β([y ≠ 0] - d)`, and forecasts `z·d` (Teunter, Syntetos and Babai, 2011).
    """

    name = "croston"

    variant: Literal["classic", "sba", "tsb"] = Field(
        "classic", description="sba removes the bias; tsb also fades while nothing is sold."
    )
    alpha: float | None = gain("How fast the size of a demand follows.")
    beta: float | None = Field(
        None,
        ge=0,
        le=1,
        description="How fast its frequency follows. If left out it is alpha; tsb tunes it.",
    )

    def start(self, step: Duration | None) -> Recursion:
        def candidate(alpha: float, beta: float | None = self.beta) -> Recursion:
            beta = alpha if beta is None else beta
            scale = 1 - beta / 2 if self.variant == "sba" else 1.0
            return CrostonState(alpha=alpha, beta=beta, scale=scale, tsb=self.variant == "tsb")

        betas = [choices(self.beta, GAINS)] if self.variant == "tsb" else []
        # The least absolute error on such a series is to forecast zero.
        return tuned(candidate, choices(self.alpha, GAINS), *betas, squared=True)

    def explain(self, state: Any, step: Duration | None) -> dict[str, Any]:
        best = leader_of(state)
        gains = {"alpha": best.alpha, "beta": best.beta}
        return gains | {"size": best.size, "chance": best.frequency()}


class CrostonState(Recursion):
    alpha: Final[float]
    beta: Final[float]
    scale: Final[float]
    tsb: Final[bool]
    size: float = 0.0
    interval: float = 1.0
    chance: float = 0.0
    waited: int = 0
    started: bool = False

    def frequency(self) -> float:
        return self.chance if self.tsb else 1 / self.interval

    def learn(self, t: int, y: float) -> None:
        self.waited += 1
        self.chance += self.beta * ((y != 0) - self.chance)
        if y == 0:
            return
        if self.started:
            self.size += self.alpha * (y - self.size)
            self.interval += self.beta * (self.waited - self.interval)
        else:
            self.size, self.interval, self.chance = y, self.waited, 1 / self.waited
        self.waited, self.started = 0, True

    def skip(self, steps: int) -> None:
        """A missing value is not a zero, so it lengthens no interval."""

    def forecast(self, t: int, out: Vector) -> bool:
        out[:] = self.scale * self.size * self.frequency()
        return not self.started
