"""Intervals and alarms that know the time of day, and a series' faults from its model's."""

import numpy as np
import pytest

from tests.engine.feeding import DAY, HOUR, MINUTE, START, even, feed

MODELS = ["auto", "naive", "mean", "ses:alpha=0.1", "holt", "holt_winters"]


def clock(days, step):
    """Times from a Monday on, with the weekday and the hour of each."""
    since = np.arange(days * DAY // step) * step
    return START + since, since // DAY % 7, since // HOUR % 24


def normal(count, seed=0):
    return np.random.default_rng(seed).normal(size=count)


def covered(out):
    return (out.lower <= out.value) & (out.value <= out.upper)


@pytest.mark.parametrize("model", ["auto", "mean", "ses:alpha=0.02"])
@pytest.mark.parametrize(("loud_days", "sd"), [((5, 6), 15), ((4,), 5)])
def test_loud_and_quiet_weekdays_are_covered_alike(model, loud_days, sd):
    times, weekday, _ = clock(2800, DAY)
    loud, late = np.isin(weekday, loud_days), np.arange(2800) >= 140
    inside = covered(feed(times, 500 + np.where(loud, sd, 1) * normal(2800), model))
    assert inside[late & loud].mean() == pytest.approx(0.95, abs=0.025)
    assert inside[late & ~loud].mean() == pytest.approx(0.95, abs=0.025)


@pytest.mark.parametrize("model", ["auto", "mean"])
def test_a_fault_on_a_quiet_weekday_is_caught_and_loud_weekends_are_not_faults(model):
    times, weekday, _ = clock(730, DAY)
    values, faults = 500 + np.where(weekday > 4, 15, 1) * normal(730), np.arange(7 * 30, 700, 71)
    faults = faults[weekday[faults] < 5]
    values[faults] = 512
    out = feed(times, values, model)
    assert out.anomaly[faults].all()
    assert np.delete(out.anomaly, faults)[140:].sum() <= 2


@pytest.mark.parametrize("step", [MINUTE, 5 * MINUTE, HOUR])
def test_the_interval_is_wide_in_office_hours_from_their_first_reading(step):
    times, weekday, hour = clock(70, step)
    is_open = (weekday < 5) & (hour >= 9) & (hour < 17)
    out = feed(times, 500 + np.where(is_open, 14, 2) * normal(len(times)), "mean")
    late, width = times >= START + 28 * DAY, out.upper - out.lower
    opening = late & is_open & ~np.roll(is_open, 1)
    assert 0.8 < np.median(width[opening]) / (3.92 * 14) < 1.8
    assert np.median(width[late & ~is_open]) == pytest.approx(3.92 * 2, rel=0.5)
    assert not out.anomaly[opening].any()
    assert out.score[late & is_open].mean() == pytest.approx(0.5, abs=0.08)


def test_the_rhythm_keeps_to_the_local_clock():
    times, _, _ = clock(100, HOUR)
    summer = times >= np.datetime64("2026-03-29T01:00")
    loud = ((times - START) // HOUR + 1 + summer) % 24 == 9
    out = feed(times, 500 + np.where(loud, 10, 1) * normal(2400), "mean", timezone="Europe/Berlin")
    width = out.upper - out.lower
    assert width[loud & summer].min() > 3 * np.median(width[summer])


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("start", "slope"), [(0, 1), (100, 0.1), (-50, 0.37), (1e6, -3)])
def test_an_exact_ramp_raises_no_alarm_until_it_is_left(model, start, slope):
    values = start + slope * np.arange(1500.0)
    values[-1] += 10_000 * slope
    assert np.flatnonzero(even(values, model).anomaly).tolist() == [1499]


@pytest.mark.parametrize("model", ["auto", "naive", "holt", "holt_winters"])
@pytest.mark.parametrize("persistence", ["3/3", "3/5", "5/5"])
def test_a_fall_to_nothing_raises_the_alarm_under_any_persistence(model, persistence):
    times, _, _ = clock(8, 5 * MINUTE)
    values = 1600 + 400 * np.sin(np.arange(2304) * np.pi / 144) + 40 * normal(2304)
    values[1900], values[2100:2124] = 0, 0
    alarms = np.flatnonzero(feed(times, values, model, persistence=persistence).anomaly)
    assert alarms[0] == 2100 + int(persistence[0]) - 1
    assert alarms[-1] < 2124


@pytest.mark.parametrize("model", ["auto", "holt_winters"])
def test_a_spike_on_a_steep_slope_is_not_taken_to_persist(model):
    values = 500 + 100 * np.sin(np.arange(1500) * np.pi / 12) + normal(1500)
    values[np.arange(600, 1500, 101)] += 20
    assert not even(values, model, persistence="3/3").anomaly[500:].any()


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("step", [MINUTE, 5 * MINUTE, HOUR])
@pytest.mark.parametrize("glitch", [(500, 500, 500), (-300, -900, -500)])
def test_a_huge_glitch_does_not_hide_a_fault_four_hours_later(model, step, glitch):
    later = 3002 + 4 * HOUR // step
    values = 1000 + normal(later + 1)
    values[3000:3003] += glitch
    values[later] += 15 * np.sign(glitch[0])
    alarms = feed(START + np.arange(later + 1) * step, values, model).anomaly
    assert alarms[[3000, later]].all()
    assert not alarms[3003:later].any()


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("mean", [0.005, 0.02, 0.2])
def test_rare_counts_are_quiet_and_each_burst_is_not(model, mean):
    counts, bursts = np.random.default_rng(0).poisson(mean, 6000), [2000, 3500, 5000]
    counts[bursts] = 8
    alarms = feed(START + np.arange(6000) * MINUTE, counts, model).anomaly
    assert alarms[bursts].all()
    assert not alarms[counts == 1].any()
    assert alarms[counts > 0].sum() <= len(bursts) + 2


@pytest.mark.parametrize(("usual", "fault"), [(0, 1), (1, 0), (500, 501)])
def test_a_whole_number_that_has_never_changed_raises_the_alarm_when_it_does(usual, fault):
    assert even([usual] * 2000 + [fault]).anomaly[-1]


@pytest.mark.parametrize("mean", [2, 5, 20])
def test_the_long_upper_tail_of_small_counts_raises_few_alarms(mean):
    counts = np.random.default_rng(0).poisson(mean, 20_000)
    counts[-1] = mean + 10 * np.sqrt(mean)
    alarms = even(counts, "mean").anomaly
    assert alarms[-1]
    assert alarms.mean() < 0.0005


@pytest.mark.parametrize("mean", [0.05, 0.15])
def test_the_interval_of_a_slow_seller_holds_a_single_sale(mean):
    sales = np.random.default_rng(0).poisson(mean, 1500)
    inside = covered(feed(clock(1500, DAY)[0], sales, "auto"))
    assert inside[500:][sales[500:] == 1].all()
