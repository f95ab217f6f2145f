import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pytest import approx

from stream import Engine, Observations, Settings, SnapshotError
from stream.engine import snapshot
from tests.engine.features.shop import DAYS, FEATURES, NOISE, SALES, TIMES, readings, run

EVENTS = [
    {"name": "fair", "start": "2022-02-01", "end": "2022-02-03", "series": "shop-1*"},
    {"name": "refit", "start": "2022-03-01", "end": "2022-03-03", "effect": "ignore"},
]


def chain_of_shops(shops, days):
    """Readings a little out of order, with gaps, absent features, and plans among them."""
    random, day = np.random.default_rng(2), np.arange(days).repeat(shops)
    is_plan = random.random(len(day)) < 0.15
    day = day + np.where(is_plan, random.integers(1, 9, len(day)), random.random(len(day)) < 0.1)
    names = [f"shop-{number % shops}" for number in range(len(day))]
    features = {
        name: np.where(random.random(len(day)) < 0.1, None, column[day].astype(object))
        for name, column in FEATURES.items()
    }
    values = np.where(is_plan, np.nan, SALES[day])
    return Observations.of(names, TIMES[day], values, features, is_plan)


def replayed(settings, batch, cuts, threads=1):
    """With a restart at each cut."""
    engine, outcomes = Engine(settings, threads), []
    for start, stop in zip([0, *cuts], [*cuts, len(batch)], strict=True):
        blobs, engine = [engine.snapshot(name) for name in engine], Engine(settings, threads)
        assert [notice for blob in blobs for notice in engine.restore(blob)] == []
        outcomes.append(engine.process(batch[start:stop]))
    fields = "time", "forecast", "lower", "next_forecast", "next_upper", "score"
    columns = [np.concatenate([o.results.rows[name] for o in outcomes]) for name in fields]
    ahead = np.concatenate([each.results.ahead for each in outcomes])
    outcomes.append(engine.flush())
    counts = [(o.learned, o.missing, o.planned, len(o.refusals), o.featureless) for o in outcomes]
    return np.column_stack([*columns, ahead]), np.sum(counts, axis=0).tolist()


@pytest.mark.parametrize(
    "more", [{}, {"lateness": "2d"}, {"lateness": "1d", "step": "1d", "aggregate": "mean"}]
)
def test_results_do_not_depend_on_batches_threads_or_restarts(more):
    rules = [{"series": "shop-3", "feature": "sky"}, {"series": "shop-4", "feature": []}]
    drivers = {"feature": list(FEATURES), "holidays": "US", "events": EVENTS, "rules": rules}
    settings = Settings(model=["ses", "naive"], horizon=4, **drivers, **more)
    batch = chain_of_shops(30, 120)
    whole, counts = replayed(settings, batch, [])
    assert sum(counts[:4]) == len(batch)
    assert min(counts[2], counts[4]) > 400
    cuts = sorted(np.random.default_rng(3).choice(len(batch), 4, replace=False))
    for other in (replayed(settings, batch, [], threads=2), replayed(settings, batch, cuts)):
        assert_array_equal(other[0], whole)
        assert other[1] == counts


def carried_on(before, **settings):
    engine = Engine(Settings(**settings))
    assert engine.restore(before.engine.snapshot("shop")) == []
    return engine


def test_new_features_and_a_new_calendar_keep_what_was_learned():
    before, rest = run(days=slice(600)), slice(600, DAYS)
    engine = carried_on(before, feature=["noise", "sky", "price", "promo"], holidays="US")
    kept = engine.explain("shop")["auto"]["effects"]["features"]
    assert kept == before.effects["features"] | {"noise": {}}
    outcome = engine.process(readings(SALES, FEATURES | {"noise": np.roll(NOISE, 50)}, rest))
    assert outcome.results.rows["forecast"][0] == approx(run().forecast[600])


def test_a_first_feature_keeps_what_the_model_had_learned():
    before, rest = run(features={}, days=slice(400)), slice(400, DAYS)
    rows = carried_on(before, feature=list(FEATURES)).process(readings(days=rest)).results.rows
    assert rows["forecast"][0] == before.next_forecast[-1]
    assert np.abs(rows["error"][-100:]).mean() < 2


def test_dropping_a_feature_keeps_the_others():
    before = run()
    kept = carried_on(before, feature="sky").explain("shop")["auto"]["effects"]["features"]
    assert list(kept) == ["sky"]
    assert kept["sky"]["words"] == approx(before.effects["features"]["sky"]["words"], rel=0.02)


def test_the_effects_of_a_calendar_that_is_no_longer_named_are_kept():
    before = run(holidays="DE", events=[{"name": "fair", "start": "2022-02-01"}])
    engine = carried_on(before, feature=list(FEATURES), holidays="US")
    assert engine.explain("shop")["auto"]["effects"] == before.effects


@pytest.mark.parametrize(
    "change", [{"plans": 10**9}, {"plans": 16}, {"features": ["a"]}, {"labels": []}]
)
def test_a_snapshot_whose_features_do_not_fit_their_state_is_refused(change):
    engine = run(days=slice(50)).engine
    saved = snapshot.unpack(engine.snapshot("shop"))
    for field, value in change.items():
        setattr(saved.influence, field, value)
    with pytest.raises(SnapshotError):
        engine.restore(snapshot.pack(saved))
