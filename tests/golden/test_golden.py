"""What the first release stored opens whole, and goes on to the forecasts that it made."""

import json

import pytest
from numpy.testing import assert_allclose

from stream import Engine, Forecaster, Settings
from stream.logs.writing import state
from stream.models.registry import names
from tests.golden.record import FOLDER, going_on

LINES = (FOLDER / "expected.jsonl").read_text().splitlines()
EXPECTED = {entry["file"]: entry for entry in map(json.loads, LINES)}


def test_every_model_has_a_golden_snapshot():
    assert {f"{name}.snapshot" for name in names()} <= set(EXPECTED)


@pytest.mark.parametrize("name", [name for name in EXPECTED if not name.endswith(".model")])
def test_saved_state_goes_on_to_the_same_forecasts(name):
    path, engine = FOLDER / name, Engine(Settings(**EXPECTED[name]["settings"]))
    (blob,) = state.load(path) if path.suffix == ".state" else [path.read_bytes()]
    assert engine.restore(blob) == []
    # Not exactly: another platform's sines and logarithms may differ in the last bit.
    assert_allclose(going_on(engine), EXPECTED[name]["goes_on"], rtol=1e-5)


def test_a_saved_forecaster_goes_on_to_the_same_forecasts():
    model, expected = Forecaster.load(FOLDER / "library.model"), EXPECTED["library.model"]
    assert (model.step, model.level) == ("1h", 0.8)
    assert_allclose(model.interval(), expected["interval"])
    assert_allclose(model.forecast(5), expected["forecast"])
