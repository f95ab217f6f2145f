import math
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stream import Engine, Observations, Settings
from stream.engine.accuracy import Tally
from stream.models import Model, Recursion, Vector
from stream.models.registry import Spec
from tests.engine.feeding import even, feed, hours

MODELS = ["auto", "holt_winters:period=4m", "ses"]
PLANS = [
    Settings(model=MODELS, horizon=3),
    Settings(model=["ses", "drift"], horizon="6m"),
    Settings(model=MODELS, lateness="3m", timezone="Europe/Berlin", persistence="2/3"),
    Settings(model=MODELS, step="2m", aggregate="sum", lateness="1m"),
    Settings(model="ses", rules=[{"series": "a", "step": "1m", "aggregate": "rate", "horizon": 2}]),
]
WAITS = st.sampled_from([60] * 12 + [0, 1, 55, 67, 120, 600, -60, -200])
VALUES = st.floats(-1e6, 1e6) | st.sampled_from([0.0, math.nan, math.inf])
READINGS = st.lists(
    st.tuples(st.sampled_from("ab"), WAITS, VALUES, st.sampled_from([0] * 20 + [86_400])),
    min_size=30,
    max_size=120,
)


def observations(readings):
    clocks, times = defaultdict(lambda: 1_774_744_200), []
    for name, wait, _, wrong_by in readings:
        clocks[name] += wait
        times.append((clocks[name] + wrong_by) * 10**6)
    return Observations.of([r[0] for r in readings], times, [r[2] for r in readings])


def by_series(outcomes):
    """Everything that came out for each series, with floats as text so that NaN equals NaN."""
    found = defaultdict(list)
    for outcome in outcomes:
        results = outcome.results
        paths = np.hstack(list(results.paths.values()))
        for (series, model, *row), path in zip(results.rows.tolist(), paths, strict=True):
            ahead = path[~np.isnan(path)].tolist()
            found[results.names[series]].append(repr((results.models[model], row, ahead)))
        for refusal in outcome.refusals:
            found[refusal.origin].append(refusal.reason)
    return found


def restored(engine):
    fresh = Engine(engine.settings)
    for name in engine:
        assert fresh.restore(engine.snapshot(name)) == []
    return fresh


@settings(max_examples=60, deadline=None)
@given(st.sampled_from(PLANS), READINGS, st.dictionaries(st.integers(0, 120), st.booleans()))
def test_results_depend_on_neither_batches_nor_restarts(plan, readings, cuts):
    batch, whole, engine = observations(readings), Engine(plan), Engine(plan)
    outcomes, start = [], 0
    for end, restart in [*sorted(cuts.items()), (len(batch) + 120, True)]:
        outcomes.append(engine.process(batch[start:end]))
        engine, start = restored(engine) if restart else engine, end
    assert by_series([*outcomes, engine.flush()]) == by_series(
        [whole.process(batch), whole.flush()]
    )


@settings(max_examples=60, deadline=None)
@given(st.sampled_from(PLANS), READINGS)
def test_every_reading_is_learned_missing_or_refused_exactly_once(plan, readings):
    engine = Engine(plan)
    first, held, last = engine.process(observations(readings)), engine.held, engine.flush()
    refused = [refusal.origin for refusal in first.refusals + last.refusals]
    assert len(set(refused)) == len(refused)
    assert first.learned + first.missing + len(first.refusals) == len(readings) - held
    assert last.learned + last.missing + len(last.refusals) == held
    assert np.isfinite(first.results.rows["next_forecast"]).all()


def test_results_do_not_depend_on_threads():
    values = np.random.default_rng(0).normal(size=20_000)
    batch = Observations.of(np.arange(20_000) % 100, hours(200).repeat(100), values)
    one, three = (Engine(threads=threads).process(batch).results for threads in (1, 3))
    assert one.rows.tobytes() == three.rows.tobytes()


