import numpy as np

from tests.engine.feeding import DAY, MINUTE, START, feed


def minutes(*numbers):
    return START + np.array(numbers) * MINUTE


def test_readings_shuffled_within_the_span_give_the_sorted_results():
    rng = np.random.default_rng(0)
    order = np.argsort(np.arange(300) + rng.uniform(0, 5, 300))
    values = rng.normal(size=300)
    shuffled = feed(minutes(*order), values[order], "holt", lateness="5m")
    assert not shuffled.reasons
    np.testing.assert_array_equal(shuffled.upper, feed(minutes(*range(300)), values, "holt").upper)


def test_a_reading_waits_until_its_series_is_a_span_further():
    out = feed(minutes(0, 1, 2, 6), lateness="5m", flush=False)
    assert out.value.tolist() == [0, 1]
    assert out.engine.held == 2


def test_a_reading_beyond_the_span_is_refused_at_once():
    out = feed(minutes(*range(1, 21), 3), lateness="5m", flush=False)
    assert out.reasons == [(20, "late")]


def test_of_two_readings_for_one_time_the_first_is_kept():
    out = feed(minutes(0, 2, 1, 2, 3), lateness="5m")
    assert out.value.tolist() == [0, 2, 1, 4]
    assert out.reasons == [(3, "duplicate")]


def test_a_future_reading_does_not_end_the_reordering():
    times = minutes(0, 1, 2, 3, 4, 6, 5, 8, 7)
    times[3] += DAY
    out = feed(times, lateness="5m")
    assert out.value.tolist() == [0, 1, 2, 4, 6, 5, 8, 7, 3]
