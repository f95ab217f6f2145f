import copy
import math
import pickle
from decimal import Decimal

import numpy as np
import pytest
from river import anomaly, datasets, evaluate, metrics, preprocessing, time_series

from stream import Forecaster, SnapshotError
from tests.engine.feeding import even

SPEC = "holt_winters:period=12,alpha=0.3,beta=0.1,gamma=0.6,form=ets,start=river"
AIRLINE = [float(y) for _, y in datasets.AirlinePassengers()]


def taught(spec=SPEC, **settings):
    model = Forecaster(spec, **settings)
    model.learn_many(AIRLINE)
    return model


def test_it_forecasts_from_the_first_value():
    model = Forecaster("holt_winters:period=24")
    assert isinstance(model, time_series.base.Forecaster)
    assert model.forecast(2) == [0, 0]
    model.learn_one(3.2)
    assert (model.forecast(horizon=1), model.warming) == ([3.2], True)


def test_one_at_a_time_equals_many_and_the_engine_through_gaps():
    values = np.array(AIRLINE)
    values[[30, 31, 32, 90]] = np.nan
    model, stepwise = Forecaster("holt_winters:period=12h", step="1h"), []
    for y in values:
        stepwise.append((*model.forecast(1), *model.interval()))
        model.learn_one(None if math.isnan(y) else y)
    np.testing.assert_array_equal(model.clone().learn_many(values)[1:], np.array(stepwise)[1:, 0])
    out = even(values, "holt_winters:period=12h")
    expected = np.column_stack([out.forecast, out.lower, out.upper])
    np.testing.assert_array_equal(np.array(stepwise)[~np.isnan(values)][1:], expected[1:])
    assert model.score == out.score[-1]


def test_it_runs_in_rivers_evaluation():
    ramp = [({}, float(y)) for y in range(50)]
    exact, naive = (
        evaluate.evaluate(ramp, Forecaster(spec), metrics.MAE(), horizon=3).get()
        for spec in ("drift", "naive")
    )
    # River's loop has its own idea of which value a forecast is for, but the same for both.
    assert np.subtract(naive, exact) == pytest.approx([1, 2, 3], abs=0.1)


def test_it_ends_a_river_pipeline():
    pipeline = preprocessing.StandardScaler() | Forecaster("naive")
    pipeline.learn_one({"load": 1.0}, 7.0)
    assert pipeline.forecast(2, xs=[{"load": 1.0}] * 2) == [7, 7]


def test_it_drives_rivers_anomaly_detection():
    detector = anomaly.PredictiveAnomalyDetection(Forecaster("ses"), warmup_period=5)
    for y in np.random.default_rng(0).normal(10, 1, 200).tolist():
        detector.score_one(None, y)
        detector.learn_one(None, y)
    assert detector.score_one(None, 10.0) < 0.2
    assert detector.score_one(None, 30.0) == 1


def test_a_clone_has_the_settings_and_none_of_the_learning():
    clone = taught("mean", level=0.8).clone()
    clone.learn_one(5)
    assert (clone.level, clone.forecast(1)) == (0.8, [5])


def through_a_file(model, path):
    model.save(path)
    return Forecaster.load(path)


@pytest.mark.parametrize(
    "duplicate",
    [
        through_a_file,
        lambda model, _: copy.deepcopy(model),
        lambda model, _: pickle.loads(pickle.dumps(model)),
        lambda model, _: model.clone(include_attributes=True),
    ],
)
def test_a_copy_goes_on_alike_and_apart(duplicate, tmp_path):
    model = taught("holt_winters:period=1y", step="1mo", level=0.5)
    model.learn_one(None)
    twin = duplicate(model, tmp_path / "model")
    np.testing.assert_array_equal(twin.learn_many(AIRLINE), model.learn_many(AIRLINE))
    assert (twin.interval(), twin.level) == (model.interval(), 0.5)


def test_a_file_that_is_no_model_is_named(tmp_path):
    (tmp_path / "model").write_bytes(pickle.dumps({"level": 1}))
    with pytest.raises(SnapshotError, match="model cannot be loaded: it is not a StepAhead"):
        Forecaster.load(tmp_path / "model")


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: Forecaster("ses:alpha=3"), "alpha"),
        (lambda: Forecaster("ses", level=95), "level: Input should be less than 1"),
        (lambda: Forecaster("ses", step="soon"), "step: 'soon' is not a duration"),
        (lambda: Forecaster("ses").learn_one(math.inf), "y must be within"),
        (lambda: Forecaster("ses").learn_many([1, -math.inf]), r"values\[1\]"),
        (lambda: Forecaster("ses").learn_many([[1, 2]]), "one dimension"),
        (lambda: Forecaster("ses").forecast(0), "horizon must be from 1"),
    ],
)
def test_a_mistake_is_named(mistake, message):
    with pytest.raises(ValueError, match=message):
        mistake()


def test_a_duration_period_without_a_step_is_reported(caplog):
    Forecaster("holt_winters:period=1d")
    assert "period=1d does not fit" in caplog.text


def test_intervals_and_totals_ahead_are_the_engines_and_are_saved(tmp_path):
    values = 50 + np.random.default_rng(0).normal(size=300).cumsum()
    values[[100, 101, 250]] = np.nan
    model = Forecaster("holt", step="1h", horizon="12h")
    model.learn_many(values)
    model.save(tmp_path / "model")
    outlook = even(values, "holt", step="1h", horizon=12).engine.forecast()
    for each in (model, Forecaster.load(tmp_path / "model")):
        assert each.forecast("12h") == outlook.rows["forecast"].tolist()
        assert each.intervals() == outlook.rows[["lower", "upper"]].tolist()
        assert [each.total()] == outlook.totals[["total", "lower", "upper"]].tolist()
    assert model.intervals(1) == [model.interval()]
    assert model.clone().horizon == "12h"


def test_forecasters_with_the_same_settings_learn_apart():
    first, second = Forecaster("naive"), Forecaster("naive")
    first.learn_one(3)
    second.learn_one(8)
    assert (first.forecast(2), second.forecast(2)) == ([3, 3], [8, 8])
    assert Forecaster("naive").forecast(2) == [0, 0]


@pytest.mark.parametrize("y", [7, np.float32(7), np.int8(7), Decimal(7), "7"])
def test_a_value_is_whatever_float_takes(y):
    model = Forecaster("naive")
    model.learn_one(y)
    assert model.forecast(1) == [7]


@pytest.mark.parametrize(("y", "error"), [("seven", ValueError), ([7], TypeError)])
def test_a_value_that_is_no_number_is_refused_and_teaches_nothing(y, error):
    model = Forecaster("naive")
    model.learn_one(3)
    with pytest.raises(error):
        model.learn_one(y)
    assert model.forecast(1) == [3]
