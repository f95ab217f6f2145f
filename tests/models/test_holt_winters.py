import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from river import time_series
from statsmodels.tsa.holtwinters import ExponentialSmoothing

from tests.models.one_step import AIRLINE, ahead, mae, noise, one_step

GIVEN = "period=12,alpha=0.3,beta=0.1,gamma=0.6"
SEASONS = ["additive", "multiplicative"]


@pytest.mark.parametrize(
    ("seasonal", "error", "last"),
    [("additive", 10.630699230, 454.232509202), ("multiplicative", 8.553396344, 446.709030930)],
)
def test_the_airline_figures_are_rivers(seasonal, error, last):
    spec = f"holt_winters:{GIVEN},seasonal={seasonal},form=ets,start=river"
    assert mae(spec, AIRLINE, 12) == pytest.approx(error, abs=1e-9)
    assert one_step(spec, AIRLINE)[-1] == pytest.approx(last, abs=1e-9)


@pytest.mark.parametrize("seasonal", SEASONS)
def test_every_horizon_equals_river(seasonal):
    peer = time_series.HoltWinters(0.3, 0.1, 0.6, 12, multiplicative=seasonal == "multiplicative")
    got = ahead(f"holt_winters:{GIVEN},seasonal={seasonal},form=ets,start=river", AIRLINE, 30)
    for t, y in enumerate(AIRLINE, start=1):
        peer.learn_one(y)
        if t >= 12:
            assert_allclose(got[t], peer.forecast(30))


@pytest.mark.parametrize("seasonal", SEASONS)
def test_the_damped_ets_form_equals_statsmodels(seasonal):
    level = AIRLINE[:12].mean()
    peer = ExponentialSmoothing(
        AIRLINE[12:],
        trend="add",
        damped_trend=True,
        seasonal=seasonal,
        seasonal_periods=12,
        initialization_method="known",
        initial_level=level,
        initial_trend=0,
        initial_seasonal=AIRLINE[:12] - level if seasonal == "additive" else AIRLINE[:12] / level,
    ).fit(0.3, 0.1, 0.6, 0.9, optimized=False)
    got = one_step(f"holt_winters:{GIVEN},phi=0.9,seasonal={seasonal},form=ets", AIRLINE)
    assert_allclose(got[12:-1], peer.fittedvalues)


def test_the_default_is_winters_own_multiplicative_recursion():
    level, trend = AIRLINE[:12].mean(), 0.0
    season, expected = list(AIRLINE[:12] / level), []
    for y in AIRLINE[12:]:
        expected.append((level + trend) * season[-12])
        before, level = level, 0.3 * y / season[-12] + 0.7 * (level + trend)
        trend = 0.1 * (level - before) + 0.9 * trend
        season.append(0.6 * y / level + 0.4 * season[-12])
    assert_allclose(one_step(f"holt_winters:{GIVEN}", AIRLINE)[12:-1], expected)


@pytest.mark.parametrize("seasonal", SEASONS)
@pytest.mark.parametrize("missing", [[0], [1], [1, 2], [1, 5, 9], range(2, 30)])
def test_gaps_in_the_first_period_do_not_spoil_the_season(seasonal, missing):
    values = np.tile([10.0, 20, 30, 40], 12)
    values[list(missing)] = np.nan
    spec = f"holt_winters:period=4,alpha=0.1,beta=0.1,gamma=0.1,seasonal={seasonal}"
    assert_allclose(ahead(spec, values, 4)[-1], [10, 20, 30, 40])


@pytest.mark.parametrize("form", ["winters", "ets"])
@pytest.mark.parametrize("glitch", [0, -50, 1e-9])
def test_one_bad_reading_does_not_poison_the_multiplicative_form(form, glitch):
    values = AIRLINE.copy()
    values[30] = glitch
    spec = f"holt_winters:{GIVEN},form={form}"
    assert mae(spec, values, 108) < 1.25 * mae(spec, AIRLINE, 108)


def test_a_series_that_crosses_zero_is_forecast_as_by_an_additive_season():
    values = 10 * np.sin(np.arange(240) * np.pi / 6) + noise(240)
    assert_array_equal(
        one_step(f"holt_winters:{GIVEN}", values),
        one_step(f"holt_winters:{GIVEN},seasonal=additive", values),
    )


@pytest.mark.parametrize(
    ("period", "step", "steps"),
    [("1d", "2h", 12), ("1y", "1mo", 12), ("none", "1q", 4), ("none", "1d", 7), ("none", "1h", 24)],
)
def test_a_period_follows_from_the_step(period, step, steps):
    assert_array_equal(
        one_step(f"holt_winters:period={period}", AIRLINE, step),
        one_step(f"holt_winters:period={steps}", AIRLINE),
    )


@pytest.mark.parametrize("step", ["7h", "1w", None])
def test_a_period_that_does_not_fit_the_step_leaves_holts_method(step):
    assert_array_equal(
        one_step("holt_winters:period=1d,alpha=0.3,beta=0.1,gamma=0.6", AIRLINE, step),
        one_step("holt:alpha=0.3,beta=0.1", AIRLINE),
    )
