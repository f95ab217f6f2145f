"""Forecasts that need no fitting, against which the others are judged."""

from typing import Annotated, Final, Literal

import numpy as np
from pydantic import Field

from stream.models.core import Duration, Model, Period, Recursion, Vector, Within, carried
from stream.models.seasons import UNSEEN, empty_season, period_field, season_length

LONGEST_WINDOW = 100_000


class Naive(Model):
    """The last value."""

    name = "naive"

    def start(self, step: Duration | None) -> Recursion:
        return NaiveState()


class NaiveState(Recursion):
    last: float = 0.0

    def learn(self, t: int, y: float) -> None:
        self.last = y

    def skip(self, steps: int) -> None:
        pass

    def forecast(self, t: int, out: Vector) -> bool:
        out[:] = self.last
        return False


class SeasonalNaive(Model):
    """The value one period ago.

    If that one is missing, the latest at the same point of the season serves.
    """

    name = "seasonal_naive"

    period: Period | None = period_field()

    def start(self, step: Duration | None) -> Recursion:
        length = season_length(self.period, step)
        return SeasonalNaiveState(season=empty_season(length)) if length else NaiveState()


class SeasonalNaiveState(Recursion):
    season: Vector
    last: float = 0.0

    def learn(self, t: int, y: float) -> None:
        self.season[t % len(self.season)] = y
        self.last = y

    def skip(self, steps: int) -> None:
        pass

    def forecast(self, t: int, out: Vector) -> bool:
        for h in range(len(out)):
            value = self.season[(t + h) % len(self.season)]
            out[h] = self.last if value == UNSEEN else value
        return bool(self.season[t % len(self.season)] == UNSEEN)


class Drift(Model):
    """The last value plus the mean of the recent differences."""

    name = "drift"

    window: Annotated[int, Field(ge=1, le=LONGEST_WINDOW)] | Literal["all"] = Field(
        1, description="How many differences to average."
    )

    def start(self, step: Duration | None) -> Recursion:
        length = 1 if self.window == "all" else self.window
        return DriftState(
            slides=self.window != "all", values=np.zeros(length), times=np.zeros(length)
        )


class DriftState(Recursion):
    """The differences sum to the last value less the oldest, so only those two are read."""

    slides: Final[bool]
    values: Vector
    times: Vector
    oldest: Annotated[int, Within("values")] = 0
    seen: int = 0
    now: float = 0.0
    level: float = 0.0
    slope: float = 0.0

    def learn(self, t: int, y: float) -> None:
        self.now += 1
        if self.seen:
            start = self.oldest if self.seen >= len(self.values) else 0
            self.slope = (y - self.values[start]) / max(self.now - self.times[start], 1.0)
        if self.slides or not self.seen:
            self.values[self.oldest] = y
            self.times[self.oldest] = self.now
            self.oldest = (self.oldest + 1) % len(self.values)
        self.level = y
        self.seen += 1

    def skip(self, steps: int) -> None:
        self.now += steps
        self.level += carried(steps) * self.slope

    def forecast(self, t: int, out: Vector) -> bool:
        for h in range(len(out)):
            out[h] = self.level + (h + 1) * self.slope
        return self.seen <= len(self.values)


class Mean(Model):
    """The mean of everything so far."""

    name = "mean"

    def start(self, step: Duration | None) -> Recursion:
        return MeanState()


class MeanState(Recursion):
    mean: float = 0.0
    seen: int = 0

    def learn(self, t: int, y: float) -> None:
        self.seen += 1
        self.mean += (y - self.mean) / self.seen

    def skip(self, steps: int) -> None:
        pass

    def forecast(self, t: int, out: Vector) -> bool:
        out[:] = self.mean
        return False
