"""The watch over one series: its detectors, and how what they see becomes one incident.

A series has one fault at a time, beside its limits. A detector begins it; it is told, as a case,
once its kind is plain and it has persisted; and it ends when the series is back, when it has
become the new normal, or when a far worse one takes over.
"""

import math
from typing import Final

from stream.engine.clock import Grid
from stream.engine.incidents.baseline import new_line
from stream.engine.incidents.case import (
    BACK,
    DRIFT,
    KINDS,
    MISSED,
    NEW_NORMAL,
    NOISE,
    OVERTAKEN,
    SHIFT,
    SPIKE,
    STRANGE,
    STUCK,
    Case,
    Persistence,
)
from stream.engine.incidents.diagnosis import diagnose
from stream.engine.incidents.fault import PLAIN, Fault
from stream.engine.incidents.level import KEPT, Level, new_level
from stream.engine.incidents.limit import Limit, Trend
from stream.engine.incidents.noise import Noise, new_noise
from stream.engine.incidents.normal import Normal, new_normal
from stream.engine.incidents.review import Review
from stream.engine.incidents.routine import Routine, new_routine
from stream.engine.incidents.settings import IncidentSettings
from stream.engine.incidents.situations import Situations, new_situations
from stream.engine.incidents.spike import Spike, new_spike
from stream.engine.incidents.stuck import Stuck
from stream.engine.judgement import Judgement
from stream.models.core import State, inlined, seldom

NEAR_FORMER = 0.25
"""A series is back at its former level within this share of the way there."""


