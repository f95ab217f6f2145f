import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pytest import approx

from stream import Engine, Observations, Settings
from stream.engine.features.plans import MOST_PLANS
from tests.engine.features.shop import DAYS, NOISE, PRICE, SALES, TIMES, USUAL, plans, readings, run

COMING, LAST = slice(DAYS, DAYS + 14), slice(DAYS - 1, DAYS)


def before_the_last_day():
    return run(days=slice(DAYS - 1), horizon=14).engine


def forecasts(engine, batch):
    outcomes = engine.process(batch), engine.flush()
    return np.concatenate([each.results.rows["forecast"] for each in outcomes])


def test_plans_shape_the_forecasts_ahead_and_do_not_move_time():
    engine, promo = before_the_last_day(), np.isin(np.arange(14), [0, 8, 9])
    sky = np.where(np.arange(14) == 3, "snow", "sun")
    outcome = engine.process(plans(TIMES[COMING], promo=promo, price=PRICE[COMING], sky=sky))
    assert (outcome.planned, outcome.learned, outcome.missing, len(outcome.results)) == (
        14,
        0,
        0,
        0,
    )
    results = engine.process(readings(days=LAST)).results
    expected = USUAL[COMING] + 40 * promo - 6 * (PRICE[COMING] - 10) - 30 * (sky == "snow")
    assert results.ahead[0] == approx(expected, abs=3)
    assert results.rows["next_upper"] - results.rows["next_lower"] < 8


def test_without_plans_features_go_on_as_usual():
    ahead = before_the_last_day().process(readings(days=LAST)).results.ahead[0]
    assert ahead == approx(USUAL[COMING] - 0.3 * 12 - 0.1 * 30, abs=7)


def test_a_later_plan_changes_only_the_features_that_it_gives():
    amended, whole, time = before_the_last_day(), before_the_last_day(), TIMES[[DAYS + 2]]
    amended.process(plans(time, promo=[True], price=[12]))
    amended.process(plans(time, price=[8]))
    whole.process(plans(time, promo=[True], price=[8]))
    first, second = (each.process(readings(days=LAST)).results for each in (amended, whole))
    assert_array_equal(first.ahead, second.ahead)


def test_a_plan_supplies_what_its_reading_lacks():
    engine, whole = before_the_last_day(), run()
    engine.process(plans(TIMES[LAST], **readings(days=LAST).features))
    outcome = engine.process(readings(features={}, days=LAST))
    assert (outcome.results.rows["forecast"][0], outcome.featureless) == (whole.forecast[-1], 0)


def test_a_plan_for_a_time_that_has_passed_is_refused():
    (refusal,) = run().engine.process(plans(TIMES[LAST], price=[9])).refusals
    assert refusal.reason == "late"
    assert refusal.detail.startswith("the plan is for 2024-01-02")


def test_plans_past_the_limit_are_refused_until_there_is_room():
    engine = Engine(Settings(model="naive", feature="price"))
    times = TIMES[0] + np.arange(MOST_PLANS + 2) * np.timedelta64(1, "h")
    outcome = engine.process(plans(times, price=np.ones(len(times))))
    assert outcome.planned == MOST_PLANS
    assert [each.reason for each in outcome.refusals] == ["future"] * 2
    engine.process(Observations.of("shop", times[:2], [1, 2]))
    assert engine.process(plans(times[-2:], price=[1, 1])).planned == 2


def test_a_plan_for_a_series_with_no_features_is_counted_and_changes_nothing():
    engine = Engine(Settings(model="naive"))
    assert engine.process(plans(TIMES[COMING], price=PRICE[COMING])).planned == 14
    assert len(engine) == 0


def test_features_stay_with_their_readings_through_lateness():
    order = np.arange(DAYS).reshape(-1, 2)[:, ::-1].ravel()
    engine = Engine(Settings(feature=["promo", "price", "sky"], lateness="3d"))
    assert_array_equal(forecasts(engine, readings()[order]), run().forecast)


def test_a_step_has_the_mean_of_its_events_numbers_and_the_last_word():
    days = np.setdiff1d(np.arange(200), [50, 51, 120])
    sky, price = readings().features["sky"][days], np.round(PRICE[days] * 8) / 8
    times = (TIMES[days, None] + np.arange(3) * np.timedelta64(5, "h")).ravel()
    features = {
        "price": np.c_[price - 1, np.full(len(days), np.nan), price + 1].ravel(),
        "sky": np.c_[np.full(len(days), "fog"), sky, np.full(len(days), None)].ravel(),
    }
    events = Observations.of("s", times, SALES[days].repeat(3), features)
    steps = Observations.of("s", TIMES[days], SALES[days], {"price": price, "sky": sky})
    gathering, direct = (
        Engine(Settings(feature=list(features), step="1d", aggregate=how)) for how in ("max", None)
    )
    assert_array_equal(forecasts(gathering, events), forecasts(direct, steps))


@pytest.mark.parametrize(
    ("step", "first", "lengths"), [("1w", "2026-03-23", [7, 7]), ("1mo", "2026-02-01", [28, 31])]
)
def test_a_step_has_the_mean_of_its_plans_and_none_of_the_next_steps(step, first, lengths):
    """The first step ahead is short: by an hour as the clocks go forward, or as February."""
    days = np.datetime64(first) + np.arange(-3000, 70)
    promo = np.random.default_rng(0).random(len(days)) < 0.3
    times = days - np.timedelta64(1, "h") * np.where(days > np.datetime64("2026-03-29"), 2, 1)
    past = days < np.datetime64(first)
    settings = {"feature": "promo", "step": step, "timezone": "Europe/Rome", "horizon": 2}
    history = Observations.of("shop", times[past], 100 + 50 * promo[past], {"promo": promo[past]})

    def ahead(planned):
        engine = Engine(Settings(model="mean", aggregate="mean", **settings))
        engine.process(history)
        engine.flush()
        engine.process(planned)
        return engine.forecast().rows["forecast"]

    shares = np.array([part.mean() for part in np.split(promo[~past], np.cumsum(lengths))[:2]])
    daily = ahead(plans(times[~past], promo=promo[~past]))
    assert daily == approx(ahead(plans(times[~past][[0, lengths[0]]], promo=shares)))
    assert daily == approx(100 + 50 * shares, abs=1)


def test_with_no_step_the_next_plans_are_the_next_readings():
    times = TIMES[0] + np.cumsum(np.exp(2 * NOISE[:203]) * 1e9).astype("timedelta64[us]")
    engine = Engine(Settings(model="naive", feature="price", horizon=3))
    engine.process(plans(times[200:], price=[9, 11, 10]))
    batch = Observations.of("shop", times[:200], 5 * PRICE[:200], {"price": PRICE[:200]})
    engine.process(batch[:-1])
    assert engine.step("shop") is None
    assert engine.process(batch[-1:]).results.ahead[0] == approx([45, 55, 50], abs=0.5)
