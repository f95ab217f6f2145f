"""Shortens a first run, by compiling the engine in another process while this one does the models.

Numba compiles under one lock, so threads would not help. The two meet through its disk cache.
"""

import gc
import os
import subprocess
import sys
from collections.abc import Callable

from stream.engine.accuracy import Tally
from stream.engine.advance import advance
from stream.engine.batch import Observations
from stream.engine.engine import Engine
from stream.engine.settings import Settings
from stream.models.core.jit import awaits_caching, slow_start
from stream.models.core.layout import Layout


def processors() -> int:
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1


def compile_side_by_side(settings: Settings, meanwhile: Callable[[], None] | None = None) -> None:
    """If the other process fails, this one compiles the rest when it needs it."""
    if processors() < 2 or not awaits_caching(advance):
        return
    slow_start.say()
    quiet = subprocess.DEVNULL
    command = [sys.executable, "-P", "-m", __name__]
    with subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet) as other:
        try:
            for plan in settings.plans:
                for spec in plan.model:
                    Layout(spec.model.start(plan.step))
            if meanwhile:
                meanwhile()
            other.wait()
        finally:
            other.kill()


if __name__ == "__main__":
    gc.disable()  # It would take a fifth of the time, and this process is soon over.
    Tally().add(Engine(Settings(model="naive")).process(Observations.of("", [0], [0.0])).results)
    os._exit(0)
