"""What the clock and the date tell that seasons cannot hold."""

from stream.models.auto.experts import SHAPES, Experts
from stream.models.auto.month import Month, empty_month
from stream.models.auto.rests import Rests, empty_rests
from stream.models.auto.scale import Scale
from stream.models.auto.timetable import FAILED, Timetable, empty_timetable
from stream.models.core import Duration, State, Vector, inlined
from stream.models.core.duration import DAY

_UNLIKE = 3.0
"""An edge whose errors are this many times larger or smaller than usual sets the scale."""


class Calendar(State):
    """Each part is empty at steps that have no use for it.

    `zero` is the local time at which `t` is 0. For the coming value, `weekly` is the change that
    the week expects, and `otherwise` that which the experts would expect if it had no edge.
    """

    timetable: Timetable
    month: Month
    rests: Rests
    zero: int = 0
    weekly: float = 0.0
    otherwise: float = 0.0

    @inlined
    def month_effect(self, t: int) -> float:
        return self.month.effect(t, self.zero) if len(self.month.days) else 0.0

    @inlined
    def add_month(self, last_t: int, since: int, t: int, shift: Vector, growth: Vector) -> float:
        """Add to each shape the change in the month's effect from `since` to `t`, and return it."""
        if not len(self.month.days):
            return 0.0
        before = self.month.applied if since == last_t else self.month.effect(since, self.zero)
        after = self.month.effect(t, self.zero)
        if before or after:
            for shape in range(SHAPES):
                shift[shape] += after - growth[shape] * before
        return after - before

    @inlined
    def impose_edges(self, last_t: int, since: int, t: int, shift: Vector, growth: Vector) -> bool:
        """Give every shape the timetable's change from `since` to `t`, if it has one."""
        decided, factor, change = self.timetable.expected(last_t, since, t, self.zero)
        if decided:
            for shape in range(SHAPES):
                shift[shape], growth[shape] = change, factor
        return decided

    @inlined
    def learn(
        self, last_t: int, t: int, last: float, y: float, experts: Experts, scale: Scale
    ) -> None:
        """Take in a value before the experts do, and tell them of what an edge has done."""
        self.rests.learn(t, last, y)
        if len(self.month.days):
            self.month.learn(t, self.zero, y, self.weekly, scale.usual)
        miss = self.timetable.learn(last_t, t, self.zero, last, y, self.otherwise, scale.usual)
        if miss == FAILED:
            # An edge that failed to come must not move their levels.
            for shape in range(SHAPES):
                experts.shift[shape], experts.growth[shape] = 0.0, 1.0
        elif miss > _UNLIKE * scale.usual or scale.floor < miss < scale.usual / _UNLIKE:
            # Busy hours are noisier than quiet ones, from their first value on.
            scale.usual = scale.recent = miss


def empty_calendar(step: Duration | None) -> Calendar:
    micros = step.micros if step else 0
    return Calendar(
        timetable=empty_timetable(micros),
        month=empty_month(daily=micros == DAY),
        rests=empty_rests(DAY // micros if micros and not DAY % micros else 0),
    )
