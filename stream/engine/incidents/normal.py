"""What is normal for a series, and how its latest reading stands to that."""

import math
from typing import Final

from stream.engine.clock import Grid
from stream.engine.errors import RESOLUTION, SMALLEST
from stream.engine.incidents.arithmetic import TINY, clipped, lesser
from stream.engine.incidents.baseline import CLIP, Baseline, Size, new_line
from stream.engine.incidents.profile import Profile, new_profile
from stream.engine.judgement import Judgement
from stream.models.core import State, inlined, seldom
from stream.models.core.duration import DAY

FIRST = 4
"""The readings that are passed over, as a device's first are often junk."""
WARM = 32
"""The readings after those, before which nothing counts as a fault."""
BATCH = 16
"""Readings are learned together, which is cheaper: up to this many, and one in this many."""
FIRST_DAYS = 2.0 * DAY
RECENT_RATE = 0.25
PACE_RATE = 0.05
RIVAL = 3.0
"""The recent level checks a model's error if its own errors are at most this many times larger."""
BEND = 1.5
"""Otherwise an error counts up to this many times the change in the series' slope."""
WANDERING = 1.5
"""A series wanders if its residuals are this many times its noise."""
LEAST_CALMNESS, MOST_CALMNESS = 0.7, 1.3


class Normal(State):
    """A baseline plus the daily profile, and the usual sizes of what they and the model leave.

    A model follows a fault within a few readings. This learns nothing while the series is
    `troubled`, so it still knows what the series should be. A reading's *height* is its distance
    from the baseline, and its *residual* is what the profile leaves of that.
    """

    keenness: Final[float]
    baseline: Baseline
    profile: Profile
    swing: Size
    """The size of the height."""
    wander: Size
    """The size of the residual, which is about the noise unless the series wanders."""
    model_error: Size
    recent_error: Size
    noise: float = SMALLEST
    """The lesser of the last two."""
    grain: float = 0.0
    """The smallest change seen, which is 1 for counts; 0 before any."""
    recent: float = 0.0
    """The residual, smoothed over a few readings."""
    lowest: float = math.inf
    highest: float = -math.inf
    born: int = 0
    count: int = -FIRST
    learned: int = 0
    waiting: int = 0
    pace: float = 1.0
    """The usual time between readings."""

    # The latest reading.
    time: int = 0
    local: int = 0
    elapsed: float = 0.0
    value: float = 0.0
    change: float = 0.0
    forecast: float = 0.0
    effect: float = 0.0
    season: float = 0.0
    residual: float = 0.0
    error: float = 0.0
    """The model's error, as far as the readings themselves bear it out."""
    calmness: float = 1.0
    """How much smaller errors are at this time of day than at others."""

    troubled: bool = False
    settling: bool = False
    """Whether a fault has just let up, so that smoothed signals should drop it."""

    def expected(self) -> float:
        return self.value - self.residual

    def height(self) -> float:
        return self.residual + self.season

    def is_warm(self) -> bool:
        return self.count > WARM

    def wanders(self) -> bool:
        return self.wander.usual > WANDERING * self.noise

    def is_idle(self) -> bool:
        """Whether the series is at 0, and nothing more was expected of it."""
        return self.value == 0 and self.lowest >= 0 and self.expected() < self.noise

    def is_within_range(self) -> bool:
        """Whether the latest value is among those before it, or near them."""
        margin = (self.highest - self.lowest) / 4
        return self.lowest - margin < self.value < self.highest + margin

    def age(self) -> float:
        return max(float(self.time - self.born), self.pace)

    def coarseness(self) -> float:
        """The grain. A series that has only been 0 is taken to count something rare."""
        return 1.0 if not self.grain and self.baseline.mean == 0 else self.grain

    @inlined
    def meet(self, grid: Grid, y: float, effect: float, judged: Judgement) -> None:
        """Set a reading beside what is normal. Features account for `effect` of it."""
        self.count += 1
        change_before = self.change
        self.elapsed, self.change = float(grid.time - self.time), y - self.value
        self.time, self.value, self.effect = grid.time, y, effect
        if grid.step and self.count > 1:
            self.local, self.pace = grid.anchor + grid.position * grid.step, grid.step
        else:
            self._find_pace()
        if not self.profile.holds(self.local):
            self._turn_profile()
        level = self.baseline.after(self.elapsed, self.pace)
        self.season = self.profile.at(self.local)
        if self.lowest >= 0:
            self.season = max(self.season, -max(level, 0.0))
        self.residual = y - effect - self.season - level
        self.forecast = y if math.isnan(judged.forecast) else judged.forecast
        self.error = self._borne_out(y - self.forecast, self.change - change_before)
        calmness = (self.noise + self.grain) / (judged.usual_error() + self.grain)
        self.calmness = min(max(calmness, LEAST_CALMNESS), MOST_CALMNESS)

    @inlined
    def learn(self) -> None:
        y, surprise = self.value, self.residual - self.recent
        self.recent = self.residual if self.settling else self.recent + RECENT_RATE * surprise
        self.lowest, self.highest = min(self.lowest, y), max(self.highest, y)
        self.profile.add(y - self.effect, self.troubled)
        if self.troubled or self.count < 1:
            return
        self.refine(self.change)
        outlying = self.residual - clipped(self.residual, self.wander.limit)
        self.baseline.add(y - self.effect - self.season - outlying)
        self.swing.add(self.height())
        self.wander.add(self.residual)
        self.model_error.add(y - self.forecast)
        self.recent_error.add(surprise)
        self.waiting += 1
        if self.waiting >= BATCH or self.waiting * BATCH > self.baseline.line.count:
            self._learn_waiting()

    def refine(self, change: float) -> None:
        """Let a change show how fine the grain is."""
        if (abs(change) < self.grain or not self.grain) and change:
            self.grain = abs(change)

    def accept_level(self, distance: float, is_new_trend: bool) -> None:
        self.baseline.move(distance)
        self.profile.level += distance
        self.residual, self.recent = self.residual - distance, self.recent - distance
        if is_new_trend:
            if self.waiting:
                self._learn_waiting()
            self.baseline.restart(self.expected() - self.season - self.effect)

    def accept_noise(self, noise: float) -> None:
        self.noise = noise
        for size in (self.swing, self.wander, self.model_error, self.recent_error):
            size.set(max(size.usual, noise))

    def _borne_out(self, error: float, bend: float) -> float:
        """A model that has followed a fault errs when that ends, and again a period later."""
        if self.recent_error.usual < RIVAL * self.model_error.usual or self.troubled:
            return lesser(error, self.residual - self.recent)
        return clipped(error, BEND * abs(bend))

    @seldom
    def _find_pace(self) -> None:
        self.local, interval = self.time, max(self.elapsed, 1.0)
        if self.count > 1:
            self.pace += PACE_RATE * (min(interval, CLIP * self.pace) - self.pace)
        else:
            self.born, self.pace = self.time, interval if self.count > 1 - FIRST else 1.0
            self.elapsed = self.change = 0.0
            self.baseline.restart(self.value - self.effect)

    @inlined
    def _turn_profile(self) -> None:
        profile, baseline, trust = self.profile, self.baseline, self.profile.trust
        slope = baseline.trust * baseline.line.slope
        profile.turn(self.local, self.pace, slope, self.value - self.effect)
        if profile.trust > trust and self.age() < FIRST_DAYS:
            # The baseline has seen an uneven part of the cycle, and the profile all of it.
            baseline.mean += (profile.trust - trust) * (profile.centre() - baseline.mean)

    @seldom
    def _learn_waiting(self) -> None:
        added, self.waiting = self.waiting, 0
        self.learned += added
        least = max(RESOLUTION * abs(self.value), SMALLEST)
        self.baseline.learn(added, self.pace, self.grain + least)
        for size in (self.swing, self.wander, self.model_error, self.recent_error):
            size.learn(added, float(self.learned), self.grain + least)
        self.noise = max(min(self.model_error.usual, self.recent_error.usual), least)
        self.recent += TINY


def new_normal(sensitivity: float) -> Normal:
    return Normal(
        keenness=math.sqrt(sensitivity),
        baseline=Baseline(line=new_line()),
        profile=new_profile(),
        swing=Size(),
        wander=Size(),
        model_error=Size(),
        recent_error=Size(),
    )
