import numpy as np
import pytest
from pytest import approx

from stream.engine.batch import LARGEST
from tests.engine.features.shop import (
    DAYS,
    FEATURES,
    FLOOR,
    NOISE,
    PRICE,
    PROMO,
    SALES,
    SKY,
    USUAL,
    late_error,
    run,
)


def test_a_number_a_boolean_and_a_word_are_each_explained_in_the_series_units():
    found = run().effects["features"]
    assert found["price"]["per_unit"] == approx(-6, rel=0.05)
    assert found["promo"]["at"] == {0: 0, 1: approx(40, rel=0.05)}
    assert found["sky"]["words"] == approx({"sun": 0, "rain": -12, "snow": -30}, rel=0.05)


@pytest.mark.parametrize("model", ["auto", "holt_winters:period=7", "seasonal_naive:period=7"])
def test_any_model_comes_near_the_noise_with_features(model):
    assert late_error(run(model=model)) < 1.75 * FLOOR
    assert late_error(run(features={}, model=model)) > 10 * FLOOR


def test_an_effect_that_multiplies_grows_with_the_level():
    level = np.linspace(100, 1000, len(SALES))
    found = run(level * (1 + PROMO) * (1 + 0.01 * NOISE), {"promo": PROMO})
    last = np.flatnonzero(PROMO[1:] & ~PROMO[:-1])[-1] + 1
    assert found.forecast[last] == approx(2 * level[last], rel=0.03)


def test_heat_and_cold_can_both_raise_the_value():
    degrees = 18 + 8 * (PRICE - 10)
    found = run(USUAL + NOISE + 3 * np.abs(degrees - 18), {"degrees": degrees})
    assert late_error(found) < 2 * FLOOR


def test_a_feature_may_act_with_a_delay():
    assert late_error(run(USUAL + NOISE + 10 * np.roll(PRICE, 2), {"price": PRICE})) < 1.5 * FLOOR


def test_a_feature_that_all_but_fixes_the_value_leaves_only_the_noise():
    assert late_error(run(50 * PRICE + 0.1 * NOISE, {"price": PRICE})) < 0.15 * FLOOR


def test_a_shop_that_is_shut_is_forecast_to_sell_nothing_and_to_carry_on_after():
    is_open = ~np.roll(PROMO, 2) | (np.arange(len(SALES)) % 5 > 2)
    found = run((USUAL + NOISE) * is_open, {"open": is_open})
    assert np.abs(found.error[DAYS // 2 :]).max() < 10


@pytest.mark.parametrize("model", ["auto", "holt_winters:period=7,alpha=0.3,beta=0,gamma=0.3"])
def test_even_a_first_promotion_leaves_the_level_and_the_season_as_they_were(model):
    promo = np.isin(np.arange(len(SALES)), range(300, 304))
    found = run(USUAL + NOISE + 80 * promo, {"promo": promo}, model=model, horizon=14)
    assert found.forecast[304:330] == approx(USUAL[304:330], abs=5)
    assert found.ahead[304] == approx(USUAL[305:319], abs=5)


def test_five_features_of_noise_cost_next_to_nothing():
    noise = dict(zip("abcde", np.random.default_rng(1).normal(size=(5, len(SALES))), strict=True))
    assert late_error(run(USUAL + NOISE, noise)) < 1.02 * late_error(run(USUAL + NOISE, {}))


@pytest.mark.parametrize("absent", [None, np.nan, np.inf, 1e300, "", "oops", b"?", [1]])
def test_an_unreadable_feature_is_counted_and_costs_no_reading(absent):
    price = PRICE.astype(object)
    price[500] = absent
    found = run(features=FEATURES | {"price": price})
    assert (found.outcome.learned, found.outcome.featureless) == (DAYS, 1)
    width = found.upper - found.lower
    assert width[500] > 3 * width[499]
    assert np.abs(found.error[501:510]).max() < 5


def test_the_interval_for_the_next_value_allows_for_features_that_are_not_yet_known():
    found, later = run(), slice(DAYS // 2, DAYS - 1)
    coming = found.value[1:][later]
    assert ((found.next_lower[later] <= coming) & (coming <= found.next_upper[later])).mean() > 0.88


@pytest.mark.parametrize("days", [[0], [3], [200], range(200, 230), range(100, 700, 25)])
@pytest.mark.parametrize("wild", [-999, 1e30])
def test_wild_features_neither_wreck_the_forecast_nor_the_learning(days, wild):
    price, others = PRICE.copy(), np.setdiff1d(np.arange(DAYS // 2, DAYS), days)
    price[list(days)] = wild
    found = run(features=FEATURES | {"price": price})
    assert np.abs(found.error[30:]).max() < 80
    assert np.abs(found.error[others]).mean() < 1.75 * FLOOR


def test_a_feature_that_moves_for_good_comes_to_be_believed():
    price = PRICE + 100 * (np.arange(len(SALES)) >= 200)
    assert late_error(run(900 + NOISE - 6 * price, {"price": price})) < 2 * FLOOR


def test_a_wild_value_does_not_wreck_the_effects():
    sales = np.where(np.arange(len(SALES)) == 200, 1e15, SALES)
    assert run(sales).effects["features"]["price"]["per_unit"] == approx(-6, rel=0.05)


def test_a_series_that_starts_flat_still_learns():
    sales = np.where(np.arange(len(SALES)) < 60, 0, SALES)
    assert late_error(run(sales)) < 2.5 * FLOOR


def test_the_units_of_a_feature_and_of_the_value_do_not_matter():
    scaled = run(SALES * 2.0**30, FEATURES | {"price": PRICE * 2.0**-20}, model="ses:alpha=0.3")
    assert scaled.forecast[1:] == approx(
        run(model="ses:alpha=0.3").forecast[1:] * 2.0**30, rel=1e-4
    )


@pytest.mark.parametrize("seed", range(4))
def test_forecasts_are_finite_whatever_the_sizes(seed):
    random = np.random.default_rng(seed)
    values, x = random.choice([-1, 0, 1, 1], (2, DAYS)) * LARGEST ** random.uniform(
        -1, 1, (2, DAYS)
    )
    found = run(values, {"x": x}, model="naive", holidays="US", horizon=3)
    assert np.isfinite([found.next_lower, found.next_upper, *found.ahead.T]).all()


def test_words_past_the_limit_get_no_effect_and_the_log_says_so():
    found = run(features={"sky": SKY, "order": np.arange(len(SALES)).astype(str)})
    assert len(found.effects["features"]["order"]["words"]) == 32
    assert found.effects["features"]["sky"]["words"]["snow"] == approx(-30, rel=0.2)
    (notice,) = found.outcome.notices
    assert notice.message == "shop: order has had 32 words, and further ones get no effect."
