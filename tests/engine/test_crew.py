import multiprocessing
import os
import threading

import numpy as np
import pytest

from stream import Engine, Observations, Settings
from stream.engine.crew import Crew

SERIES, HOUR = 8192, 3_600_000_000


def hour(number):
    return Observations.of(np.arange(SERIES), np.full(SERIES, number * HOUR), np.full(SERIES, 7.0))


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_an_engine_that_has_used_its_threads_goes_on_in_a_forked_child():
    engine = Engine(Settings(model="naive", step="1h"), threads=2)
    engine.process(hour(0))

    def go_on():
        assert (engine.process(hour(1)).results.rows["forecast"] == 7).all()

    child = multiprocessing.get_context("fork").Process(target=go_on)
    child.start()
    child.join(20)
    ending = child.exitcode
    child.kill()
    assert ending == 0


@pytest.mark.parametrize("count", [1, 3, 97, 5000])
def test_threads_learn_each_reading_once_however_the_series_divide_among_them(count):
    hours, series = np.divmod(np.arange(30_000), count)
    readings = Observations.of(series, hours * HOUR, hours)
    rows = Engine(Settings(model="naive", step="1h"), threads=3).process(readings).results.rows
    assert (rows["forecast"][count:] == hours[count:] - 1).all()
    assert (rows["next_forecast"] == hours).all()


@pytest.mark.skipif(
    not hasattr(os, "sched_getaffinity") or len(os.sched_getaffinity(0)) < 2,
    reason="it takes two processors that can be chosen",
)
def test_a_helper_leaves_one_processor_to_the_caller_only_while_that_works():
    crew, allowed, met, seen = Crew(2), os.sched_getaffinity(0), threading.Barrier(2), {}

    def work():
        seen[threading.get_native_id()] = os.sched_getaffinity(0)
        met.wait(20)

    for _ in range(2):  # The first run starts the helper.
        crew.run(work, 2)
    assert seen.pop(threading.get_native_id()) == allowed
    [(helper, its_own)] = seen.items()
    assert len(allowed - its_own) == 1
    assert os.sched_getaffinity(helper) == allowed
