"""Simple exponential smoothing, with a fixed gain or one that follows the errors."""

from typing import Any, Final

from pydantic import Field

from stream.models.core import Duration, Model, Recursion, Vector
from stream.models.tuning import choices, gain, leader_of, tuned

ALPHAS = (0.5, 0.005, 0.02, 0.05, 0.1, 0.2, 0.35, 0.65, 0.8, 0.9, 1.0)
DELTAS = (0.2, 0.01, 0.02, 0.05, 0.1, 0.35, 0.5, 0.8)


class Ses(Model):
    """Simple exponential smoothing: a level that moves part of the way to each value.

    `f ← f + α·e`, started from the mean of the first `init` values.
    """

    name = "ses"

    alpha: float | None = gain("How fast the level follows.")
    init: int = Field(1, ge=1, le=100_000, description="Start from the mean of this many values.")

    def start(self, step: Duration | None) -> Recursion:
        return tuned(
            lambda alpha: SesState(alpha=alpha, init=self.init), choices(self.alpha, ALPHAS)
        )

    def explain(self, state: Any, step: Duration | None) -> dict[str, Any]:
        best = leader_of(state)
        return {"alpha": best.alpha, "level": best.level}


class SesState(Recursion):
    alpha: Final[float]
    init: Final[int]
    level: float = 0.0
    seen: int = 0

    def learn(self, t: int, y: float) -> None:
        self.seen += 1
        alpha = self.alpha if self.seen > self.init else 1 / self.seen
        self.level = alpha * y + (1 - alpha) * self.level

    def skip(self, steps: int) -> None:
        pass

    def forecast(self, t: int, out: Vector) -> bool:
        out[:] = self.level
        return self.seen < self.init


class AdaptiveSes(Model):
    """Trigg and Leach's smoothing, which speeds up while the errors keep one sign.

    `E ← E + δ(e - E)` and `M ← M + δ(|e| - M)`; then `f ← f + α·e` with `α = |E| / M`.
    """

    name = "adaptive_ses"

    delta: float | None = Field(
        None, gt=0, le=1, description="How fast alpha follows the errors. Tunes itself if left out."
    )

    def start(self, step: Duration | None) -> Recursion:
        return tuned(lambda delta: AdaptiveSesState(delta=delta), choices(self.delta, DELTAS))

    def explain(self, state: Any, step: Duration | None) -> dict[str, Any]:
        best = leader_of(state)
        return {"delta": best.delta, "alpha": best.alpha(), "level": best.level}


class AdaptiveSesState(Recursion):
    delta: Final[float]
    level: float = 0.0
    bias: float = 0.0
    deviation: float = 0.0
    started: bool = False

    def alpha(self) -> float:
        return abs(self.bias) / self.deviation if self.deviation > 0 else 1.0

    def learn(self, t: int, y: float) -> None:
        error = y - self.level
        if self.started:
            self.bias += self.delta * (error - self.bias)
            self.deviation += self.delta * (abs(error) - self.deviation)
        self.level += self.alpha() * error
        self.started = True

    def skip(self, steps: int) -> None:
        pass

    def forecast(self, t: int, out: Vector) -> bool:
        out[:] = self.level
        return False
