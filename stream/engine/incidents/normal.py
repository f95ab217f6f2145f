"""What is normal for a series, and how its latest reading stands to that."""

import math
from typing import Final

from stream.engine.clock import Grid
from stream.engine.incidents.baseline import Baseline, clipped
from stream.engine.incidents.rhythm import Rhythm, lesser
from stream.engine.judgement import Judgement
from stream.models.core import State, inlined
from stream.models.core.duration import DAY

FIRST = 4
"""The readings that are passed over, as a device's first are often junk."""
WARM = 32
"""The readings after those, before which nothing counts as a fault."""
REVIEW = 16
"""The readings between two reviews of what is familiar."""
SPREAD_SPAN = 300.0
CLIP = 6.0
FIRST_DAYS = 2.0 * DAY
CHECK = 1.0
BEND = 1.5
WANDERING = 1.5
RECENT_RATE = 0.25
RIVAL = 3.0
"""The recent level checks a model's error if its own errors are at most this many times larger."""
INTERVAL = 2.45
"""The reach of a 95% interval, in mean absolute errors."""
LOCAL_SHARE = 0.6
LEAST_CALM = 0.8
MOST_CALM = 1.5
RESOLUTION, SMALLEST = 1e-9, 1e-30


class Normal(State):
    """A baseline plus the daily rhythm, with the usual size of what they and the model leave.

    A model follows a fault within a few readings. This learns nothing while the series is
    `troubled`, so it still knows what the series should be. Sizes are mean absolute values.
    """

    keenness: Final[float]
    baseline: Baseline
    rhythm: Rhythm
    count: int = -FIRST
    born: int = 0
    recovered_at: int = 0
    pace: float = 0.0
    """The usual time between readings."""
    model_noise: float = 0.0
    recent_noise: float = 0.0
    naive_noise: float = 0.0
    noise: float = SMALLEST
    wander: float = 0.0
    """The size of the residual, which is about the noise unless the series wanders."""
    swing: float = 0.0
    """The size of the height above the baseline, with the rhythm left in."""
    grain: float = 0.0
    """The smallest change seen, which is 1 for counts; 0 before any."""
    extent: float = 0.0
    """From the usual low to the usual high."""
    lowest: float = math.inf
    highest: float = -math.inf
    recent: float = 0.0
    """The residual, smoothed over a few readings."""

    time: int = 0
    local: int = 0
    elapsed: float = 0.0
    value: float = 0.0
    change: float = 0.0
    forecast: float = 0.0
    season: float = 0.0
    residual: float = 0.0
    error: float = 0.0
    """The model's error, as far as the recent level bears it out."""
    calmness: float = 1.0
    """The usual interval's width over the present one's."""

    troubled: bool = False
    settling: bool = False
    """Whether a fault has just let up, so that smoothed signals should drop it."""
    on_schedule: bool = False
    has_recovered: bool = False
    """Whether a habit has been kept, and whether a fault has ended, since the last review."""

    def expected(self) -> float:
        return self.value - self.residual

    def height(self) -> float:
        return self.residual + self.season

    def is_due(self) -> bool:
        """Whether to review what is familiar."""
        return self.count % REVIEW == 0 or self.has_recovered

    def is_warm(self) -> bool:
        return self.count > WARM

    def wanders(self) -> bool:
        return self.wander > WANDERING * self.noise

    def age(self) -> float:
        return max(float(self.time - self.born), self.pace)

    @inlined
    def meet(self, grid: Grid, y: float, judged: Judgement) -> None:
        """Set a reading beside what is normal."""
        self.count += 1
        bend = abs(y - self.value - self.change)
        self.elapsed, self.change = float(grid.time - self.time), y - self.value
        self.time, self.value = grid.time, y
        self.local = grid.anchor + grid.position * grid.step if grid.step else grid.time
        if self.count <= 1:
            self.born, self.pace = grid.time, max(self.elapsed, 1.0)
            self.baseline.restart(y)
            self.elapsed = self.change = 0.0
        if grid.step:
            self.pace = grid.step
        else:
            self.pace += (min(max(self.elapsed, 1.0), CLIP * self.pace) - self.pace) / REVIEW
        self._follow_rhythm()
        self.residual = y - self.baseline.after(self.elapsed, self.pace) - self.season
        self.forecast = y if math.isnan(judged.forecast) else judged.forecast
        self.error = y - self.forecast
        # A model that has followed a fault errs when it ends, and often again a period later.
        if self.recent_noise < RIVAL * self.model_noise or self.troubled:
            self.error = lesser(self.error, CHECK * (self.residual - self.recent))
        else:
            self.error = clipped(self.error, BEND * bend)
        reach = max(judged.upper - self.forecast, self.forecast - judged.lower) / INTERVAL
        local = LOCAL_SHARE * reach + (1 - LOCAL_SHARE) * self.noise if reach > 0 else self.noise
        local = min(max(local, self.noise / MOST_CALM), self.noise / LEAST_CALM)
        self.calmness = (self.noise + self.grain) / (local + self.grain)

    @inlined
    def _follow_rhythm(self) -> None:
        rhythm, baseline, trust = self.rhythm, self.baseline, self.rhythm.trust
        self.season = rhythm.at(self.local, self.pace, baseline.trust * baseline.line.slope)
        if rhythm.trust > trust and self.age() < FIRST_DAYS:
            # The baseline has seen an uneven part of the cycle, and the rhythm all of it.
            baseline.mean += (rhythm.trust - trust) * (rhythm.level + rhythm.middle - baseline.mean)

    @inlined
    def learn(self) -> None:
        y, surprise = self.value, self.residual - self.recent
        self.recent = self.residual if self.settling else self.recent + RECENT_RATE * surprise
        self.lowest, self.highest = min(self.lowest, y), max(self.highest, y)
        self.rhythm.add(y, not self.troubled)
        if self.troubled or self.count < 1:
            return
        self.refine(self.change)
        self.baseline.add(y - self.season, CLIP * (self.wander + self.grain), self.pace)
        rate, least = 1 / min(self.count, SPREAD_SPAN), max(RESOLUTION * abs(y), SMALLEST)
        self.wander = self._sized(self.wander, self.residual, rate, least)
        self.swing = self._sized(self.swing, self.height(), rate, least)
        self.model_noise = self._sized(self.model_noise, y - self.forecast, rate, least)
        self.recent_noise = self._sized(self.recent_noise, surprise, rate, least)
        self.naive_noise = self._sized(self.naive_noise, self.change, rate, least)
        self.noise = min(self.model_noise, self.recent_noise, self.naive_noise)

    def _sized(self, size: float, sample: float, rate: float, least: float) -> float:
        limit = CLIP * (size + self.grain) if self.count >= REVIEW else math.inf
        return size + rate * (max(min(abs(sample), limit), least) - size)

    def refine(self, change: float) -> None:
        if change and (abs(change) < self.grain or not self.grain):
            self.grain = abs(change)

    def coarseness(self) -> float:
        """The grain. A series that has only been 0 is taken to count something rare."""
        return 1.0 if not self.grain and self.baseline.mean == 0 else self.grain

    def move(self, distance: float) -> None:
        """Take another level as normal."""
        self.baseline.move(distance)
        self.rhythm.level += distance
        self.residual -= distance
        self.recent -= distance
