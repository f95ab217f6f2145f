"""Edges, days of the month, rests and long cycles, through the engine, which knows the date."""

import numpy as np
import pytest

from stream import Forecaster, Observations
from tests.engine.feeding import DAY, HOUR, MINUTE, SECOND, START, feed
from tests.models.auto.running import NOISE_MAE, noise

WEEK = 7 * DAY


def clock(step, days):
    """The time since a Monday's midnight at each step."""
    return np.arange(days * DAY // step) * step


def between(since, start, end):
    return (since % DAY >= start) & (since % DAY < end)


def run(since, values, model="auto", **settings):
    return feed(START + since, values, model, **settings)


def ahead(since, values, horizon, model="auto"):
    """The forecasts after the last value, from an engine that is asked for them only then."""
    blob = run(since[:-1], values[:-1], model).engine.snapshot("s")
    engine = run(since[:0], [], model, horizon=horizon).engine
    engine.restore(blob)
    return engine.process(Observations.of("s", START + since[-1:], values[-1:])).results.ahead[0]


@pytest.mark.parametrize(
    ("step", "start", "length", "size"),
    [
        (5 * MINUTE, 6 * HOUR, 15 * MINUTE, 70),
        (15 * SECOND, 6 * HOUR, 15 * MINUTE, 70),
        (10 * SECOND, 1325 * MINUTE, 10 * SECOND, 500),
        (MINUTE, 0 * HOUR, 2 * HOUR, -12),
        (30 * MINUTE, 13 * HOUR, HOUR, 25),
    ],
)
def test_a_sharp_edge_at_a_fixed_time_is_learned_within_a_week(step, start, length, size):
    since = clock(step, 10)
    signal = 10 + size * between(since, start, start + length)
    result = run(since, signal + noise(len(since)))
    late = since >= WEEK
    edges = late & (signal != np.roll(signal, 1))
    assert np.abs(result.forecast - signal)[late].max() < 3.5
    assert not result.anomaly[edges].any()


def test_an_edge_is_learned_at_a_step_that_does_not_divide_the_day():
    since = clock(11 * MINUTE, 60)
    signal = 10 + 70 * between(since, 6 * HOUR, 7 * HOUR)
    result = run(since, signal + noise(len(since)))
    assert np.median(np.abs(result.forecast - signal)[-2000:][np.diff(signal)[-2000:] > 0]) < 3


def test_an_edge_keeps_to_the_wall_clock_when_the_clocks_change():
    times = np.datetime64("2026-03-20", "us") + clock(5 * MINUTE, 14)
    local = times + np.where(times < np.datetime64("2026-03-29T01:00"), HOUR, 2 * HOUR)
    signal = 10 + 70 * between(local - START, 6 * HOUR, 7 * HOUR)
    result = feed(times, signal + noise(len(times)), "auto", timezone="Europe/Berlin")
    assert np.abs(result.forecast - signal)[7 * 288 :].max() < 3.5


def test_an_edge_rides_on_a_level_that_shifts_and_over_a_lost_reading():
    since = clock(5 * MINUTE, 12)
    signal = 10 + 70 * between(since, 6 * HOUR, 7 * HOUR) + 200 * (since >= 9 * DAY)
    kept = since != 11 * DAY + 6 * HOUR
    result = run(since[kept], (signal + noise(len(since)))[kept])
    assert np.abs(result.forecast - signal[kept])[9 * 288 + 12 :].max() < 4


def test_a_job_that_fails_to_run_is_one_alarm_and_is_expected_again():
    since = clock(5 * MINUTE, 18)
    signal = 100 + 70 * (between(since, 6 * HOUR, 7 * HOUR) & (since // DAY != 10))
    result = run(since, signal + noise(len(since)))
    missed = (np.abs(result.forecast - signal) > 10) & (since >= WEEK)
    assert since[missed].tolist() == [10 * DAY + 6 * HOUR]
    assert result.anomaly[missed].all()


def test_a_job_that_has_ended_is_given_up_after_three_days():
    since = clock(5 * MINUTE, 24)
    signal = 100 + 70 * (between(since, 6 * HOUR, 7 * HOUR) & (since < 10 * DAY))
    result = run(since, signal + noise(len(since)))
    assert np.abs(result.forecast - signal)[since >= 13 * DAY].max() < 10


def test_an_edge_is_sharp_along_a_horizon():
    since = clock(15 * SECOND, 8)
    signal = 10 + 70 * between(since, 6 * HOUR, 375 * MINUTE)
    seen = 7 * 5760
    forecasts = ahead(since[:seen], signal[:seen] + noise(seen), 5760)
    assert np.abs(forecasts - signal[seen:]).max() < 6


@pytest.mark.parametrize(
    ("step", "busy", "saturday"),
    [(5 * MINUTE, 200, 5), (MINUTE, 200, 5), (2 * MINUTE, 900, 500)],
)
def test_an_office_that_opens_on_weekdays_raises_no_alarm_for_it(step, busy, saturday):
    since = clock(step, 42)
    by_weekday = np.array([busy] * 5 + [saturday, 5])[since % WEEK // DAY]
    signal = np.where(between(since, 9 * HOUR, 17 * HOUR), by_weekday, 5)
    result = run(since, np.random.default_rng(0).poisson(signal))
    late = since >= 4 * WEEK
    edges = np.isin(since % DAY, [9 * HOUR, 17 * HOUR])
    assert (np.abs(result.forecast - signal) / np.sqrt(signal))[late].max() < 4
    assert not result.anomaly[late & edges].any()
    assert result.anomaly[late].mean() < 0.001


def month_days(dates):
    """Each date's day of the month, from 1; and from the end, where -1 is the last."""
    month = dates.astype("datetime64[M]")
    return (dates - month) // DAY + 1, (dates - (month + 1)) // DAY


@pytest.mark.parametrize("model", ["auto", "blend:members=[auto]"])
@pytest.mark.parametrize(
    "effects",
    [{1: 300}, {-1: 300}, {15: -60}, {30: 300}, {-3: 100}, {1: 300, 2: 200, 3: 200, -1: -90}],
    ids=str,
)
def test_days_of_the_month_are_forecast_from_either_end(effects, model):
    since = clock(DAY, 800)
    days = month_days(START + since)
    signal = 500 + np.resize([0, 10, 20, 10, 40, -60, -80], 800) + 0.05 * np.arange(800)
    signal += sum(size * (days[day < 0] == day) for day, size in effects.items())
    result = run(since[:730], signal[:730] + 3 * noise(730), model, horizon=70)
    assert np.abs(result.forecast - signal[:730])[365:].max() < 8
    assert np.abs(result.ahead[-1] - signal[730:]).max() < 10


def test_one_odd_day_is_no_effect_of_the_month():
    values = 100 + noise(800) + 300 * (np.arange(800) == 40)
    result = run(clock(DAY, 800), values)
    assert np.abs(result.forecast[50:] - 100).max() < 2.5
    assert "days_of_month" not in result.engine.explain("s")["auto"]


@pytest.mark.parametrize("day", [1, 15, -1])
def test_a_monthly_job_is_forecast_in_hourly_values(day):
    since = clock(HOUR, 300)
    on_date = month_days(START + since)[day < 0] == day
    signal = 100 + 300 * (on_date & between(since, 2 * HOUR, 5 * HOUR))
    result = run(since, signal + noise(len(since)))
    assert np.abs(result.forecast - signal)[since > 150 * DAY].max() < 8


def test_the_library_has_no_dates_and_is_none_the_worse():
    values = 100 + 300 * (month_days(START + clock(DAY, 1500))[0] == 1) + noise(1500)
    errors = np.abs(Forecaster("auto", step="1d").learn_many(values) - values)
    assert errors[values < 200][200:].mean() < 1.5 * NOISE_MAE


def test_the_explanation_names_edges_and_days_of_the_month():
    since = clock(5 * MINUTE, 10)
    values = 10 + 70 * between(since, 6 * HOUR, 375 * MINUTE) + noise(len(since))
    edges = run(since, values).engine.explain("s")["auto"]["edges"]
    assert edges == pytest.approx({"06:00:00": 70, "06:15:00": -70}, abs=2)
    first, last = month_days(START + clock(DAY, 700))
    values = 100 + 300 * (first == 1) - 50 * (last == -1) + noise(700)
    days = run(clock(DAY, 700), values).engine.explain("s")["auto"]["days_of_month"]
    assert days == pytest.approx({"1": 300, "-1": -50}, abs=2)


def solar(since, standby=0):
    """Under clouds that differ from day to day."""
    rng = np.random.default_rng(0)
    clear = np.maximum(4000 * np.sin(2 * np.pi * (since % DAY / DAY - 0.25)), 0).round()
    weather = rng.uniform(0.3, 1, 100)[since // DAY] * rng.uniform(0.8, 1, len(since))
    return standby + clear * weather


@pytest.mark.parametrize("model", ["auto", "auto:objective=mean"])
@pytest.mark.parametrize(
    ("step", "standby"), [(HOUR, 0), (15 * MINUTE, -3), (5 * MINUTE, 0), (MINUTE, 0)]
)
def test_solar_power_is_forecast_to_rest_all_night(step, standby, model):
    since = clock(step, 16)
    values, noon = solar(since, standby), int(13.5 * (DAY // step))
    forecasts = ahead(since[:noon], values[:noon], len(since) - noon, model)
    assert (forecasts[values[noon:] == standby] == standby).all()
    assert forecasts[values[noon:] > 1000].mean() > 1000


def test_a_rest_that_is_broken_is_not_insisted_on():
    since = clock(15 * MINUTE, 15)
    values = solar(since) + 50 * (since >= 14 * DAY + HOUR)
    assert run(since, values).forecast[14 * 96 + 12 : 14 * 96 + 23].min() > 25


@pytest.mark.parametrize("mean", [0.002, 0.02, 0.2])
def test_counts_that_are_mostly_zero_are_forecast_as_zero_and_not_as_dust(mean):
    values = np.random.default_rng(0).poisson(mean, 3000)
    forecasts = run(clock(HOUR, 125), values, horizon=5).ahead
    assert np.mean(forecasts == 0) > 0.95
    assert not ((forecasts > 0) & (forecasts < 0.5)).any()
    for_mean = run(clock(HOUR, 125), values, "auto:objective=mean", horizon=5).ahead
    assert not ((for_mean > 0) & (for_mean < 1e-6)).any()


def jagged_day(since):
    knots = 10 * noise(24, seed=1)
    return np.interp(since % DAY / HOUR, np.arange(24), knots, period=24)


@pytest.mark.parametrize("step", [2 * SECOND, 5 * SECOND, 20 * SECOND])
def test_a_day_is_followed_at_steps_of_seconds(step):
    since = clock(step, 5)
    signal, seen = 100 + jagged_day(since), 4 * DAY // step
    horizon = min(len(since) - seen, 10_000)
    forecasts = ahead(since[:seen], signal[:seen] + noise(seen), horizon)
    assert (
        np.abs(forecasts - signal[seen:][:horizon]).mean() < 0.4 * np.abs(jagged_day(since)).mean()
    )


def test_a_week_is_followed_at_steps_of_a_minute():
    since = clock(MINUTE, 28)
    signal, seen = 100 + jagged_day(since) * (since % WEEK < 5 * DAY), 25 * 1440
    values = signal[:seen] + noise(seen)
    forecasts = ahead(since[:seen], values, 3 * 1440)
    assert np.abs(forecasts - signal[seen:]).mean() < 0.4 * np.abs(jagged_day(since)).mean()
    assert 10_080 in run(since[:seen], values).engine.explain("s")["auto"]["periods"]
