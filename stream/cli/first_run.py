"""Shortens a first run, by sharing the compiling with a second process.

Numba compiles under one lock, so threads would not help. Each process takes the next job whenever
it is free, and the results meet in the disk cache. Whatever is missed is compiled when first used.
"""

import gc
import os
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from stream.engine.advance import advance
from stream.engine.batch import Observations
from stream.engine.engine import Engine
from stream.engine.features.almanac import Almanac
from stream.engine.outlook import Seer
from stream.engine.series import Roster
from stream.engine.settings import Settings
from stream.models.core.duration import HOUR
from stream.models.core.jit import awaits_caching
from stream.models.core.mistakes import is_ours
from stream.models.registry import Spec

# A job is one of these, or else a model's spec.
FEATURES, HORIZON, OUTLOOK = "features", "horizon", "outlook"
_LARGEST_MODEL = "auto"


def processors() -> int:
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1


def compile_side_by_side(
    settings: Settings,
    outlook: bool = False,
    more_models: Sequence[Spec] = (),
    meanwhile: Callable[[], None] | None = None,
) -> None:
    """On a first run, compile what these settings need; with `outlook`, `Engine.forecast` too.

    `meanwhile` is other slow work of this process, which the second one can then make up for.
    """
    if processors() < 2 or not awaits_caching(advance):
        return
    jobs = list(_jobs_for(settings, outlook, more_models))
    tickets, dispenser = os.pipe()
    os.write(dispenser, bytes(range(len(jobs))))
    os.close(dispenser)
    command, quiet = [sys.executable, "-P", "-m", __name__, *jobs], subprocess.DEVNULL
    with subprocess.Popen(command, stdin=tickets, stdout=quiet, stderr=quiet) as other:
        try:
            _compile_engine()
            if meanwhile:
                meanwhile()
            _work(jobs, tickets)
            other.wait()
        finally:
            other.kill()
            os.close(tickets)


def _jobs_for(settings: Settings, outlook: bool, more_models: Sequence[Spec]) -> Iterator[str]:
    """Long jobs come before short ones, so that the two processes end together."""
    plans = settings.plans
    specs = [*(spec for plan in plans for spec in plan.model), *more_models]
    models = {each.model.name: each.identity for each in specs if is_ours(each.model.__module__)}
    if outlook or any(plan.horizon != 1 for plan in plans):
        yield HORIZON  # It comes first because the outlook needs it, and would compile it again.
    if _LARGEST_MODEL in models:
        yield models.pop(_LARGEST_MODEL)
    if any(plan.feature or plan.holidays or plan.events for plan in plans):
        yield FEATURES
    if outlook:
        yield OUTLOOK
    yield from reversed(models.values())  # The catalog goes from small models to large.


def _work(jobs: Sequence[str], tickets: int) -> None:
    """A ticket is a job's number, as one byte in a pipe, so only one process can get it."""
    while ticket := os.read(tickets, 1):
        _compile(jobs[ticket[0]])


def _compile_engine() -> None:
    Engine(Settings(model="naive")).process(Observations.of("", [0], [0.0]))


def _compile(job: str) -> None:
    """Making a series compiles its parts, which may differ once it has a step."""
    parts: dict[str, Any] = {FEATURES: {"feature": ["x"]}, HORIZON: {"horizon": 2}, OUTLOOK: {}}
    settings = Settings(**{"model": "naive"} | parts.get(job, {"model": job}))
    roster = Roster(settings.plans[-1], Almanac())
    roster.new("", 0)
    series = roster.new("", HOUR)
    if job == OUTLOOK:
        Seer(roster, 1).look("", series)


if __name__ == "__main__":
    gc.disable()  # It would take a fifth of the time, and this process is soon over.
    _work(sys.argv[1:], sys.stdin.fileno())
    os._exit(0)
