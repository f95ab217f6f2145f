"""The parameters of `auto`, and the state that it starts from."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from stream.models.auto.calendar import empty_calendar
from stream.models.auto.correction import empty_correction
from stream.models.auto.cycles import SEASONS, SHAPE_PRIOR, Cycles
from stream.models.auto.experts import SHAPES, empty_experts
from stream.models.auto.explanation import explanation
from stream.models.auto.history import empty_history
from stream.models.auto.outlook import empty_outlook
from stream.models.auto.scale import Scale
from stream.models.auto.search import MOST_LAGS, empty_search
from stream.models.auto.season import empty_season
from stream.models.auto.state import AutoState
from stream.models.auto.upgrade import upgraded
from stream.models.auto.wave import empty_wave
from stream.models.core import Duration, Model, Recursion, steps_in

_MINUTE, _HOUR, _DAY, _WEEK, _YEAR = map(Duration.parse, ("1m", "1h", "1d", "1w", "1y"))
_LONGEST_TABLE = 2880
"""The most steps of a calendar season. A longer day or year is still followed as a wave."""
_CALENDAR_SEASONS = 2
_FEW_LAGS, _LITTLE_ROOM = 320, 168
"""The lags that are searched, and the longest season that is kept, where state is kept small."""
_COMMON_BONUS = 1.5
"""Added to the z-score of a common period, such as 7 or 24, where the step suggests none."""
_SHORTEST_WAVE = 24


class Auto(Model):
    """Finds its own periods, and combines many simple forecasters by their record.

    Exponential smoothers run on each season that the calendar or the data suggests. Their weighted
    mean is corrected by a robust regression on the last values and errors.

    >>> from stream.models.core.run import forecasts
    >>> forecasts(Auto(), [3, 9, 4, 1, 7] * 20, horizon=5)[-1].round().tolist()
    [3.0, 9.0, 4.0, 1.0, 7.0]
    """

    name = "auto"

    objective: Literal["median", "mean"] = Field(
        "median",
        description="Aim at the median, for the least absolute error, or at the mean, "
        "for the least squared error and forecasts that add up.",
    )

    def start(self, step: Duration | None) -> Recursion:
        for_mean = self.objective == "mean"
        return AutoState(
            history=empty_history(),
            scale=Scale(tolerance=200.0 if for_mean else 10.0),
            cycles=_cycles(step),
            calendar=empty_calendar(step),
            experts=empty_experts(np.array(SHAPE_PRIOR), for_mean),
            correction=empty_correction(_main_cycle(step), for_mean),
            outlook=empty_outlook(step, for_mean),
        )

    def explain(self, state: Any, step: Duration | None) -> dict[str, Any]:
        return explanation(state)

    def upgraded(self, parts: dict[str, bytes]) -> dict[str, bytes]:
        return upgraded(parts)


def _cycles(step: Duration | None) -> Cycles:
    periods = _calendar_periods(step)
    # The calendar covers most of what happens at an hour or more, and state is kept small there.
    searches_far = step is None or step.typical < _HOUR.typical or step == _DAY
    lags, room = (MOST_LAGS, MOST_LAGS) if searches_far else (_FEW_LAGS, _LITTLE_ROOM)
    seasons = [empty_season(period, by_calendar=True) for period in periods]
    seasons += [empty_season(room, by_calendar=False) for _ in range(SEASONS - len(periods))]
    return Cycles(
        seasons=seasons,
        waves=[empty_wave(_calendar_frequency(step), locks=False), empty_wave(0.0, locks=True)],
        stacking_gain=np.zeros(SHAPES),
        search=empty_search(lags, common_bonus=0.0 if periods else _COMMON_BONUS),
    )


def _calendar_periods(step: Duration | None) -> list[int]:
    """The two longest of the calendar's cycles that make a table of a sensible length."""
    if step is None:
        return []
    cycles = [_YEAR] if step.typical >= _WEEK.typical else [_MINUTE, _HOUR, _DAY, _WEEK]
    periods = [steps_in(cycle, step) for cycle in cycles]
    fitting = [period for period in periods if period and period <= _LONGEST_TABLE]
    return fitting[-_CALENDAR_SEASONS:]


def _main_cycle(step: Duration | None) -> int:
    """The steps in a day, or else in the calendar's next cycle, or else 1."""
    return steps_in(_DAY, step) or next(iter(_calendar_periods(step)), 1)


def _calendar_frequency(step: Duration | None) -> float:
    """Days per step below a day, and else years. A cycle of few steps needs only its table."""
    if step is None:
        return 0.0
    frequency = step.typical / (_DAY if step.typical < _DAY.typical else _YEAR).typical
    return frequency if frequency < 1 / _SHORTEST_WAVE else 0.0
