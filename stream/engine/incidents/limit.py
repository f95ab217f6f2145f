"""`limit`: a value is beyond a limit that the user set, or a steady trend is taking it there."""

import math
from typing import Final

from stream.engine.incidents.arithmetic import TINY, clipped
from stream.engine.incidents.baseline import Line
from stream.engine.incidents.case import ABOVE, BACK, BELOW, Case, Persistence
from stream.engine.incidents.normal import Normal
from stream.models.core import State, inlined, seldom

LINE_SPAN = 4000.0
FEWEST = 12
CERTAIN = 30.0
"""A trend is steady when its slope is this many times its own uncertainty."""
OUTLIER = 4.0
BEND = 1.7
BEND_RATE = 0.12
"""A trend starts again when its smoothed errors reach `BEND` of their usual size."""
CLEAR = 3.0
FAR = 5.0
"""In sizes of the noise: a change that is no chance, and a safe distance from a limit."""
CALM, HOVERING = 3, 60
"""The readings within a limit that close its incident: far from it, and near it."""
RECEDED = 1.5
"""A warning ends when the room, or the time, that is left has grown by this factor."""
NEVER = 1e17
"""The longest wait, which still fits a time."""


class Trend(State):
    """The straight line through the readings since they last left one."""

    line: Line
    bend: float = 0.0
    since: int = 0

    def add(self, normal: Normal) -> None:
        line = self.line
        line.level += line.slope * normal.elapsed
        error = normal.value - normal.season - line.level
        usual = max(line.scatter.usual, normal.noise, normal.grain / 4)
        if line.count >= FEWEST:
            error = clipped(error, OUTLIER * usual)
            self.bend += BEND_RATE * (error + TINY - self.bend)
        if abs(self.bend) > BEND * usual or normal.elapsed <= 0 or not line.count:
            line.restart(normal.value - normal.season)
            self.bend, self.since, error = 0.0, normal.time, 0.0
        line.learn(error, 1, normal.pace, LINE_SPAN)
        line.scatter.add(error)
        line.scatter.learn(1, line.count, normal.noise)

    def doubt(self, normal: Normal) -> float:
        """The uncertainty of the slope."""
        if self.line.count < FEWEST:
            return math.inf
        scatter = max(self.line.scatter.usual, normal.noise)
        return scatter * math.sqrt(12 / self.line.count**3) / normal.pace


class Limit(State):
    """One incident lasts from the warning, through the crossing, until the value is safe again.

    It never becomes the new normal. The warning comes when a steady trend, with the day's usual
    peak added, is due to reach a limit `within` the time that the user set.
    """

    above: Final[float]
    below: Final[float]
    within: Final[float]
    case: Case
    persistence: Persistence
    trend: Trend
    since: int = 0
    calm: int = 0

    @inlined
    def see(self, normal: Normal) -> None:
        if self.above < math.inf or self.below > -math.inf or self.case.is_open:
            self._see(normal)

    @seldom
    def _see(self, normal: Normal) -> None:
        y = normal.value
        if self.within and normal.count > 0:
            self.trend.add(normal)
        if not self.persistence.amiss:
            self.since = normal.time
        is_beyond = not self.below <= y <= self.above
        self.persistence.add(is_beyond)
        if self.case.is_open:
            self._follow(normal, 1.0 if self.case.cause == ABOVE else -1.0)
        elif is_beyond and self.persistence.is_met():
            self._open(normal, 1.0 if y > self.above else -1.0, self.since, 0.0)
        elif self.within and abs(self.trend.line.slope) > CERTAIN * self.trend.doubt(normal):
            side = math.copysign(1.0, self.trend.line.slope)
            wait = self._wait(normal, side, abs(self.trend.line.slope))
            if wait <= self.within:
                self._open(normal, side, self.trend.since, max(wait, normal.pace))

    def _limit(self, side: float) -> float:
        return self.above if side > 0 else self.below

    def _wait(self, normal: Normal, side: float, speed: float) -> float:
        """The time until the day's furthest value reaches a limit."""
        room = side * (self._limit(side) - self.trend.line.level) - normal.profile.reach(side)
        return room / speed if speed > 0 else math.inf

    def _open(self, normal: Normal, side: float, since: int, wait: float) -> None:
        case = self.case
        case.open(normal, ABOVE if side > 0 else BELOW, since, normal.value, normal.forecast)
        case.is_critical, case.detail = True, self._limit(side)
        case.eta, self.calm = normal.time + int(min(wait, NEVER)), 0

    def _follow(self, normal: Normal, side: float) -> None:
        room = side * (self._limit(side) - normal.value)
        worth = HOVERING // CALM if room > FAR * normal.noise else 1
        self.calm = self.calm + worth if room >= 0 else 0
        is_crossed = not self.below <= normal.value <= self.above
        if (is_crossed and room >= 0) or (
            self.calm >= HOVERING and not self._may_be_due(normal, side, room)
        ):
            self.case.close(BACK, normal.time)

    def _may_be_due(self, normal: Normal, side: float, room: float) -> bool:
        """Whether a warning stands: the value has not receded, nor its trend shown itself safe."""
        case = self.case
        if not self.within or case.eta == case.opened or room == math.inf:
            return False
        if room > RECEDED * side * (case.detail - case.value) + CLEAR * normal.noise:
            return False
        fastest = side * self.trend.line.slope + CLEAR * self.trend.doubt(normal)
        return self._wait(normal, side, fastest) <= RECEDED * self.within
