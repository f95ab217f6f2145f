import numpy as np
import pytest
from scipy.signal import lfilter

from tests.models.auto.running import ahead, noise, one_step, paths, pattern, sine


@pytest.mark.parametrize("since", [5, 20, 100])
@pytest.mark.parametrize("size", [10, 100])
@pytest.mark.parametrize("spread", [0, 1])
def test_a_step_is_no_trend(spread, size, since):
    values = 50 + spread * noise(300 + since) + size * (np.arange(300 + since) >= 300)
    assert np.abs(ahead(values, 300) - (50 + size)).max() < 3 + 0.05 * size


@pytest.mark.parametrize("since", [0, 3, 30])
def test_a_burst_is_no_trend(since):
    values = 50 + noise(305 + since)
    values[300:305] += [20, 60, 100, 150, 200]
    forecasts = ahead(values, 300)
    assert 35 < forecasts.min() <= forecasts.max() < (55 if since else 300)


@pytest.mark.parametrize(("slope", "spread"), [(1, 0), (-0.5, 0), (1, 1), (0.1, 1)])
def test_a_real_trend_goes_on(slope, spread):
    line = 1000 + slope * np.arange(600)
    forecasts = ahead(line[:500] + spread * noise(500), 100)
    assert np.abs(forecasts - line[500:]).max() < 0.05 * abs(slope) * 100 + 2 * spread


@pytest.mark.parametrize(
    ("step", "slope", "spread", "count", "horizon", "season"),
    [
        ("5m", 0.04, 0.3, 1000, 421, 0),
        ("1h", -0.01, 1, 3000, 1000, 0),
        ("1h", 0.02, 1, 2000, 336, 24),
        ("1d", 0.1, 3, 730, 180, 7),
    ],
)
def test_a_slow_steady_trend_goes_on_far_ahead(step, slope, spread, count, horizon, season):
    signal = 100 + slope * np.arange(count + horizon)
    signal += sine(count + horizon, season) if season else 0
    errors = ahead(signal[:count] + spread * noise(count), horizon, step) - signal[count:]
    assert abs(errors[-24:].mean()) < 0.15 * abs(slope) * horizon


@pytest.mark.parametrize(("step", "day"), [("1h", 24), ("30m", 48), ("5m", 288)])
@pytest.mark.parametrize("seed", range(2))
def test_the_shape_of_a_week_is_kept_over_a_fortnight_whatever_the_weather(step, day, seed):
    count = 84 * day
    is_workday = np.arange(count) // day % 7 < 5
    signal = 100 + (1 + 2 * is_workday) * sine(count, day, 5) + 12 * is_workday
    kept = 0.95 ** (24 / day)
    values = signal + lfilter([6 * np.sqrt(1 - kept**2)], [1, -kept], noise(count, seed))
    errors, last_weeks = [], []
    for seen in np.arange(42, 70, 7.4) * day // 1:
        past, future = values[: int(seen)], values[int(seen) :][: 14 * day]
        errors.append(np.abs(ahead(past, 14 * day, step) - future))
        last_weeks.append(np.abs(np.tile(past[-7 * day :], 2) - future))
    assert np.mean(errors) < 0.95 * np.mean(last_weeks)


def test_a_series_that_always_returns_to_its_mean_is_forecast_to_return():
    values = 50 + lfilter([1], [1, -0.95], noise(6000))
    forecasts = paths(values, 200)[3000:-1]
    assert np.abs(forecasts[:, -1] - 50).mean() < 0.45 * np.abs(values - 50).mean()


@pytest.mark.parametrize("rate", [5.7 / 14, 1.5])
def test_forecasts_of_a_slow_sellers_mean_add_up_over_a_fortnight(rate):
    sales = np.random.default_rng(0).poisson(rate, 1500)
    totals = paths(sales, 14, "1d", objective="mean")[365:].sum(axis=1)
    assert totals.mean() == pytest.approx(14 * sales.mean(), rel=0.15)
    assert totals.std() < 0.6 * np.sqrt(14 * rate)


@pytest.mark.parametrize("step", ["10s", "5m", "1h"])
def test_a_longer_horizon_begins_with_the_shorter_one(step):
    values = sine(5000, 288) + noise(5000)
    np.testing.assert_array_equal(ahead(values, 500, step)[:41], ahead(values, 41, step))


@pytest.mark.parametrize("count", [10, 20, 40])
def test_a_short_ramp_goes_on(count):
    assert ahead(np.arange(count), 10) == pytest.approx(count + np.arange(10), abs=0.5)


@pytest.mark.parametrize(
    "signal",
    [
        sine(2200, 24),
        sine(2200, 53.7),
        pattern(2200, 37),
        pattern(2200, 24) + 0.5 * pattern(2200, 168, seed=2),
        pattern(2200, 24) + 0.2 * np.arange(2200),
    ],
)
def test_a_season_goes_on(signal):
    assert np.abs(ahead(signal[:2000] + noise(2000), 200) - signal[2000:]).mean() < 1.5


def test_daily_values_follow_both_the_week_and_the_year():
    signal = 100 + 0.5 * pattern(1640, 7) + sine(1640, 365.25, 20)
    forecasts = ahead(signal[:1460] + noise(1460), 180, "1d")
    assert np.abs(forecasts - signal[1460:]).mean() < 3


def test_a_season_grows_with_its_level():
    signal = (100 + 3 * np.arange(144)) * (1 + 0.02 * pattern(144, 12))
    forecasts = ahead(signal[:120] * (1 + 0.01 * noise(120)), 24, "1mo")
    assert forecasts == pytest.approx(signal[120:], rel=0.05)


@pytest.mark.parametrize("seed", range(4))
def test_noise_and_a_walk_stay_put_over_ten_thousand_steps(seed):
    assert np.abs(ahead(noise(300, seed), 10_000)).max() < 2
    walk = np.cumsum(noise(300, seed))
    assert np.abs(ahead(walk, 10_000) - walk[-1]).max() < 0.3 * np.sqrt(10_000)


def test_asking_for_a_horizon_does_not_change_the_next_step():
    values = sine(600, 37) + noise(600)
    np.testing.assert_array_equal(paths(values, 50)[:, 0], one_step(values))
