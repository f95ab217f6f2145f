from datetime import UTC
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.engine.feeding import HOUR, even, feed
from tests.models.auto.running import NOISE_MAE, late_mae, noise, one_step, paths, pattern, sine

objectives = pytest.mark.parametrize("objective", ["median", "mean"])


@objectives
@pytest.mark.parametrize("length", [10, 30, 500])
@pytest.mark.parametrize("spike", [500, -500, 1e9])
def test_a_spike_on_a_flat_line_is_forgotten_in_three_steps(spike, length, objective):
    forecasts = paths([10] * length + [spike] + [10] * 80, 30, objective=objective)
    assert np.abs(forecasts[length + 3 :] - 10).max() < 1


@pytest.mark.parametrize("spike", [50, 1e4, 1e15])
def test_a_spike_leaves_no_echo_in_the_season(spike):
    signal = 100 + pattern(1200, 24)
    values = signal + noise(1200)
    values[800] += spike
    assert np.abs(one_step(values)[803:-1] - signal[803:]).max() < 4


def test_a_spike_that_recurs_is_a_season():
    values = 10 + noise(2400) + 500 * (np.arange(2400) % 24 == 3)
    assert late_mae(values) < 1.25 * NOISE_MAE


@pytest.mark.parametrize("season", [0, 1])
@pytest.mark.parametrize("shift", [8, -30, 1000])
def test_a_level_shift_is_followed_within_a_few_steps(shift, season):
    values = 100 + season * pattern(900, 24) + noise(900) + shift * (np.arange(900) >= 700)
    errors = np.abs(values - one_step(values)[:-1])
    assert errors[706:760].mean() < 1.6 * NOISE_MAE


@pytest.mark.parametrize("length", [2, 10, 60])
def test_the_season_survives_an_outage_of_zeros(length):
    values = 100 + pattern(1200, 24) + noise(1200)
    values[800 : 800 + length] = 0
    errors = np.abs(values - one_step(values)[:-1])
    assert errors[830 + length : 930 + length].mean() < 2 * NOISE_MAE


def test_a_series_that_wakes_after_lying_flat_is_learned():
    values = np.r_[np.zeros(3000), 1e6 * (50 + pattern(1000, 24) + noise(1000))]
    assert late_mae(values, start=3500) < 1.5e6 * NOISE_MAE


@objectives
@pytest.mark.parametrize(
    "values",
    [
        [50, 40, 30, 20, 10, 0, 0],
        np.r_[np.arange(200, 0, -1), np.zeros(20)],
        np.maximum(sine(500, 24) + noise(500), 0),
    ],
)
def test_a_series_that_was_never_negative_is_never_forecast_so(values, objective):
    assert paths(values, 48, objective=objective)[1:].min() >= 0


def test_a_series_that_has_been_negative_may_be_forecast_so():
    assert one_step(20.0 - np.arange(60))[-1] == pytest.approx(-40, abs=0.1)


@objectives
@pytest.mark.parametrize("step", ["1h", "2mo", None])
def test_zeros_in_a_season_stay_within_reach_of_the_values(step, objective):
    values = [0, 0, 5, 0, 0, 0, 12, 0, 0, 3, 0, 0] * 40
    forecasts = paths(values, 24, step, objective=objective)[1:]
    assert 0 <= forecasts.min() <= forecasts.max() <= 24
    assert forecasts[-1] == pytest.approx(values[:24], abs=0.5)


def test_a_ramp_goes_on_past_a_missing_value():
    values = np.arange(1.0, 31)
    values[15] = np.nan
    assert one_step(values)[-1] == pytest.approx(31, abs=0.25)


def test_a_lost_sample_does_not_shift_the_season():
    values = np.array([10.0, 20, 30, 40] * 52)
    values[200] = np.nan
    assert one_step(values)[201:205] == pytest.approx([20, 30, 40, 10], abs=0.1)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("start", ["2026-03-05", "2026-10-01"])
def test_a_clock_change_brings_no_rise_in_error(start, seed):
    times, zone = np.datetime64(start, "us") + np.arange(800) * HOUR, "Europe/Berlin"
    hours = np.array(
        [t.replace(tzinfo=UTC).astimezone(ZoneInfo(zone)).hour for t in times.tolist()]
    )
    result = feed(times, 10 + 0.3 * noise(800, seed) + 20 * (hours == 9), "auto", timezone=zone)
    assert np.abs(result.error[500:]).max() < 1.5
    assert not result.anomaly[500:].any()


def test_a_count_is_not_snapped_away_from_a_peak_that_last_came_long_ago():
    peaks = 100 * (np.arange(3000) % 37 == 0)
    values = np.random.default_rng(0).poisson(0.3, 3000) + peaks
    assert one_step(values)[1500:-1][peaks[1500:] > 0].min() > 90


def test_a_trend_does_not_run_away_over_a_long_gap():
    values = np.r_[np.arange(100.0), np.full(100_000, np.nan)]
    assert 99 <= one_step(values)[-1] <= 130


@objectives
@pytest.mark.parametrize("value", [0, 5, -3.25, 1e-9, 1e15, -1e100])
def test_a_constant_is_forecast_exactly(value, objective):
    assert (paths([value] * 400, 5, objective=objective)[1:] == value).all()


@pytest.mark.parametrize(("factor", "offset"), [(1e-9, 0), (1e15, 0), (-1, 0), (1, 1e9), (1e97, 0)])
def test_accuracy_does_not_depend_on_the_unit(factor, offset):
    values = offset + factor * (100 + sine(1500, 37) + noise(1500))
    assert late_mae(values) < 1.2 * NOISE_MAE * abs(factor)


_extremes = st.sampled_from([0.0, 1.0, -1.0, 5e-324, 1e-9, 1e15, 1e100, -1e100, np.nan])
_runs = st.lists(
    st.tuples(st.lists(_extremes | st.floats(-1e3, 1e3), max_size=9), st.integers(1, 90))
)


@objectives
@given(runs=_runs, step=st.sampled_from(["1h", "1d", "3mo", None]))
def test_any_values_give_finite_forecasts(runs, step, objective):
    values = np.array([1.0] + [value for run, times in runs[:8] for value in run * times])
    forecasts = paths(values, 3, step, objective=objective)[1:]
    assert np.isfinite(forecasts[np.r_[~np.isnan(values[1:]), True]]).all()


def test_an_early_outlier_among_values_too_small_to_scale_by_does_no_harm():
    assert np.isfinite(one_step([1.0] + [0.0, 5e-324] * 10)[1:]).all()


def test_only_the_first_seven_values_are_warming():
    assert even(noise(40), "auto").warming.tolist() == [True] * 7 + [False] * 33


def test_an_outage_that_sets_in_over_several_steps_is_followed():
    outage = [91, 56, 27] + [24] * 12 + [45, 65, 83, 96]
    values = np.concatenate([[100] * 600, outage, [100] * 20]) + 0.3 * noise(639)
    errors, naive = np.abs(values - one_step(values)[:-1]), np.abs(np.diff(values))
    assert errors[600:].sum() < 1.3 * naive[599:].sum()
