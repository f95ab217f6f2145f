"""Theil and Wage's adaptive model of a linear trend and an additive season."""

from typing import Any

from pydantic import Field

from stream.models.core import Duration, Recursion
from stream.models.holt_winters import Seasonal
from stream.models.logarithms import OnLogarithms, unwrapped
from stream.models.seasons import season_length


class TheilWage(Seasonal):
    """Theil–Wage: a trend and an additive season, on the values or their logarithms.

    The forecast is `a0 + h·a1 + g`; then `a0 ← a0 + a1 + α·e`, `a1 ← a1 + αβ·e` and
    `g ← g + (1-α)γ·e`. That is additive Holt–Winters written in terms of the error, so the two
    share one recursion.
    """

    name = "theil_wage"

    log: bool = Field(False, description="Run on logarithms, so that growth and season multiply.")

    def start(self, step: Duration | None) -> Recursion:
        state = self.with_season(season_length(self.period, step))
        return OnLogarithms(inner=state) if self.log else state

    def explain(self, state: Any, step: Duration | None) -> dict[str, Any]:
        return super().explain(unwrapped(state), step)
