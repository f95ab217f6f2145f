"""One model on one series: its standing forecast, which is judged as each value comes."""

import math
from typing import Final

from stream.engine.batch import LARGEST
from stream.engine.clock import Grid
from stream.engine.features.driver import Driver
from stream.engine.features.trust import Trust
from stream.engine.judgement import Judgement, first_judgement
from stream.engine.reopening import step_over_closures
from stream.engine.settings import Plan
from stream.models.core import Recursion, Vector, inlined, scratch, seldom
from stream.models.core.lowering import at
from stream.models.registry import Spec

WILD = 1e10 * LARGEST
"""A forecast past this size, or NaN, is a numerical failure."""
MOST_DOUBT = 1e6


class Track(Judgement):
    """The model lies in a block of its own, at `model`, as its size depends on the step.

    A track whose model has `failed` stands in with the last value until the model is replaced.
    `driver` is where the series' `Driver` lies, or 0 if it has no features, holidays or events.
    `fan` is where its intervals over the horizon lie, or 0 if that is one step.
    """

    model: Final[int] = 0
    model_words: Final[int] = 0
    driver: Final[int] = 0
    fan: Final[int] = 0
    started: bool = False
    relearning: bool = False
    failed: bool = False
    position: int = 0
    trust: Trust

    @inlined
    def reach(self, grid: Grid, t: int, missed: int) -> None:
        """Make the standing forecast the one for `t`, after steps that had no value."""
        if self.started and (missed or t != self.position or self.driver):
            self._forecast_again(grid, t, missed)

    def learn(self, t: int, y: float, plain: float) -> None:
        """Take in a value. The model gets `plain`, which is the value without any effects."""
        if not self.failed:
            at(Recursion, self.model).learn(t, plain)
        self.started, self.last = True, y
        if y < 0:
            self.was_negative = True

    @inlined
    def predict(self, grid: Grid, t: int, missed: int, is_coming: bool) -> None:
        """Forecast `t` within the bounds, and set the interval.

        `t` is the grid's own reading, unless it `is_coming`.
        """
        was_warming, ahead = self.warming, scratch(1)
        at(Recursion, self.model).time_zero = grid.anchor
        self.warming = self.failed or at(Recursion, self.model).forecast(t, ahead)
        if not self.failed:
            step_over_closures(self.model, self.model_words, grid, t, ahead)
        if self.failed or not abs(ahead[0]) < WILD:
            self.failed, self.warming, ahead[0] = True, True, self.last
        unknown = 0.0
        if self.driver and not self.failed:
            unknown = self._add_effects(grid, ahead, is_coming)
            driver = at(Driver, self.driver)
            missed += driver.ignored if is_coming else driver.ignored_before
        self.position, self.forecast = t, self.bounded(ahead[0])
        self.surround(grid, t, missed, was_warming)
        if unknown:
            self._widen(self._doubt(unknown))

    def project(self, grid: Grid, ahead: Vector, with_effects: bool) -> None:
        """Fill in the forecasts from the standing one on.

        What is learned must not depend on whether this is called. So a forecast that goes wild
        far ahead is no failure, and gives way to the one before it.
        """
        if self.failed or not self.started:
            ahead[:] = self.forecast
            return
        at(Recursion, self.model).forecast(self.position, ahead)
        step_over_closures(self.model, self.model_words, grid, self.position, ahead)
        for h in range(len(ahead)):
            if not abs(ahead[h]) < WILD:
                ahead[h] = ahead[h - 1] if h else self.last
        if with_effects:
            if self.driver:
                self._add_effects(grid, ahead, True)
            for h in range(len(ahead)):
                ahead[h] = self.bounded(ahead[h])

    @seldom
    def without_effects(self, y: float) -> float:
        """What the model should learn of the value that it has just been judged on."""
        driver = at(Driver, self.driver)
        if not self.started:
            return y
        usual, error = self.scale.usual() * self._unit(), y - self.forecast
        self.trust.learn(driver.novelty / usual, error / usual, driver.is_news)
        driver.heed(self.trust.share())
        return driver.after.taken_from(y, driver.plain, self._doubt(driver.after.unknown))

    @seldom
    def pass_over(self) -> None:
        """Let a step go by whose value is to be ignored."""
        self.score, self.anomaly = math.nan, False
        if self.started and not self.failed:
            at(Recursion, self.model).skip(1)

    @seldom
    def _forecast_again(self, grid: Grid, t: int, missed: int) -> None:
        if missed:
            at(Recursion, self.model).skip(missed)
        self.predict(grid, t, missed, False)

    @seldom
    def _add_effects(self, grid: Grid, ahead: Vector, is_coming: bool) -> float:
        """Returns the usual size of what absent features would have added to the first."""
        driver = at(Driver, self.driver)
        least = -math.inf if self.was_negative or ahead[0] < 0 else 0.0
        driver.heed(self.trust.share())
        if is_coming:
            unknown = driver.project(grid, ahead)
        else:
            driver.plain, unknown = ahead[0], driver.before.unknown
            ahead[0] = driver.before.put_into(ahead[0])
        for h in range(len(ahead)):
            ahead[h] = max(ahead[h], least)
        return unknown

    def _doubt(self, unknown: float) -> float:
        """How many times larger the errors are for want of features."""
        usual = self.scale.usual() * self.rhythm.factor
        return min(math.hypot(1.0, unknown / usual), MOST_DOUBT)

    def _widen(self, doubt: float) -> None:
        lower = self.forecast - doubt * (self.forecast - self.lower)
        self.lower = self.bounded(lower if self.was_negative or self.lower < 0 else max(lower, 0.0))
        self.upper = self.bounded(self.forecast + doubt * (self.upper - self.forecast))
        self.widening *= doubt


def new_track(plan: Plan, spec: Spec) -> Track:
    least, most = plan.bounds(spec)
    return Track(least=least, most=most, trust=Trust(), **first_judgement(plan))
