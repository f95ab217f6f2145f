"""What the first release stored opens whole, and goes on to the same forecasts or better ones.

Only a model that tunes itself may be among the `IMPROVED`. One with given parameters stays exact.
"""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from stream import Engine, Forecaster, Settings
from stream.engine.snapshot import unpack
from stream.logs.writing import state
from tests.benchmarks.accuracy import interval_score
from tests.golden.record import FOLDER, GOES_ON, STEPS, going_on, readings

LINES = (FOLDER / "expected.jsonl").read_text().splitlines()
EXPECTED = {entry["file"]: entry for entry in map(json.loads, LINES)}
STATES = [name for name in EXPECTED if not name.endswith(".model")]
IMPROVED = [f"{n}.snapshot" for n in ("auto", "auto-mean", *STEPS, "wavelet", "least_squares")]
HALVED = "cycles.seasons.miss", "cycles.seasons.bias"
NARROWED = {
    "experts.loss": ("<f8", "<f4", 1, 1e-5),
    "experts.far_loss": ("<f8", "<f4", 1, 1e-4),
    "experts.far_trend": ("<f8", "<f4", 1, 1e-6),
    "cycles.search.errors": ("<f4", "i1", 25, 0.02),
}
"""Each part's type then and now, what a unit has become, and the most that rounding may lose."""
VALUES = readings().value[GOES_ON]
LUCK = 1.03
"""What chance may add to a score over a dozen readings."""


def opened(name):
    """A file's snapshot, and an engine that has restored it."""
    path, engine = FOLDER / name, Engine(Settings(**EXPECTED[name]["settings"]))
    (blob,) = state.load(path) if path.suffix == ".state" else [path.read_bytes()]
    assert engine.restore(blob) == []
    return unpack(blob), engine


def then_and_now(name):
    """The forecasts, lower bounds, upper bounds and running MAEs: as recorded, and as they are."""
    entry = EXPECTED[name]
    now = going_on(opened(name)[1], entry.get("step", 3600))
    return np.array(entry["goes_on"]).T, np.array(now).T


@pytest.mark.parametrize("name", STATES)
def test_all_that_was_learned_is_kept(name):
    saved, engine = opened(name)
    kept = unpack(engine.snapshot("pump"))
    (old,), (new,) = saved.models, kept.models
    learned = {part: data for part, data in old.state.items() if part not in (*HALVED, *NARROWED)}
    assert learned.items() <= new.state.items()
    assert old.track.items() <= new.track.items()
    assert saved.clock.items() <= kept.clock.items()
    assert saved.held == kept.held


@pytest.mark.parametrize("name", [name for name in STATES if name.startswith("auto")])
def test_the_tables_that_auto_now_keeps_in_half_the_room_keep_two_digits(name):
    saved, engine = opened(name)
    old = np.column_stack([np.frombuffer(saved.models[0].state[part], "<f4") for part in HALVED])
    marks = unpack(engine.snapshot("pump")).models[0].state["cycles.seasons.marks"]
    new = (np.frombuffer(marks, "<u2").astype("<u4") << 16).view("<f4")
    assert old.any()
    assert_allclose(new, old.ravel(), rtol=2**-8)


@pytest.mark.parametrize("part", NARROWED)
@pytest.mark.parametrize("name", [name for name in STATES if name.startswith("auto")])
def test_the_records_that_auto_now_keeps_in_narrower_numbers_lose_only_rounding(name, part):
    (saved, engine), (then, now, unit, rounding) = opened(name), NARROWED[part]
    old = np.frombuffer(saved.models[0].state[part], then)
    new = np.frombuffer(unpack(engine.snapshot("pump")).models[0].state[part], now)
    assert old.any()
    assert_allclose(new[: len(old)] / unit, old, atol=rounding)


@pytest.mark.parametrize("name", [name for name in STATES if name not in IMPROVED])
def test_saved_state_goes_on_to_the_same_forecasts(name):
    then, now = then_and_now(name)
    # Not exactly: another platform's sines and logarithms may differ in the last bit.
    assert_allclose(now[[0, 3]], then[[0, 3]], rtol=1e-5)


@pytest.mark.parametrize("name", IMPROVED)
def test_a_model_that_has_improved_takes_up_where_it_was_and_does_no_worse(name):
    (then, *_), (now, *_) = then_and_now(name)
    assert now[0] == pytest.approx(then[0], rel=1e-4)
    assert np.abs(now - VALUES).mean() <= LUCK * np.abs(then - VALUES).mean()


@pytest.mark.parametrize("name", [name for name in STATES if name.endswith(".snapshot")])
def test_intervals_take_up_where_they_were_and_do_no_worse(name):
    then, now = then_and_now(name)
    assert_allclose(now[1:3, 0], then[1:3, 0], rtol=1e-4)
    assert interval_score(VALUES, *now[1:3]) <= LUCK**2 * interval_score(VALUES, *then[1:3])


def test_a_saved_forecaster_goes_on_to_the_same_forecasts():
    model, expected = Forecaster.load(FOLDER / "library.model"), EXPECTED["library.model"]
    assert (model.step, model.level) == ("1h", 0.8)
    assert_allclose(model.interval(), expected["interval"])
    assert_allclose(model.forecast(5), expected["forecast"])
