"""Brings an engine's series up to the end of their log, so that their forecasts share dates."""

from dataclasses import replace

import numpy as np

from stream.engine.batch import Observations, Outcome
from stream.engine.buckets import Steps
from stream.engine.calendar import zone_named
from stream.engine.engine import Engine
from stream.engine.settings import Plan
from stream.models.core import IntVector
from stream.models.core.duration import DAY
from stream.planning.survey import Survey

_STEPS_COMPARED = 30
_EARLY = 1.5
"""A step is unfinished if its events stop this many times as long before its end as is usual."""
_UNFINISHED = (
    "the log ends partway through its last step, so that step is forecast whole and not learned; "
    "if it is complete, pass --flush"
)
_NO_ORIGIN = -1
"""Marks the empty readings that are made here, and are on no line of the log."""


class Ending:
    """The end of a log that an engine has learned. With `flush`, its last step counts as whole."""

    def __init__(self, engine: Engine, survey: Survey, flush: bool = False) -> None:
        self._engine, self._survey = engine, survey
        plans = engine.settings.plans
        self._last = {name: time for name in engine if (time := engine.last_time(name)) is not None}
        latest = max(self._last.values(), default=0)
        self._times = np.append(survey.times[survey.times < latest], latest)
        may_wait = self._last and not (flush or any(plan.lateness for plan in plans))
        gathering = (_steps_of(plan) for plan in plans if may_wait and plan.aggregate)
        self._is_unfinished = any(_stops_early(self._times, steps) for steps in gathering)

    @property
    def remark(self) -> str | None:
        return _UNFINISHED if self._is_unfinished else None

    def outcomes(self) -> list[Outcome]:
        """Release what the engine holds back. The heartbeats that this takes are not counted."""
        beats = self._heartbeats()
        outcomes = [self._engine.process(beats)]
        if not self._is_unfinished:
            outcomes.append(self._engine.flush())
        refusals = [refusal for outcome in outcomes for refusal in outcome.refusals]
        own = [refusal for refusal in refusals if refusal.origin != _NO_ORIGIN]
        missing = sum(each.missing for each in outcomes) - len(beats) + len(refusals) - len(own)
        first, *rest = (replace(outcome, missing=0, refusals=[]) for outcome in outcomes)
        return [replace(first, missing=missing, refusals=own), *rest]

    def _heartbeats(self) -> Observations:
        """Empty readings move each series' time on, and so fill the steps of a sum with 0."""
        settings, latest = self._engine.settings, int(self._times[-1])
        ends = [self._end_of(plan) for plan in settings.plans]
        names, times = [], []
        for name in dict.fromkeys([*self._engine, *self._survey.names]):
            last = self._last.get(name)
            if (end := ends[settings.plan_index(name)]) is not None:
                # The first of the two waits for the second, as any event does that leaps ahead.
                names += [name, name]
                times += [end, end]
            elif last is None or (self._survey.sparse and last < latest):
                names.append(name)
                times.append(latest)
        beats = Observations.of(names, times, np.full(len(names), np.nan))
        return replace(beats, origin=np.full(len(beats), _NO_ORIGIN))

    def _end_of(self, plan: Plan) -> int | None:
        if not plan.aggregate:
            return None
        latest = int(self._times[-1])
        return latest if self._is_unfinished else int(_steps_of(plan).end_of(latest))


def _steps_of(plan: Plan) -> Steps:
    assert plan.step
    return Steps(how=0, length=plan.step.typical, zone=zone_named(plan.timezone))


def _stops_early(times: IntVector, steps: Steps) -> bool:
    """Whether the last step's events stop much longer before its end than those of earlier ones.

    With no earlier step to compare with, the last is whole if its final day has an event.
    """
    waits: list[int] = []
    place = len(times) - 1
    while place >= 0 and len(waits) <= _STEPS_COMPARED:
        time = int(times[place])
        waits.append(steps.end_of(time) - time)
        place = int(np.searchsorted(times, steps.start_of(time))) - 1
    return waits[0] > _EARLY * max(waits[1:], default=DAY)
