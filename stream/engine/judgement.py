"""The interval around a standing forecast, and the judgement of the value that then comes."""

import math
from typing import Any, Final

from stream.engine.alarm import GAUSSIAN_LIMIT, Alarm, Rarity, new_rarity
from stream.engine.band import Band, new_band
from stream.engine.clock import Grid
from stream.engine.counts import Counts
from stream.engine.errors import Accuracy, Scale, echoed
from stream.engine.motion import Motion
from stream.engine.rhythm import Rhythm, new_rhythm
from stream.engine.settings import Plan
from stream.models.core import State, inlined, seldom

FEWEST_ERRORS = 8
"""No alarm is raised on fewer."""
WIDEST_GAP = 24
"""The interval widens with the steps missed, as a random walk's would, up to this many."""
INTERVAL_DOUBT, ALARM_DOUBT = 3.0, 12.0
"""How much a scale that rests on few errors widens the interval, and the alarm's limit."""
BRIEF = 5
"""The first readings of an excursion count as one outlier, however large they are."""
OVERSHOOT = 2.0
"""A model that is getting over an outlier may be wrong by this many times its size."""
SUDDEN = 1.5
"""A change of the rhythm by this factor begins or ends loud hours."""
QUIET_KEPT = 0.9
"""Loud hours may end in stages, and each leaves this much of the noise from before them."""
STEEPEST = 2.0
"""How fast a series may move of its own accord, in units of its mean pace."""


