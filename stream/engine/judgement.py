"""The interval around a standing forecast, and the judgement of the value that then comes."""

import math
from typing import Any, Final

from stream.engine.alarm import Alarm, Rarity, new_rarity
from stream.engine.band import Band, new_band
from stream.engine.clock import Grid
from stream.engine.errors import Accuracy, Scale
from stream.engine.settings import Plan
from stream.models.core import State, inlined

FEWEST_ERRORS = 8
"""No alarm is raised on fewer."""
WIDEST_GAP = 24


class Judgement(State):
    """The part of a track that knows no model, only its forecasts and their errors."""

    least: Final[float]
    most: Final[float]
    warming: bool = True
    forecast: float = math.nan
    widening: float = 1.0
    lower: float = math.nan
    last: float = math.nan
    upper: float = math.nan
    was_negative: bool = False
    before_outlier: float = math.nan
    shifted: bool = False
    score: float = math.nan
    anomaly: bool = False
    accuracy: Accuracy
    scale: Scale
    band: Band
    rarity: Rarity
    alarm: Alarm

    @inlined
    def surround(self, grid: Grid, t: int, missed: int, was_warming: bool) -> None:
        """Set the interval of the standing forecast, which is for position `t`."""
        if was_warming and not self.warming:
            # The stand-in's errors say little about the model's.
            self.scale.count = min(self.scale.count, FEWEST_ERRORS)
        self.widening = math.sqrt(1 + min(missed, WIDEST_GAP)) if missed else 1.0
        reach = self.scale.recent() * self.scale.caution(3.0) * self.widening
        lower = self.forecast - reach * self.band.below.value
        is_signed = self.was_negative or self.forecast < 0
        self.lower = self.bounded(lower if is_signed else max(lower, 0.0))
        self.upper = self.bounded(self.forecast + reach * self.band.above.value)

    @inlined
    def judge(self, y: float) -> None:
        """Score a value against the standing forecast."""
        if math.isnan(self.forecast):
            self.scale.guess(y)
            return
        error = y - self.forecast
        self.accuracy.add(y, error, y - self.last)
        self.band.below.add(y < self.lower)
        self.band.above.add(y > self.upper)
        size = abs(error) / self.widening if self.widening > 1 else abs(error)
        usual = self.scale.usual()
        self.score = self.rarity.score(size / usual)
        self.rarity.add(size / usual)
        self._watch(y, size, usual * self.rarity.limit() * self.scale.caution(12.0))

    @inlined
    def _watch(self, y: float, size: float, limit: float) -> None:
        is_ready = self.accuracy.count > FEWEST_ERRORS
        # A value that is back where it was expected before a spike is no second outlier.
        is_return = abs(y - self.before_outlier) < limit
        # A model takes a while to get over a shift, and a seasonal one meets it again each period.
        is_echo = self.shifted and not self.alarm.held_for and size < self.scale.outlier
        is_outlier = size > self.alarm.threshold(limit) and is_ready and not (is_return or is_echo)
        self.shifted = is_outlier or (self.shifted and not is_return)
        self.anomaly = self.alarm.add(is_outlier and not self.warming)
        self.before_outlier = self.forecast if is_outlier else math.nan
        if is_ready and size > limit:
            size = limit if is_return else self.scale.tamed(size, limit)
        self.scale.add(y, size)

    def bounded(self, value: float) -> float:
        return min(max(value, self.least), self.most)


def first_judgement(plan: Plan) -> dict[str, Any]:
    """The parts of a judgement before any value."""
    needed, window = map(int, plan.persistence.split("/"))
    return {
        "accuracy": Accuracy(),
        "scale": Scale(),
        "band": new_band(plan.level),
        "rarity": new_rarity(),
        "alarm": Alarm(needed=needed, window=window, tolerance=1 / plan.sensitivity),
    }
