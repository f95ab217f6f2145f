import numpy as np
import pytest
from pytest import approx

from stream import Engine, Observations, Settings
from tests.engine.features.shop import FLOOR, NOISE, PRICE, TIMES, USUAL, late_error, run
from tests.engine.feeding import hours

DAY = np.arange(len(TIMES))


def test_an_effect_that_changes_is_soon_learned_anew():
    found = run(USUAL + NOISE + np.where(DAY < 250, -6, 4) * PRICE, {"price": PRICE})
    assert found.effects["features"]["price"]["per_unit"] == approx(4, rel=0.05)
    assert late_error(found) < 1.5 * FLOOR


def test_features_that_say_the_same_share_their_effect():
    twins = {"euros": PRICE, "cents": 100 * PRICE, "near": PRICE + 0.1 * np.roll(NOISE, 99)}
    assert late_error(run(USUAL + NOISE - 10 * PRICE, twins)) < 1.25 * FLOOR


def test_numbers_may_be_codes_in_no_order():
    codes = np.random.default_rng(4).integers(4, size=len(TIMES))
    sales = USUAL + NOISE + np.array([0, 20, -15, 5])[codes]
    assert late_error(run(sales, {"code": codes})) < 2 * FLOOR


def hourly_error(values, features):
    engine = Engine(Settings(feature=list(features)))
    rows = engine.process(Observations.of("s", hours(len(values)), values, features)).results.rows
    return np.abs(rows["error"][len(values) // 2 :]).mean()


def test_a_feature_may_matter_only_in_the_busy_hours():
    hour, random = np.arange(1500) % 24, np.random.default_rng(5)
    sun, cloud = np.maximum(np.sin((hour - 6) / 12 * np.pi), 0), random.random(len(hour))
    power = 4000 * sun * (1 - 0.75 * cloud)
    assert hourly_error(power, {"cloud": cloud}) < 0.25 * hourly_error(power, {})


@pytest.mark.parametrize("seed", range(3))
def test_chance_effects_cost_little_in_a_model_that_is_far_better_than_the_filter(seed):
    hour, random = np.arange(1500), np.random.default_rng(seed)
    smooth = 100 + 30 * np.sin(hour / 5.3) + random.normal(0, 0.02, len(hour))
    walks = dict(zip("abcde", random.normal(size=(5, len(hour))).cumsum(axis=1), strict=True))
    assert hourly_error(smooth, walks) < 1.1 * hourly_error(smooth, {})
