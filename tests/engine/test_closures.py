"""Hours and weekdays on which a series never has readings."""

import numpy as np
import pandas as pd
import pytest

from stream import Engine, Observations, Settings
from stream.models.core.run import forecasts
from stream.models.registry import parse
from tests.engine.feeding import DAY, HOUR, START, feed

WEEKDAYS = range(5)
SCHEDULES = {
    "weekdays": ("D", WEEKDAYS, [("00:00", "00:00")]),
    "all but Sunday": ("D", range(6), [("00:00", "00:00")]),
    "Sunday to Thursday": ("D", [6, 0, 1, 2, 3], [("00:00", "00:00")]),
    "an office": ("h", WEEKDAYS, [("09:00", "17:00")]),
    "an exchange": ("5min", WEEKDAYS, [("09:30", "16:00")]),
    "a shop with a lunch break": ("15min", range(6), [("08:00", "12:00"), ("13:30", "18:00")]),
    "a night shift": ("h", range(7), [("22:00", "05:00")]),
}


def schedule(name, weeks=8, zone="UTC", start="2026-01-05"):
    frequency, days, hours = SCHEDULES[name]
    times = pd.date_range(start, pd.Timestamp(start) + weeks * 7 * DAY, freq=frequency, tz=zone)
    times = times[np.sort(np.hstack([times.indexer_between_time(*each) for each in hours]))]
    return times[times.day_of_week.isin(days)].tz_convert(None).as_unit("us").to_numpy()


def noise(times):
    return np.random.default_rng(0).normal(100, 1, len(times))


@pytest.mark.parametrize("name", SCHEDULES)
@pytest.mark.parametrize(
    ("zone", "start"),
    [("UTC", "2026-01-05"), ("Europe/Berlin", "2026-02-18"), ("America/New_York", "2026-09-21")],
)
def test_the_next_time_is_the_next_open_one(name, zone, start):
    times = schedule(name, zone=zone, start=start)
    out, late = feed(times, timezone=zone), times[:-1] > times[0] + 28 * DAY
    np.testing.assert_array_equal(out.next_time[:-1][late], times[1:][late])


@pytest.mark.parametrize("name", ["weekdays", "an office"])
@pytest.mark.parametrize("model", ["auto", "holt", "holt_winters", "arima:p=1,d=1,q=0"])
def test_the_next_forecast_and_its_interval_stand_over_closed_hours(name, model):
    times = schedule(name)
    out = feed(times, noise(times) + np.arange(len(times)), model)
    late = times[:-1] > START + 28 * DAY
    for field in ("forecast", "lower", "upper"):
        announced = getattr(out, f"next_{field}")[:-1]
        np.testing.assert_array_equal(announced[late], getattr(out, field)[1:][late])


@pytest.mark.parametrize("model", ["holt:alpha=0.5,beta=0.2", "wavelet:levels=2"])
def test_a_model_still_takes_closed_hours_as_steps_without_a_value(model):
    times = schedule("an office")
    steps, values = (times - times[0]) // HOUR, noise(times)
    padded = np.full(steps[-1] + 1, np.nan)
    padded[steps] = values
    expected = forecasts(parse(model).model, padded)[steps, 0]
    np.testing.assert_array_equal(feed(times, values, model, step="1h").forecast, expected)


def test_a_missing_day_is_still_a_gap():
    times = schedule("weekdays")
    out = feed(np.delete(times, [30, 34]), noise(times)[2:], "mean")
    widened = (out.upper - out.lower)[1:] / (out.next_upper - out.next_lower)[:-1]
    assert out.next_time[29] == times[30]
    assert np.flatnonzero(widened[20:] > 1.2).tolist() == [29 - 20, 32 - 20]
    assert widened[[29, 32]] == pytest.approx(2**0.5, rel=0.15)


@pytest.mark.parametrize("name", ["weekdays", "an office"])
def test_the_forecasts_ahead_are_for_open_steps(name):
    times = schedule(name)
    values = (times - START) % (7 * DAY) / HOUR
    out = feed(times, values, "seasonal_naive:period=1w", horizon=12)
    for row in range(len(times) * 2 // 3, len(times) - 12):
        np.testing.assert_array_equal(out.ahead[row], values[row + 1 : row + 13])


def test_every_other_weekday_is_learned_when_the_step_is_given():
    times = START + np.flatnonzero(np.isin(np.arange(70) % 7, [0, 2, 4])) * DAY
    np.testing.assert_array_equal(feed(times, step="1d").next_time[15:-1], times[16:])


def test_empty_values_at_weekends_close_them_too():
    times = START + np.arange(54) * DAY
    out = feed(times, np.where(np.arange(54) % 7 < 5, 1.0, np.nan))
    assert out.next_time[-1] == times[-1] + 3 * DAY


def test_one_open_saturday_is_learned_and_a_second_changes_the_schedule():
    times, saturdays = schedule("weekdays", 12), START + (np.array([8, 9]) * 7 + 5) * DAY
    once, twice = (feed(np.sort([*times, *saturdays[:count]])) for count in (1, 2))
    assert once.learned == len(times) + 1
    assert once.next_time[once.time == saturdays[1] - DAY] == saturdays[1] + 2 * DAY
    assert twice.next_time[twice.time == saturdays[1] + 6 * DAY] == saturdays[1] + 7 * DAY


@pytest.mark.parametrize("step", [HOUR, DAY])
@pytest.mark.parametrize("lost", [0.02, 0.2, 0.6])
def test_readings_lost_at_random_close_nothing(step, lost):
    times = START + np.flatnonzero(np.random.default_rng(0).random(3000) > lost) * step
    out = feed(times, step=step.item())
    assert (out.next_time != times + step).mean() < 0.002


def test_closed_hours_are_found_among_lost_readings():
    times = schedule("an exchange")
    kept = np.flatnonzero(np.random.default_rng(0).random(len(times) - 1) > 0.05)
    late = times[kept] > START + 35 * DAY
    assert (feed(times[kept]).next_time == times[kept + 1])[late].all()


def test_closed_hours_outlast_a_restart_and_tell_when_later_readings_are_due():
    times, engine = schedule("an office"), Engine(Settings(model="naive"))
    engine.restore(feed(times[:-3]).engine.snapshot("s"))
    engine.process(Observations.of("s", times[-3:-2], [1.0]))
    due = np.array([engine.next_time("s", count) for count in (1, 2, 3)], "datetime64[us]")
    np.testing.assert_array_equal(due, [*times[-2:], START + 56 * DAY + 9 * HOUR])
