import numpy as np
import pytest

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
