import numpy as np
import pytest
from statsmodels.datasets import co2

from stream.analysis.periods import periods, seasons
from stream.models.core import Duration

HOUR = Duration.parse("1h")
T = np.arange(2016)


def noise(seed=0, length=2016):
    return np.random.default_rng(seed).normal(size=length)


@pytest.mark.parametrize("period", [2, 3, 7, 24, 50])
def test_a_period_is_found_through_a_trend_outliers_and_gaps(period):
    values = np.cos(2 * np.pi * T / period) + 0.5 * noise() + 0.05 * T
    values[noise(1) > 2.6] = 1e6
    values[noise(2) > 2] = np.nan
    assert periods(values) == [period]


@pytest.mark.parametrize("period", [4, 24, 50, 288])
def test_a_recurring_spike_has_its_period_and_no_multiple(period):
    assert periods(T % period == 0) == [period]


@pytest.mark.parametrize("outage", [0, 600])
def test_a_day_and_a_week_are_both_found(outage):
    values = np.sin(2 * np.pi * T / 24) + (T // 24 % 7 >= 5) + 0.2 * noise()
    values[500 : 500 + outage] = np.nan
    assert sorted(periods(values, HOUR)) == [24, 168]


def test_the_year_is_found_in_mauna_loas_weekly_carbon_dioxide():
    assert periods(co2.load().data["co2"], Duration.parse("1w"))[0] == 52


def test_strength_is_the_share_of_variance_that_the_season_predicts():
    (season,) = seasons(np.sqrt(2) * np.sin(2 * np.pi * T / 24) + noise())
    assert season.strength == pytest.approx(0.5, abs=0.04)


@pytest.mark.parametrize("shape", [np.positive, np.cumsum, np.exp], ids=["noise", "walk", "skewed"])
def test_chance_makes_no_season(shape):
    assert [periods(shape(noise(seed, 600)), HOUR) for seed in range(10)] == [[]] * 10


@pytest.mark.parametrize("values", [[], [1, 2, 3], [5] * 99, [np.nan] * 99, T, T**2, T > 900])
def test_a_short_flat_or_smooth_series_has_none(values):
    assert periods(values, HOUR) == []