def test_the_first_matching_rule_chooses_a_series_models_and_order_is_kept():
    rules = [{"series": "pump-*", "model": ["mean", "naive"]}, {"series": "*-7", "model": "drift"}]
    names = ["fan-7", "pump-7", "door", "fan-7"]
    batch = Observations.of(names, hours(4), [1, 2, 3, 4])
    results = Engine(Settings(model="naive", rules=rules)).process(batch).results
    assert [
        (results.names[s], results.models[m]) for s, m in results.rows[["series", "model"]].tolist()
    ] == [
        ("fan-7", "drift"),
        ("pump-7", "mean"),
        ("pump-7", "naive"),
        ("door", "naive"),
        ("fan-7", "drift"),
    ]


def test_a_name_with_no_reading_makes_no_series():
    engine = Engine(Settings(model="naive"))
    engine.process(Observations.of(["a", "b"], hours(2), [1, 2])[:1])
    assert list(engine) == ["a"]


def test_a_forgotten_series_starts_afresh_and_frees_its_memory():
    engine, batch = Engine(Settings(model="naive")), Observations.of("a", hours(4), [1, 2, 3, 4])
    engine.process(batch[:2])
    engine.forget("a")
    assert engine.state_bytes == 0
    assert math.isnan(engine.process(batch[2:]).results.rows["forecast"][0])


def test_values_and_times_out_of_range_are_refused():
    out = feed([0, 1, 2**62, 3, 4], [1, math.inf, 1, -1e200, 2])
    assert out.reasons == [(1, "bad_value"), (2, "bad_time"), (3, "bad_value")]


def test_columns_that_do_not_match_are_an_error():
    batch = Observations.of("a", hours(2), [1, 2])
    with pytest.raises(ValueError, match="equally long"):
        Engine().process(Observations.of("a", hours(2), [1]))
    with pytest.raises(ValueError, match="index the 1 names"):
        Engine().process(
            Observations(["a"], batch.series - 1, batch.time, batch.value, batch.origin)
        )


class Brittle(Model):
    name = "brittle"

    def start(self, step):
        return BrittleState()


class BrittleState(Recursion):
    total: float = 0.0

    def learn(self, t: int, y: float) -> None:
        self.total += 1 / y

    def skip(self, steps: int) -> None:
        pass

    def forecast(self, t: int, out: Vector) -> bool:
        out[0] = self.total
        return False


def test_a_numerical_failure_resets_that_series_alone():
    values = [1, 1, 1, 1, 0, 1, 2, 1]
    out = feed(hours(4).repeat(2), values, Spec("brittle", Brittle()), series=["a", "b"] * 4)
    assert out.next_forecast.tolist() == [1, 1, 2, 2, 0, 3, 0.5, 4]
    assert [(notice.kind, notice.series) for notice in out.notices] == [("reset", "a")]


def test_running_accuracy_is_the_plain_mean_at_first():
    out = even([10, 20, 0, 40], "mean")
    errors = np.array([10, -15, 30])
    assert np.isnan([out.forecast[0], out.lower[0], out.mae[0], out.score[0]]).all()
    assert out.mae[-1] == pytest.approx(np.abs(errors).mean())
    assert out.rmse[-1] == pytest.approx(np.sqrt((errors**2).mean()))
    assert out.mape[-1] == pytest.approx(100 * (10 / 20 + 30 / 40) / 2)
    assert out.mase[-1] == pytest.approx(55 / 70)


def test_accuracy_is_null_where_it_is_undefined():
    out = even([0, 0, 0])
    assert np.isnan([out.mape, out.mase]).all()


def test_a_tally_totals_the_whole_run_across_batches():
    engine, tally = Engine(Settings(model="mean")), Tally()
    for times, values in ((hours(4)[:2], [10, 20]), (hours(4)[2:], [0, 40])):
        tally.add(engine.process(Observations.of("a", times, values)).results)
    (score,) = tally.rows()
    assert (score.count, score.next_forecast) == (4, 17.5)
    assert (score.mae, score.relative) == pytest.approx((55 / 3, 55 / 70))
