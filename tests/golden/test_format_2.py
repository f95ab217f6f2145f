"""What snapshot format 2 and its companions stored opens whole, and goes on as it did."""

import json
import shutil
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from stream import Engine, Forecaster, Settings
from stream.engine.snapshot import unpack
from stream.kafka.worker.stored import Contents
from stream.logs.writing import state
from stream.models.registry import names
from tests.golden.record import CURRENT, DRIVEN, going_on

LINES = (CURRENT / "expected.jsonl").read_text().splitlines()
EXPECTED = {entry["file"]: entry for entry in map(json.loads, LINES)}
SNAPSHOTS = [name for name in EXPECTED if "goes_on" in EXPECTED[name] and name != "ses.topic"]


def test_every_model_has_a_golden_snapshot():
    assert {f"{name}.snapshot" for name in names()} <= set(EXPECTED)


@pytest.mark.parametrize("name", SNAPSHOTS)
def test_saved_state_is_kept_whole_and_goes_on_to_the_same_results(name):
    entry, path = EXPECTED[name], CURRENT / name
    (blob,) = state.load(path) if path.suffix == ".state" else [path.read_bytes()]
    engine = Engine(Settings(**entry["settings"]))
    assert engine.restore(blob) == []
    assert unpack(engine.snapshot("pump")) == unpack(blob)
    assert_allclose(going_on(engine, entry["step"]), entry["goes_on"], rtol=1e-4)


def test_a_state_topics_snapshot_opens_with_the_outline_beside_it():
    records = json.loads((CURRENT / "ses.topic").read_text())
    contents = Contents({key.encode(): bytes.fromhex(value) for key, value in records.items()})
    [(saved, _)] = contents.series()
    engine = Engine(Settings(model="ses"))
    assert engine.restore_all([saved.snapshot], contents.outlines()) == []
    assert unpack(engine.snapshot("pump")) == unpack((CURRENT / "ses.snapshot").read_bytes())
    assert_allclose(going_on(engine), EXPECTED["ses.topic"]["goes_on"], rtol=1e-4)


def test_a_stored_calendar_and_an_open_incident_go_on():
    unaware = Settings(**DRIVEN | {"events": []})
    engine = Engine(unaware, calendar=(CURRENT / "driven.calendar").read_bytes())
    engine.restore((CURRENT / "driven.snapshot").read_bytes())
    assert "limit" in [each.kind for each in engine.incidents("pump")]
    assert_allclose(going_on(engine), EXPECTED["driven.snapshot"]["goes_on"], rtol=1e-4)


def test_a_saved_forecaster_goes_on_to_the_same_forecasts():
    model, expected = Forecaster.load(CURRENT / "library.model"), EXPECTED["library.model"]
    assert_allclose(model.interval(), expected["interval"])
    assert_allclose(model.forecast(5), expected["forecast"])


def test_a_state_file_remembers_its_model_and_how_its_log_was_read(cli):
    shutil.copy(CURRENT / "daily.state", "my.state")
    Path("day.csv").write_text("day;item;sold\n01/02/2026;tea;40,5\n")
    [result] = cli("replay", "day.csv", "--state", "my.state", "--output", "-").records
    assert (result["series"], result["model"]) == ("tea", "drift")
    assert (result["time"], result["value"]) == ("2026-02-01T00:00:00Z", 40.5)
    assert result["forecast"] == pytest.approx(32.5)