class Watch(State):
    """With `news`, the loop leaves the series after this reading, for a `Reporter` to take it."""

    muted: Final[int]
    """A bit for each cause that is not told."""
    news: bool = False
    effect: float = 0.0
    """The part of the coming value that features account for, and that is no fault."""
    normal: Normal
    review: Review
    spike: Spike
    level: Level
    noise: Noise
    stuck: Stuck
    situations: Situations
    routine: Routine
    limit: Limit
    fault: Fault
    persistence: Persistence
    case: Case
    former: float = 0.0
    """The way back to the last normal level, whose return is no fault."""

    def see(self, grid: Grid, y: float, judged: Judgement) -> None:
        """Take in a value that has been judged, and not yet learned."""
        normal = self.normal
        normal.meet(grid, y, self.effect, judged)
        self.limit.see(normal)
        if normal.count > 0:
            self._detect(normal, self.fault)
        normal.learn()
        self.news = self.case.is_news or self.limit.case.is_news

    @seldom
    def _review(self, normal: Normal, review: Review) -> None:
        review.begin(normal)
        self.spike.review(normal, review)
        self.level.review(normal, review)
        self.noise.review(normal, review)
        self.stuck.review(review)
        self.situations.review(normal, self.spike.value.extent())
        review.end()

    @inlined
    def _detect(self, normal: Normal, fault: Fault) -> None:
        if self.review.is_due(normal):
            self._review(normal, self.review)
        is_missed = self.routine.see(normal, self.review)
        sudden, gradual = self.spike.see(normal), self.level.see(normal, self.routine.is_due)
        is_noisy, is_stuck = self.noise.see(normal), self.stuck.see(normal)
        is_strange = self.situations.see(normal)
        normal.settling = False
        fault.note(normal)
        if fault.is_active or sudden or gradual or is_noisy or is_stuck or is_strange or is_missed:
            self._respond(sudden, gradual, is_noisy, is_stuck, is_strange, is_missed)

    @seldom
    def _respond(
        self,
        sudden: float,
        gradual: float,
        is_noisy: bool,
        is_stuck: bool,
        is_strange: bool,
        is_missed: bool,
    ) -> None:
        """Begin, follow or tell a fault, given what each detector has seen."""
        normal, fault = self.normal, self.fault
        if (self.stuck.run > 1 and not self.stuck.is_known) or normal.is_idle():
            # A value that stands still departs from nothing. It may turn out to be stuck.
            sudden, gradual, is_noisy = 0.0, 0.0, False
        if normal.profile.is_unsure and normal.is_within_range():
            # This hour has only been seen during a fault, which may be what the series does daily.
            sudden, gradual, is_noisy, is_strange = 0.0, 0.0, False, False
        if self.routine.is_due or is_missed:
            gradual, is_strange = 0.0, False
        if not fault.is_active or self._follow(normal, fault, sudden, is_stuck):
            if is_stuck:
                self._begin(STUCK, 1.0, self.stuck.since)
            elif sudden:
                self._begin(SPIKE, sudden, fault.surprised_at)
            elif gradual:
                self._begin(DRIFT, gradual, self.level.crossed)
            elif is_noisy and self.noise.is_evident():
                self._begin(NOISE, 1.0, self.noise.since)
            elif is_strange:
                self._begin(
                    STRANGE, math.copysign(1.0, normal.residual - normal.recent), normal.time
                )
            elif is_missed:
                self._begin(MISSED, -1.0, self.routine.missed_since)
        fault.has_persisted |= self.persistence.is_met()
        if fault.is_active and fault.has_persisted and not (fault.is_told or self.case.is_news):
            self._tell(normal, fault)
        normal.troubled = fault.is_active and fault.cause != MISSED

    def _begin(self, cause: int, strength: float, since: int) -> None:
        normal = self.normal
        is_back_to_former = abs(normal.residual - self.former) < NEAR_FORMER * abs(self.former)
        if cause <= DRIFT and is_back_to_former:
            normal.accept_level(self.former, False)
            self.former, normal.settling = 0.0, True
            return
        self.fault.begin(normal, cause, strength, since)
        self.persistence.amiss = 1

    def _follow(self, normal: Normal, fault: Fault, sudden: float, is_stuck: bool) -> bool:
        """Follow the fault by a reading. Returns whether another takes over."""
        if fault.cause == STUCK:
            is_amiss = self.stuck.is_known
        elif fault.cause == NOISE:
            is_amiss = self.noise.lasts(normal)
        elif fault.cause == MISSED:
            is_amiss = self.routine.missed > 0
        else:
            is_amiss = fault.is_away(normal)
        fault.count(normal, is_amiss)
        self.persistence.add(is_amiss)
        normal.settling = not is_amiss
        if self._is_overtaken(normal, fault, sudden, is_stuck):
            self._end(OVERTAKEN)
            return True
        if fault.is_over(normal) and (fault.is_told or not self.persistence.amiss):
            self._end(BACK)
        elif fault.is_normal(normal):
            self._accept(normal, fault)
            self._end(NEW_NORMAL)
        return False

    def _is_overtaken(self, normal: Normal, fault: Fault, sudden: float, is_stuck: bool) -> bool:
        if is_stuck:
            return fault.age > self.stuck.run + KEPT // 2 or not fault.is_told
        if not sudden or fault.cause == STUCK:
            return False
        if fault.cause == NOISE:
            return abs(normal.error) > PLAIN * self.noise.size
        if fault.cause == MISSED:
            return self.routine.missed > 0
        return fault.is_dwarfed_by(normal) or fault.turns_grave(normal, sudden)

    def _end(self, ending: int) -> None:
        self.fault.is_active = False
        if self.fault.is_grave():
            self.noise.evidence = 0.0  # Its errors say nothing of the noise.
        self.normal.settling = True
        self.review.note_recovery(self.normal, ending == NEW_NORMAL)
        if self.case.is_open and self.fault.cause <= DRIFT:
            self.case.furthest = self.fault.furthest
        self.case.close(ending, self.fault.calm_since)

    def _accept(self, normal: Normal, fault: Fault) -> None:
        """Take the series as it is now for normal."""
        if fault.cause == NOISE:
            normal.accept_noise(self.noise.size)
        elif fault.cause != MISSED:
            self.former = -normal.recent
            normal.refine(normal.recent)
            normal.accept_level(normal.recent, fault.cause == DRIFT or normal.baseline.trust > 0)

    def _tell(self, normal: Normal, fault: Fault) -> None:
        """Open the fault's case, if it is time to."""
        is_nameless = fault.cause <= DRIFT and fault.age < KEPT and not fault.is_named
        if is_nameless and not diagnose(fault, normal, self.level, self.noise):
            return
        if self.muted >> fault.cause & 1:
            return
        fault.is_told, case, limit = True, self.case, self.limit.case
        if limit.is_open and (limit.opened >= fault.since or fault.cause == DRIFT):
            return
        since = max(fault.since, case.ended) if case.ending else fault.since
        value = fault.furthest if fault.cause == SPIKE else fault.value
        case.open(normal, fault.cause, since, value, fault.expected)
        case.is_critical = fault.cause <= SHIFT and fault.is_grave()
        case.detail = normal.age() if fault.is_record else 0.0
        if fault.cause == NOISE:
            case.detail = self.noise.growth(normal)
        elif fault.cause == MISSED:
            case.expected = fault.value + self.routine.missed


def new_watch(settings: IncidentSettings) -> Watch:
    needed, window = settings.needed_and_window
    lasting, within = settings.new_normal_after, settings.warn_within
    above, below = settings.limit_above, settings.limit_below
    if "limit" in settings.mute:
        above = below = None
    return Watch(
        muted=sum(1 << cause for cause, kind in enumerate(KINDS) if kind in settings.mute),
        normal=new_normal(settings.sensitivity),
        review=Review(),
        spike=new_spike(),
        level=new_level(),
        noise=new_noise(),
        stuck=Stuck(),
        situations=new_situations(),
        routine=new_routine(),
        limit=Limit(
            above=math.inf if above is None else above,
            below=-math.inf if below is None else below,
            within=within.typical if within else 0,
            case=Case(),
            persistence=Persistence(needed=needed, window=window),
            trend=Trend(line=new_line()),
        ),
        fault=Fault(lasting=lasting.typical if lasting else 0),
        persistence=Persistence(needed=needed, window=window),
        case=Case(),
    )
