"""Holt's linear trend, which the seasonal models build on."""

from typing import Any, Final

from pydantic import Field

from stream.models.core import Duration, Model, Recursion, State, Vector, carried
from stream.models.tuning import choices, gain, leader_of, tuned

ALPHAS = (0.5, 0.02, 0.1, 0.25, 0.75, 1.0)
BETAS = (0.1, 0.0, 0.02, 0.3, 0.8)


class Trended(Model):
    """The parameters of a level and its trend."""

    alpha: float | None = gain("How fast the level follows.")
    beta: float | None = gain("How fast the trend follows; 0 is no trend.")
    phi: float = Field(1.0, gt=0, le=1, description="Damps the trend at each step; 1 does not.")

    def without_season(self) -> Recursion:
        return tuned(
            lambda alpha, beta: HoltState(line=Line(alpha=alpha, beta=beta, phi=self.phi)),
            choices(self.alpha, ALPHAS),
            choices(self.beta, BETAS),
        )

    def explain(self, state: Any, step: Duration | None) -> dict[str, Any]:
        line = leader_of(state).line
        return {"alpha": line.alpha, "beta": line.beta, "level": line.level, "trend": line.trend}


class Holt(Trended):
    """Holt's method: a smoothed level and a smoothed trend, which may be damped.

    `L ← α·y + (1-α)(L + φT)`, `T ← β(L_new - L_old) + (1-β)φT`; the forecast is
    `L + (φ + … + φ^h)T`.
    """

    name = "holt"

    def start(self, step: Duration | None) -> Recursion:
        return self.without_season()


class Line(State):
    alpha: Final[float]
    beta: Final[float]
    phi: Final[float]
    level: float = 0.0
    trend: float = 0.0

    def expected(self) -> float:
        return self.level + self.phi * self.trend

    def follow(self, y: float) -> None:
        level = self.alpha * y + (1 - self.alpha) * self.expected()
        self.trend = self.beta * (level - self.level) + (1 - self.beta) * self.phi * self.trend
        self.level = level

    def coast(self, steps: int) -> None:
        for _ in range(carried(steps)):
            self.trend *= self.phi
            self.level += self.trend

    def extend(self, out: Vector) -> None:
        level, trend = self.level, self.trend
        for h in range(len(out)):
            trend *= self.phi
            level += trend
            out[h] = level


class HoltState(Recursion):
    line: Line
    seen: int = 0

    def learn(self, t: int, y: float) -> None:
        if self.seen:
            self.line.follow(y)
        else:
            self.line.level = y
        self.seen += 1

    def skip(self, steps: int) -> None:
        self.line.coast(steps)

    def forecast(self, t: int, out: Vector) -> bool:
        self.line.extend(out)
        return self.seen < 2
