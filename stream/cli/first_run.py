"""Shortens a first run, by sharing the compiling with a second process.

Numba compiles under one lock, so threads would not help. Each process takes the next job whenever
it is free, and the results meet in the disk cache. Whatever is missed is compiled when first used.
"""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from stream.engine.advance import advance
from stream.engine.batch import Observations
from stream.engine.engine import Engine
from stream.engine.features.almanac import Almanac
from stream.engine.outlook import Seer
from stream.engine.series import Roster
from stream.engine.settings import Settings
from stream.models.core import Duration, Model
from stream.models.core.duration import HOUR
from stream.models.core.jit import awaits_caching
from stream.models.core.layout import Layout
from stream.models.core.mistakes import is_ours

Job = Callable[[], object]
"""Compiles something by using it. It must be fit to pickle."""

_SOME_STEP = Duration(HOUR)


def processors() -> int:
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1


def compile_side_by_side(settings: Settings, *more: Job) -> None:
    """On a first run, compile what these settings need, and do any `more` jobs."""
    if processors() < 2 or not awaits_caching(advance):
        return
    jobs = [*_jobs_for(settings), *more]
    tickets, dispenser = os.pipe()
    os.write(dispenser, bytes(range(len(jobs))))
    os.close(dispenser)
    command, quiet = (
        [sys.executable, "-P", "-m", __name__, pickle.dumps(jobs).hex()],
        subprocess.DEVNULL,
    )
    with subprocess.Popen(command, stdin=tickets, stdout=quiet, stderr=quiet) as other:
        try:
            _compile_engine()
            _work(jobs, tickets)
            other.wait()
        finally:
            other.kill()
            os.close(tickets)


def compile_outlook() -> None:
    """The job for a command that calls `Engine.forecast`."""
    roster = _roster()
    Seer(roster, 1).look("", roster.new("", HOUR))


def _work(jobs: Sequence[Job], tickets: int) -> None:
    """A ticket is a job's number, in one byte of a pipe, so only one process can get it."""
    while ticket := os.read(tickets, 1):
        jobs[ticket[0]]()


def _jobs_for(settings: Settings) -> Iterator[Job]:
    """Long jobs come before short ones, so that the two processes end together."""
    plans, models = settings.plans, {}
    for plan in plans:
        step = plan.step or _SOME_STEP
        for model in (spec.model for spec in plan.model if is_ours(spec.model.__module__)):
            models[model.name] = partial(_compile_model, model, step)
    if "auto" in models:
        yield models.pop("auto")
    if any(plan.feature or plan.holidays or plan.events for plan in plans):
        yield _compile_features
    if any(plan.horizon != 1 for plan in plans):
        yield _compile_horizon
    yield from reversed(models.values())  # The catalog ends with the largest.


def _compile_engine() -> None:
    Engine(Settings(model="naive")).process(Observations.of("", [0], [0.0]))


def _compile_model(model: Model, step: Duration) -> None:
    for each in None, step:  # A series starts with no step, which may call for another state.
        Layout(model.start(each))


def _compile_features() -> None:
    _roster(feature=["x"]).new("", HOUR)


def _compile_horizon() -> None:
    _roster(horizon=2).new("", HOUR)


def _roster(**settings: Any) -> Roster:
    return Roster(Settings(model="naive", **settings).plans[-1], Almanac())


if __name__ == "__main__":
    gc.disable()  # It would take a fifth of the time, and this process is soon over.
    _work(pickle.loads(bytes.fromhex(sys.argv[1])), sys.stdin.fileno())
    os._exit(0)
