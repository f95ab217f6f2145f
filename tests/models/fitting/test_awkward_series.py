"""What every fitted model must do on series that break naive fits."""

import numpy as np
import pytest

from stream.models.core.run import forecasts
from stream.models.registry import parse

TRENDED = ["least_squares", "wavelet", "arima", "arima:p=2,d=1,q=1", "skeleton", "blend"]
ALL = [
    *TRENDED,
    "least_squares:period=6,harmonics=3,residual=ratio",
    "least_squares:period=6,fit=staged",
    "wavelet:levels=3,filter=sampled,window=20",
    "arima:period=6",
    "arima:p=12,d=0,q=3",
    "skeleton:rank=7",
    "skeleton:solver=evolution,runs=2,population=6,generations=2",
]


def made(spec, values, horizon=1):
    rows = forecasts(parse(spec).model, values, horizon=horizon)
    return rows[np.r_[False, ~np.isnan(values[1:]), True]]


@pytest.mark.parametrize("spec", ALL)
@pytest.mark.parametrize("level", [0, 1e-9, -7.3, 1e15])
def test_a_constant_is_forecast_as_itself(spec, level):
    assert made(spec, np.full(150, level), 5) == pytest.approx(level, rel=1e-9, abs=0)


@pytest.mark.parametrize("spec", ALL)
@pytest.mark.parametrize(
    "values",
    [
        np.resize([0.0, 0, 5, 0, 0, 0, 12, 0, 0, 3, 0, 0], 240),
        np.r_[np.full(50, 5.0), np.full(50, 6.0)],
        np.r_[np.full(30, 10.0), 500, np.full(80, 10.0)],
        np.r_[np.random.default_rng(0).normal(size=80), 1e15, np.ones(80)],
        np.resize([1e-9, 1e15, 1.0], 90),
    ],
    ids=["zeros", "step", "spike", "huge spike", "extremes"],
)
def test_forecasts_stay_within_ten_times_the_largest_value(spec, values):
    assert np.abs(made(spec, values, 3)).max() <= 10 * values.max()


@pytest.mark.parametrize("spec", TRENDED)
def test_a_missing_value_does_not_bend_a_ramp(spec):
    values = np.arange(1.0, 31)
    values[15] = np.nan
    assert made(spec, values)[-1] == pytest.approx(31, abs=0.01)


@pytest.mark.parametrize("spec", TRENDED)
def test_a_trend_does_not_run_away_across_a_long_gap(spec):
    values = np.r_[np.arange(100.0), np.full(1_000_000, np.nan), 100]
    assert 99 <= made(spec, values)[-2, 0] <= 200


@pytest.mark.parametrize("spec", ALL)
def test_sparse_values_do_not_feed_on_their_own_forecasts(spec):
    values = np.full(6000, np.nan)
    values[::20] = np.random.default_rng(0).normal(size=300)
    assert np.abs(made(spec, values)).max() < 100
