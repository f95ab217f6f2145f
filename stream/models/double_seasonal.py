"""Taylor's smoothing with two seasons, such as the day and the week."""

from typing import Any, Final, Self

from pydantic import Field, model_validator

from stream.models.core import Duration, Period, Recursion, Vector, carried, steps_in
from stream.models.core.duration import DAY, WEEK
from stream.models.holt import Line
from stream.models.holt_winters import Seasonal
from stream.models.logarithms import OnLogarithms, unwrapped
from stream.models.seasons import UNSEEN, centre, empty_season
from stream.models.tuning import choices, gain, leader_of, tuned

ALPHAS = (0.1, 0.01, 0.6)
BETAS = (0.0, 0.01)
GAMMAS = (0.2, 0.05, 0.6)
DELTAS = (0.4, 0.05)

RHO_MEMORY = 0.998
"""The discount of the errors from which `rho` is estimated."""


class DoubleSeasonal(Seasonal):
    """Taylor's method: two seasons, and a correction by the last error.

    With `e = y - (L + φT + D + W)`, the level and trend move as in Holt, `D ← D + (1-α)γ·e` and
    `W ← W + (1-α)δ·e`. The forecast for `h` steps adds `ρ^h·e` (Taylor, 2003).

    Taylor's seasons are ratios, which fail on zeros. These add, and `log` makes them multiply. If
    `rho` is left out, it is the errors' running autocorrelation.
    """

    name = "double_seasonal"

    period: Period = Field(Duration(DAY), description="The short season's length.")
    long_period: Period = Field(Duration(WEEK), description="The long season's length.")
    delta: float | None = gain("How fast the long season follows.")
    rho: float | None = Field(
        None,
        ge=-1,
        le=1,
        description="The share of the last error added to the forecast. Tunes itself if left out.",
    )
    log: bool = Field(False, description="Run on logarithms, so that growth and seasons multiply.")

    def start(self, step: Duration | None) -> Recursion:
        lengths = sorted({m for p in (self.period, self.long_period) if (m := steps_in(p, step))})
        if len(lengths) == 2:
            state = self._with_seasons(*lengths)
        else:
            state = self.with_season(max(lengths, default=None))
        return OnLogarithms(inner=state) if self.log else state

    def _with_seasons(self, short: int, long: int) -> Recursion:
        def candidate(alpha: float, beta: float, gamma: float, delta: float) -> Recursion:
            return DoubleSeasonalState(
                line=Line(alpha=alpha, beta=beta, phi=self.phi),
                short=empty_season(short),
                long=empty_season(long),
                gamma=gamma,
                delta=delta,
                wary=self.delta is None and delta == min(DELTAS),
                tunes_rho=self.rho is None,
                rho=self.rho or 0.0,
            )

        return tuned(
            candidate,
            choices(self.alpha, ALPHAS),
            choices(self.beta, BETAS),
            choices(self.gamma, GAMMAS),
            choices(self.delta, DELTAS),
        )

    def explain(self, state: Any, step: Duration | None) -> dict[str, Any]:
        best, line = leader_of(unwrapped(state)), super().explain(unwrapped(state), step)
        if not isinstance(best, DoubleSeasonalState):
            return line
        periods = {"period": len(best.short), "long_period": len(best.long)}
        return line | periods | {"gamma": best.gamma, "delta": best.delta, "rho": best.rho}

    @model_validator(mode="after")
    def _long_is_longer(self) -> Self:
        short, long = (
            period.typical if isinstance(period, Duration) else period
            for period in (self.period, self.long_period)
        )
        if type(self.period) is type(self.long_period) and long <= short:
            raise ValueError(
                f"long_period ({self.long_period}) must be longer than period ({self.period})"
            )
        return self


class DoubleSeasonalState(Recursion):
    """Each season holds the values themselves until it has had a period's worth.

    Between those two moments the model runs on the short season alone. One that is `wary` then
    starts the long season from zero, as a single cycle of it may be mostly noise.
    """

    line: Line
    short: Vector
    long: Vector
    gamma: Final[float]
    delta: Final[float]
    wary: Final[bool]
    tunes_rho: Final[bool]
    rho: float
    error: float = 0.0
    covariance: float = 0.0
    variance: float = 0.0
    seen: int = 0

    def learn(self, t: int, y: float) -> None:
        day, week = t % len(self.short), t % len(self.long)
        if self.seen < len(self.short):
            self.short[day] = self.line.level = y
        else:
            adjusted = y - self.short[day] - self.long_effect(week)
            self.note_error(adjusted - self.line.expected())
            self.line.follow(adjusted)
            self.short[day] += self.gamma * (adjusted - self.line.level)
            self.long[week] += self.delta * (adjusted - self.line.level)
        self.seen += 1
        if self.seen <= len(self.long):
            self.long[week] = y
            self.start_seasons(t)

    def long_effect(self, slot: int) -> float:
        return float(self.long[slot]) if self.seen >= len(self.long) else 0.0

    def start_seasons(self, now: int) -> None:
        if self.seen == len(self.short):
            self.line.level = centre(self.short)
            for day in range(len(self.short)):
                if self.short[day] == UNSEEN:
                    self.short[day] = 0.0
        elif self.seen == len(self.long) and self.wary:
            self.long[:] = 0.0
        elif self.seen == len(self.long):
            self.separate(now)

    def note_error(self, error: float) -> None:
        if self.tunes_rho:
            self.covariance = RHO_MEMORY * self.covariance + error * self.error
            self.variance = RHO_MEMORY * self.variance + (error**2 + self.error**2) / 2
            self.rho = self.covariance / self.variance if self.variance > 0 else 0.0
        self.error = error

    def separate(self, now: int) -> None:
        """Split the values into their mean, each short slot's mean, and what those leave."""
        self.line.level = centre(self.long)
        self.line.trend = self.error = 0.0
        for t in range(now, now - len(self.short), -1):
            total, count = 0.0, 0
            for earlier in range(t, now - len(self.long), -len(self.short)):
                value = self.long[earlier % len(self.long)]
                if value != UNSEEN:
                    total += value
                    count += 1
            self.short[t % len(self.short)] = total / max(count, 1)
        for t in range(now, now - len(self.long), -1):
            day, week = t % len(self.short), t % len(self.long)
            value = self.long[week]
            self.long[week] = 0.0 if value == UNSEEN else value - self.short[day]

    def skip(self, steps: int) -> None:
        self.line.coast(steps)
        for _ in range(carried(steps)):
            self.error *= self.rho

    def forecast(self, t: int, out: Vector) -> bool:
        self.line.extend(out)
        if self.seen >= len(self.short):
            correction = self.error
            for h in range(len(out)):
                day, week = (t + h) % len(self.short), (t + h) % len(self.long)
                correction *= self.rho
                out[h] += self.short[day] + self.long_effect(week) + correction
        return self.seen < len(self.long)
