import multiprocessing

import numpy as np
import pytest

from stream import Engine, Observations, Settings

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
