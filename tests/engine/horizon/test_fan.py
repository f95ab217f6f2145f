"""Intervals over the horizon, against processes whose true intervals are known."""

import numpy as np
import pytest

from stream import Engine, Observations, Settings
from tests.engine.features import shop
from tests.engine.feeding import DAY, START, even, feed

Z = 1.959964


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def outlook_of(values, horizon, model="naive", **settings):
    """The forecast from daily values that have a row for each series, as rows and totals."""
    count, days = values.shape
    names, times = np.arange(count).repeat(days), np.tile(START + np.arange(days) * DAY, count)
    engine = Engine(Settings(model=model, horizon=horizon, **settings), ahead=False)
    engine.process(Observations.of(names, times, values.ravel()))
    outlook = engine.forecast()
    return outlook.rows.reshape(count, horizon), outlook.totals


def covered(found, values):
    return (found["lower"] <= values) & (values <= found["upper"])


def reach(found):
    return np.mean(found["upper"] - found["lower"], axis=0) / 2


def test_a_random_walks_interval_grows_as_the_root_of_the_distance():
    rows, totals = outlook_of(noise(40, 2000).cumsum(axis=1), 16)
    assert reach(rows) == pytest.approx(Z * np.sqrt(np.arange(1, 17)), rel=0.12)
    # The first change is in all 16 values, and the last in one.
    assert reach(totals) == pytest.approx(Z * np.linalg.norm(np.arange(1, 17)), rel=0.12)


def test_the_interval_of_independent_noise_does_not_grow():
    rows, totals = outlook_of(noise(40, 2000), 16, "mean")
    # The priors have longer tails than this noise, and keep the bounds a little wide.
    assert reach(rows) == pytest.approx(np.full(16, Z), rel=0.12)
    assert reach(totals) == pytest.approx(Z * 4, rel=0.2)


@pytest.mark.parametrize("level", [0.5, 0.8, 0.99])
def test_other_levels_cover_their_share(level):
    values = noise(300, 514).cumsum(axis=1)
    rows, _ = outlook_of(values[:, :500], 14, level=level)
    assert covered(rows, values[:, 500:]).mean() == pytest.approx(level, abs=(1 - level) / 8 + 0.01)


@pytest.mark.parametrize("seen", [1, 3, 8, 20, 60])
def test_a_young_series_is_covered_to_the_end_of_the_horizon(seen):
    values = 100 + noise(400, seen + 30).cumsum(axis=1)
    rows, totals = outlook_of(values[:, :seen], 30, step="1d")
    assert covered(rows, values[:, seen:])[:, 20:].mean() > 0.9
    assert covered(totals, values[:, seen:].sum(axis=1)).mean() > 0.88
    assert totals["short"].tolist() == [seen < 60] * 400


def test_skewed_errors_get_a_lopsided_interval():
    rows, _ = outlook_of(10 + np.random.default_rng(0).exponential(size=(20, 3000)), 8, "mean")
    # The mean is 11, and the quantiles are 10.025 and 13.69.
    assert 11 - rows["lower"][:, 1:].mean() < 0.6 * 2.69
    assert rows["upper"][:, 1:].mean() == pytest.approx(13.69, abs=0.3)


def test_noisy_weekends_get_wider_intervals_than_quiet_weekdays():
    sd = np.resize([1, 1, 1, 1, 1, 15, 15], 742)
    values = 500 + sd * noise(150, 742)
    rows, _ = outlook_of(values[:, :728], 14, "mean")
    inside, is_weekend = covered(rows, values[:, 728:]), sd[728:] > 1
    assert 0.91 < inside[:, is_weekend].mean() < 0.99
    assert inside[:, ~is_weekend].mean() > 0.91
    assert reach(rows)[~is_weekend].max() < 2 * Z


def test_one_glitch_does_not_leave_the_intervals_wide():
    values = 100 + noise(20, 900).cumsum(axis=1)
    clean, _ = outlook_of(values, 14)
    values[:, 600] = 1e9
    rows, totals = outlook_of(values, 14)
    assert reach(rows)[-1] < 1.3 * reach(clean)[-1]
    assert totals["total"] == pytest.approx(rows["forecast"].sum(axis=1))


