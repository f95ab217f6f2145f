"""Intervals, scores, alarms and bounds, which every model gets from its track."""

import numpy as np
import pytest
from scipy import stats

from tests.engine.feeding import MINUTE, START, even, feed

MODELS = ["auto", "naive", "mean", "ses:alpha=0.02", "holt", "holt_winters:period=24"]


def noise(count, seed=0):
    return np.random.default_rng(seed).normal(100, 1, count)


def coverage(out, start=200):
    return ((out.lower <= out.value) & (out.value <= out.upper))[start:].mean()


@pytest.mark.parametrize("level", [0.5, 0.8, 0.95, 0.99])
@pytest.mark.parametrize("kind", ["normal", "exponential", "standard_cauchy"])
def test_the_interval_covers_its_level_whatever_the_noise(kind, level):
    out = even(getattr(np.random.default_rng(0), kind)(size=20_000), "naive", level=level)
    assert coverage(out) == pytest.approx(level, abs=0.006)
    assert (out.next_lower <= out.next_forecast).all()
    assert (out.next_forecast <= out.next_upper).all()


def test_on_gaussian_noise_the_interval_is_about_the_gaussian_one():
    out = even(noise(20_000), "mean")
    assert (out.upper - out.lower)[500:].mean() == pytest.approx(2 * 1.96, rel=0.08)


def test_the_interval_widens_with_the_noise_and_after_a_gap():
    out = even(100 + (noise(1000) - 100) * np.repeat([1, 10], 500), "mean")
    assert coverage(out, 520) > 0.92
    out = feed(np.delete(START + np.arange(120) * MINUTE, range(116, 119)), noise(117))
    assert out.upper[-1] - out.lower[-1] == pytest.approx(2 * (out.next_upper - out.next_lower)[-2])


def test_the_score_is_the_errors_rank():
    out = even(noise(20_000), "mean")
    rank = 2 * stats.norm.cdf(np.abs(out.error)) - 1
    assert np.abs(out.score - rank)[500:].mean() < 0.04


@pytest.mark.parametrize("model", MODELS)
def test_gaussian_noise_raises_at_most_one_alarm_in_a_thousand(model):
    assert even(noise(20_000), model).anomaly.mean() <= 0.001


@pytest.mark.parametrize("model", MODELS)
def test_each_spike_of_eight_sigma_raises_one_alarm(model):
    values, spikes = noise(3000), np.arange(300, 3000, 300)
    values[spikes - 1], values[spikes] = 100, 100 + 8 * (-1) ** np.arange(9)
    alarms = even(values, model).anomaly
    assert alarms[spikes].all()
    assert not alarms[spikes + 1].any()


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("shift", [10, -50, 1e4])
def test_alarms_stop_within_twenty_steps_of_a_level_shift(model, shift):
    alarms = even(noise(700) + np.repeat([0, shift], [500, 200]), model).anomaly
    assert alarms[500]
    assert not alarms[520:].any()


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("flat", [5, 0, -1e-9, 1e15])
def test_the_first_change_after_a_flat_start_scores_high(model, flat):
    out = even([flat] * 50 + [flat * 1.2 or 1], model)
    assert np.isfinite([out.next_lower, out.next_upper]).all()
    assert (out.next_lower <= out.next_upper).all()
    assert not out.anomaly[:-1].any()
    assert out.score[-1] > 0.99


@pytest.mark.parametrize("model", MODELS)
def test_no_alarm_is_raised_at_the_start_or_while_warming(model):
    out = even([1, 1, 1e6, 1, 1, -1e9, 1, 1] + [1] * 10 + [1e12], model)
    assert not out.anomaly[:8].any()
    assert not (out.anomaly & out.warming).any()


def test_intermittent_demand_is_no_cause_for_alarm():
    rng = np.random.default_rng(0)
    demand = rng.poisson(3, 5000) * (rng.random(5000) < 0.1)
    assert even(np.append(np.zeros(100), demand), "auto").anomaly.mean() < 0.01


def test_sensitivity_moves_the_threshold():
    counts = [even(noise(5000), "mean", sensitivity=s).anomaly.sum() for s in (1, 2)]
    assert counts[0] <= 2
    assert counts[1] == pytest.approx(5000 * 2 * stats.norm.sf(3.8 / 2), rel=0.4)


def test_persistence_passes_over_a_spike_and_reports_a_run():
    values = noise(600)
    values[300] += 20
    values[[500, 502, 503]] += 20
    assert np.flatnonzero(even(values, "mean", persistence="3/5").anomaly).tolist() == [503]


@pytest.mark.parametrize(
    "settings",
    [{"model": "drift", "min": 0, "max": 45}, {"model": "drift:min=0,max=45", "min": -9}],
)
def test_bounds_hold_forecasts_intervals_and_the_horizon(settings):
    out = even([50, 40, 30, 20, 10, 0, 0], horizon=3, **settings)
    assert out.next_forecast.tolist() == [45, 30, 20, 10, 0, 0, 0]
    assert (out.next_lower.min(), out.next_upper.max(), out.ahead.min()) == (0, 45, 0)


def test_the_interval_goes_below_zero_only_once_the_series_has():
    out = even([50, 40, 30, 20, 10, 0, 0, -1, 0])
    assert out.next_lower[:7].min() == 0
    assert out.next_lower[-1] < 0
