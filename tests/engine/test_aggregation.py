import numpy as np
import pandas as pd
import pytest

from tests.engine.feeding import DAY, MINUTE, SECOND, START, feed


@pytest.mark.parametrize("how", ["sum", "mean", "last", "count", "max"])
@pytest.mark.parametrize(
    ("step", "rule", "wait"), [("1h", "h", 3000), ("1d", "D", 20_000), ("1mo", "MS", 900_000)]
)
@pytest.mark.parametrize("zone", ["UTC", "Europe/Berlin", "Asia/Kolkata"])
def test_steps_equal_those_of_pandas(how, step, rule, wait, zone):
    rng = np.random.default_rng(1)
    times = (
        np.datetime64("2025-10-20", "us") + rng.exponential(wait, 900).cumsum().astype(int) * SECOND
    )
    values = rng.normal(size=900)
    events = pd.Series(values, pd.DatetimeIndex(times, tz="UTC").tz_convert(zone))
    expected = events.resample(rule).agg(how).dropna()
    out = feed(times, values, step=step, aggregate=how, timezone=zone)
    assert out.learned == 900
    np.testing.assert_array_equal(out.time, expected.index.tz_convert(None).to_numpy())
    np.testing.assert_allclose(out.value, expected.to_numpy(), atol=1e-12)


def test_weeks_begin_on_monday():
    out = feed(np.array(["2026-01-04", "2026-01-05"], "datetime64"), step="1w", aggregate="count")
    assert out.time.astype("datetime64[D]").astype(str).tolist() == ["2025-12-29", "2026-01-05"]


def test_rate_differences_a_counter_through_a_reset_and_a_silence():
    times = START + np.array([0, 1, 2, 3, 4, 7, 8]) * MINUTE
    out = feed(times, [100, 110, 125, 4, 10, 40, 41], step="1m", aggregate="rate")
    assert out.value.tolist() == [10, 15, 4, 6, 10, 1]
    assert out.learned == 7


@pytest.mark.parametrize("minutes", [1, 20, 60])
@pytest.mark.parametrize("wrong", [0, 17, 39_000])
@pytest.mark.parametrize("at", [29, 30, 31])
def test_one_wrong_reading_of_a_counter_books_the_usual(minutes, wrong, at):
    elapsed = np.arange(0, 3000, minutes)
    counter = 40_000 + 4.0 * elapsed
    counter[at + 60 // minutes] = wrong
    out = feed(START + elapsed * MINUTE, counter, step="1h", aggregate="rate")
    np.testing.assert_allclose(out.value[-49:], 240)


@pytest.mark.parametrize(
    ("counter", "booked"),
    [
        ([40_000, 40_200, 0, 0, 0, 41_000, 41_200], [200, 0, 0, 200, 200, 200]),
        ([40_000, 40_200, 0, 200, 400], [200, 0, 200, 200]),
        ([0, 100, 200, 90, 210, 300, 0, 100], [100, 100, 90, 120, 90, 0, 100]),
    ],
    ids=["wrong for a while", "a restart", "a restart that soon passes the old count"],
)
def test_a_counter_has_restarted_unless_it_carries_on_from_where_it_was(counter, booked):
    out = feed(START + np.arange(len(counter)) * MINUTE, counter, step="1m", aggregate="rate")
    np.testing.assert_allclose(out.value, booked)


def test_a_step_stays_open_until_a_later_event():
    out = feed(START + np.array([0, 30, 61]) * SECOND, step="1m", aggregate="count", flush=False)
    assert out.value.tolist() == [2]


def test_events_may_come_in_any_order_within_their_step_but_not_after_it():
    times = START + np.array([40, 10, 10, 70, 50]) * SECOND
    out = feed(times, [1, 2, 3, 4, 5], step="1m", aggregate="last")
    assert out.value.tolist() == [1, 4]
    assert out.reasons == [(4, "late")]


def test_an_event_from_a_future_clock_costs_only_itself():
    times = START + np.arange(30) * 10 * SECOND
    times[8] += DAY
    out = feed(times, step="1m", aggregate="count")
    assert out.reasons == [(8, "future")]
    assert out.value.tolist() == [6, 5, 6, 6, 6]


def test_a_silence_of_years_is_a_gap_and_not_millions_of_zeros():
    times = START + np.array([0, 10**8, 10**8 + 9000, 10**8 + 18_000, 10**8 + 27_000]) * SECOND
    out = feed(times, step="1s", aggregate="count")
    assert (len(out.value), out.value.sum()) == (27_002, 5)


def test_lateness_comes_before_aggregation():
    times = START + np.array([0, 70, 50, 130]) * SECOND
    out = feed(times, step="1m", aggregate="count", lateness="30s")
    assert out.value.tolist() == [2, 1, 1]