@pytest.mark.parametrize("model", ["auto", "naive", "croston"])
def test_a_slow_sellers_total_is_its_mean_and_not_the_sum_of_its_medians(model):
    values = np.random.default_rng(0).poisson(5.7 / 14, (150, 379)).astype(float)
    _, totals = outlook_of(values[:, :365], 14, model)
    assert totals["total"].mean() == pytest.approx(5.7, rel=0.04)
    assert totals["total"].std() < 0.2 * 5.7
    assert covered(totals, values[:, 365:].sum(axis=1)).mean() > 0.9
    assert totals["lower"].min() >= 0


@pytest.mark.parametrize("rate", [0.05, 0.2, 1.5])
def test_slow_sellers_of_any_rate_are_covered_and_their_totals_are_steady(rate):
    values = np.random.default_rng(0).poisson(rate, (100, 379)).astype(float)
    rows, totals = outlook_of(values[:, :365], 14, "auto")
    assert covered(rows, values[:, 365:])[:, 1:].mean() > 0.93
    assert covered(totals, values[:, 365:].sum(axis=1)).mean() > 0.9
    # The mean of a year's values would itself be this far off.
    assert np.abs(totals["total"] - 14 * rate).mean() < 2 * 14 * np.sqrt(rate / 365)


@pytest.mark.parametrize("values", [100 + noise(20, 400), np.arange(400.0) + noise(20, 400) / 9])
def test_any_other_total_is_the_sum_of_its_steps(values):
    rows, totals = outlook_of(values, 14)
    assert totals["total"] == pytest.approx(rows["forecast"].sum(axis=1))


def test_the_record_is_of_errors_over_the_horizon_beside_seasonal_naives():
    _, (total,) = outlook_of(3.0 * np.arange(3000)[None], 14)
    assert total["mae"] == pytest.approx(3 * 7.5, rel=0.01)
    assert total["naive_mae"] == pytest.approx(3 * (7 + 14) / 2, rel=0.01)
    assert (total["season"], total["count"]) == (7, 3000)


def test_frozen_forecasts_meet_their_own_values_across_weekends_and_gaps():
    days = np.arange(1400)
    days = days[(days % 7 < 5) & (days % 53 != 30)]
    found = feed(START + days * DAY, 10.0 * (days % 7), "seasonal_naive:period=7", horizon=10)
    (total,) = found.engine.forecast().totals
    assert total["scored"] > 1000
    assert max(total["mae"], total["naive_mae"]) < 0.1


def test_planned_steps_are_surer_than_those_whose_features_are_unknown():
    engine = shop.run(horizon=14).engine
    unplanned = engine.forecast()
    week = slice(shop.DAYS, shop.DAYS + 7)
    engine.process(shop.plans(shop.TIMES[week], **{k: v[week] for k, v in shop.FEATURES.items()}))
    rows = engine.forecast().rows
    before, after = (each["upper"] - each["lower"] for each in (unplanned.rows, rows))
    assert (after[:7] < before[:7] / 2).all()
    assert after[7:] == pytest.approx(before[7:], rel=0.2)
    assert covered(rows[:7], shop.SALES[week]).sum() >= 6


@pytest.mark.parametrize("size", [0.0, 1e-200, 1.0, 1e99])
def test_bounds_are_finite_and_hold_the_forecast_whatever_the_values(size):
    values = size * np.r_[np.zeros(40), np.ones(40), noise(40), np.tile([0, 0, 9.0], 20)]
    values[[50, 51, 130]] = np.nan
    engine = Engine(Settings(model=["auto", "holt", "drift"], horizon=9))
    results = engine.process(Observations.of("s", np.arange(180) * 10**6, values)).results
    assert np.isfinite([results.ahead_lower, results.ahead_upper]).all()
    assert (results.ahead_lower <= results.ahead).all()
    assert (results.ahead <= results.ahead_upper).all()
    totals = engine.forecast().totals
    assert covered(totals, totals["total"]).all()


def test_the_limits_hold_the_intervals_and_the_total():
    rows, totals = outlook_of(50 + 10 * noise(5, 200), 6, min=45, max=52)
    assert (rows["lower"].min(), rows["upper"].max()) == (45, 52)
    assert totals["lower"].min() >= 6 * 45
    assert totals["upper"].max() <= 6 * 52


def test_state_is_bounded_and_a_horizon_of_one_has_none():
    sizes = [
        even(noise(count), horizon=horizon).engine.state_bytes
        for count, horizon in [(50, 1), (50, 24), (5000, 24)]
    ]
    assert sizes[0] + 2000 < sizes[1] == sizes[2] < sizes[0] + 6000
