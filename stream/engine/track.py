"""One model on one series: its standing forecast, which is judged as each value comes."""

from typing import Final

from stream.engine.batch import LARGEST
from stream.engine.clock import Grid
from stream.engine.judgement import Judgement, first_judgement
from stream.engine.reopening import step_over_closures
from stream.engine.settings import Plan
from stream.models.core import Recursion, Vector, inlined, scratch
from stream.models.core.lowering import at
from stream.models.registry import Spec

WILD = 1e10 * LARGEST
"""A forecast past this size, or NaN, is a numerical failure."""


class Track(Judgement):
    """The model lies in a block of its own, at `model`, as its size depends on the step.

    A track whose model has `failed` stands in with the last value until the model is replaced.
    """

    model: Final[int] = 0
    model_words: Final[int] = 0
    started: bool = False
    relearning: bool = False
    failed: bool = False
    position: int = 0

    @inlined
    def reach(self, grid: Grid, t: int, missed: int) -> None:
        """Make the standing forecast the one for `t`, after steps that had no value."""
        if self.started and (missed or t != self.position):
            if missed:
                at(Recursion, self.model).skip(missed)
            self.predict(grid, t, missed, scratch(1))

    def learn(self, t: int, y: float) -> None:
        if not self.failed:
            at(Recursion, self.model).learn(t, y)
        self.started, self.last = True, y
        self.was_negative |= y < 0

    @inlined
    def predict(self, grid: Grid, t: int, missed: int, ahead: Vector) -> None:
        """Forecast from `t` on, within the bounds, and set the interval."""
        was_warming = self.warming
        at(Recursion, self.model).time_zero = grid.anchor
        self.warming = self.failed or at(Recursion, self.model).forecast(t, ahead)
        if not self.failed:
            step_over_closures(self.model, self.model_words, grid, t, ahead)
        for h in range(len(ahead)):
            if self.failed or not abs(ahead[h]) < WILD:
                self.failed, self.warming, ahead[h] = True, True, self.last
            ahead[h] = self.bounded(ahead[h])
        self.position, self.forecast = t, ahead[0]
        self.surround(grid, t, missed, was_warming)


def new_track(plan: Plan, spec: Spec) -> Track:
    least, most = plan.bounds(spec)
    return Track(least=least, most=most, **first_judgement(plan))