class Judgement(State):
    """The part of a track that knows no model, only its forecasts and their errors.

    Sizes are in units of the `rhythm`, so the scales hold for any time of day. `scale` follows all
    errors, and sets the interval. `noise` leaves out those that are the model's own fault, and
    sets the alarm: an outlier misleads a model, but should not hide the next one.

    An outlier begins an excursion. The series is `shifted` from where it was `before_outlier`
    until it comes back, or the `echo`, the fading size of the errors since, has died away.
    """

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
    shifted_for: int = 0
    echo: float = 0.0
    quiet_noise: float = 0.0
    score: float = math.nan
    anomaly: bool = False
    accuracy: Accuracy
    scale: Scale
    noise: Scale
    band: Band
    rarity: Rarity
    alarm: Alarm
    motion: Motion
    counts: Counts
    rhythm: Rhythm

    def usual_error(self) -> float:
        """The mean size of an error at the standing forecast's time, in the series' units.

        Outliers, and the errors of a model that is getting over one, barely raise it.
        """
        return self.noise.usual() * self._unit()

    @inlined
    def surround(self, grid: Grid, t: int, missed: int, was_warming: bool) -> None:
        """Set the interval of the standing forecast, which is for position `t`."""
        if was_warming and not self.warming:
            # The stand-in's errors say little about the model's.
            self.scale.count = self.noise.count = min(self.scale.count, FEWEST_ERRORS)
        missed -= grid.closures.excused
        self.widening = math.sqrt(1 + min(missed, WIDEST_GAP)) if missed > 0 else 1.0
        self._keep_time(grid.anchor + t * grid.step, grid.step)
        reach = self.scale.recent() * self.scale.caution(INTERVAL_DOUBT) * self._unit()
        reach *= self.band.margin(self.rhythm.block)
        lower = self.forecast - reach * self.band.below.value
        is_signed = self.was_negative or self.forecast < 0
        self.lower = self.bounded(lower if is_signed else max(lower, 0.0))
        upper = self.forecast + reach * self.band.above.value
        # The scale dwindles between rare events, but the next is no less likely for that.
        expects_one = self.counts.limit > 0 and self.counts.mean > self.band.tail
        self.upper = self.bounded(max(upper, 1.0) if expects_one else upper)

    @inlined
    def judge(self, y: float) -> None:
        """Score a value against the standing forecast."""
        if not self.noise.count:
            # A snapshot of format 1 has only the one scale.
            self.noise.start_as(self.scale)
        if math.isnan(self.forecast):
            self.scale.guess(y)
            return
        error = y - self.forecast
        self.accuracy.add(y, error, y - self.last)
        self.band.add(y < self.lower, y > self.upper, self.rhythm.block)
        self.rhythm.add(abs(error) / self.widening if self.widening > 1 else abs(error))
        self._score(y, abs(error) / self._unit())
        self.motion.add(self._change(y), error)

    def bounded(self, value: float) -> float:
        return min(max(value, self.least), self.most)

    @inlined
    def _keep_time(self, local: int, step: int) -> None:
        """Turn the rhythm, and restore the noise when loud hours end.

        If it shrank during them, their factor was too large. Quiet hours are no quieter for that.
        """
        before = self.rhythm.factor
        self.rhythm.turn_to(local, step)
        if self.rhythm.factor > SUDDEN * before:
            self.quiet_noise = self.noise.slow
        elif SUDDEN * self.rhythm.factor < before:
            self.noise.slow = max(self.noise.slow, self.quiet_noise)
            self.quiet_noise *= QUIET_KEPT

    def _unit(self) -> float:
        return self.widening * self.rhythm.factor

    def _change(self, y: float) -> float:
        """The change for each step since the last value."""
        return (y - self.last) / self.widening**2 if self.widening > 1 else y - self.last

    @inlined
    def _score(self, y: float, size: float) -> None:
        """Set `score` and `anomaly`, and let the scales learn."""
        limit = self._limit()
        threshold = self.alarm.threshold(limit)
        is_return = self.shifted and self._is_back(y, threshold)
        # While a model gets over an outlier, its middling errors are suspect too.
        is_large = size > min(threshold, limit / 2 if self.echo > limit else limit)
        surprise = self._surprise(y, size, is_return) if is_large else size
        relative = surprise / self.noise.usual()
        self.score = self.rarity.score(relative)
        self.rarity.add(relative)
        is_outlier = surprise > threshold and not self._is_mere_skew(y, surprise / threshold)
        self.echo = max(echoed(self.echo), size if size > limit else 0.0)
        if is_outlier or self.shifted:
            is_outlier = self._follow_excursion(y, threshold, is_outlier, is_return)
        self.anomaly = self.alarm.add(is_outlier and not self.warming)
        self._learn_scales(y, size, surprise, limit, is_return)

    @inlined
    def _limit(self) -> float:
        """The size beyond which an error is an outlier, at a sensitivity of 1."""
        if self.accuracy.count <= FEWEST_ERRORS:
            return math.inf
        by_errors = self.noise.usual() * self.rarity.limit() * self.noise.caution(ALARM_DOUBT)
        if not self.counts.limit:
            return by_errors
        by_counts = self.counts.limit / self.rhythm.factor
        foresees_events = self.forecast >= self.last + 1
        return max(by_counts, by_errors) if foresees_events else by_counts

    @seldom
    def _is_mere_skew(self, y: float, excess: float) -> bool:
        """Whether a count that is `excess` times the threshold is ordinary but for its skew."""
        discount = self.counts.discount(y, self.forecast, self.usual_error())
        return excess * discount * self.rarity.limit() < GAUSSIAN_LIMIT

    def _is_back(self, y: float, threshold: float) -> bool:
        """Whether a value is back where its excursion began, or has leapt most of the way."""
        return abs(y - self.before_outlier) < max(threshold * self._unit(), abs(y - self.last) / 2)

    @seldom
    def _surprise(self, y: float, size: float, is_return: bool) -> float:
        """The part of a large error that is the series' doing, and not the model's."""
        if is_return or 0 < y < self.counts.limit * self.alarm.tolerance:
            return min(size, self.noise.usual())
        is_echo = size < OVERSHOOT * self.echo
        is_smooth = self.motion.count > FEWEST_ERRORS and self.motion.bend <= self.usual_error()
        if not (is_echo or is_smooth):
            return size
        return min(size, self.motion.novelty(self._change(y), y - self.forecast) / self._unit())

    @seldom
    def _follow_excursion(
        self, y: float, threshold: float, is_outlier: bool, is_return: bool
    ) -> bool:
        """Return whether a value counts towards the alarm's persistence.

        Many models follow a fall at once, and err only on its first value. So for the length of
        the window a value also counts if it is still far from where the series was.
        """
        self.shifted_for += 1
        if is_outlier and not (self.shifted and self.alarm.outliers & 1):
            is_misled = abs(self.motion.error) > threshold * self._unit() and not self.shifted
            self.before_outlier = self.last if is_misled else self.forecast
            self.shifted, self.shifted_for = True, 0
        is_recent = self.shifted_for < self.alarm.window
        self.shifted = is_outlier or (not is_return and (is_recent or self.echo > threshold))
        wander = STEEPEST * self.shifted_for * max(self.motion.pace - self.usual_error(), 0.0)
        is_away = abs(y - self.before_outlier) > threshold * self._unit() + wander
        return is_outlier or (self.shifted and is_recent and is_away)

    @inlined
    def _learn_scales(
        self, y: float, size: float, surprise: float, limit: float, is_return: bool
    ) -> None:
        if size > limit:
            widest = max(limit, self.scale.usual() * self.rarity.limit())
            size = min(size, widest) if is_return else self.scale.tamed(size, widest)
        if surprise > limit:
            is_same_event = self.shifted and 0 < self.shifted_for < BRIEF
            surprise = self.noise.usual() if is_same_event else self.noise.tamed(surprise, limit)
        self.scale.add(y, size)
        self.noise.add(y, surprise)
        self.counts.add(y, max(limit, surprise) * self._unit())


def first_judgement(plan: Plan) -> dict[str, Any]:
    """The parts of a judgement before any value."""
    needed, window = plan.needed_and_window
    return {
        "accuracy": Accuracy(),
        "scale": Scale(),
        "noise": Scale(),
        "band": new_band(plan.level),
        "rarity": new_rarity(),
        "alarm": Alarm(needed=needed, window=window, tolerance=1 / plan.sensitivity),
        "motion": Motion(),
        "counts": Counts(),
        "rhythm": new_rhythm(),
    }
