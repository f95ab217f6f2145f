"""Incidents as `replay` writes and shows them, and the flags that govern them."""

import json
from pathlib import Path

import jsonschema
import numpy as np
import polars as pl
import pytest

SCHEMA = json.loads((Path(__file__).parents[2] / "docs/schemas/incident.json").read_text())
START = np.datetime64("2026-03-02T00:00", "ms")


@pytest.fixture
def replay(cli, tmp_path):
    """Four days at 5 minutes. The pump trips from 12:00 to 14:00 on 4 March, the probe freezes at
    18:00 on the 5th, and the tank rises by 12 a day from 40."""
    n, noise = np.arange(4 * 288), np.random.default_rng(0).normal(size=(3, 4 * 288))
    plant = {
        "pump": (130 + noise[0]) * ((n < 720) | (n >= 744)),
        "probe": 20 + noise[1][np.minimum(n, 1080)],
        "tank": 40 + n / 24 + 0.3 * noise[2],
    }
    times = START + n * np.timedelta64(5, "m")
    frames = (pl.DataFrame({"series": k, "time": times, "value": v}) for k, v in plant.items())
    pl.concat(frames).write_csv(tmp_path / "plant.csv")

    def run(*flags):
        done = cli("replay", "plant.csv", "--model", "ses", "--incidents", "found.jsonl", *flags)
        assert done.code == 0, done.err
        lines = (tmp_path / "found.jsonl").read_text().splitlines()
        return " ".join(done.out.split()), [json.loads(line) for line in lines]

    return run


def opened(records):
    return sorted((each["series"], each["kind"]) for each in records if each["state"] == "open")


def test_the_file_has_a_record_for_each_opening_and_closing(replay):
    _, records = replay()
    for record in records:
        jsonschema.validate(record, SCHEMA)
    assert opened(records) == [("probe", "stuck"), ("pump", "shift")]
    opening, closing = (each for each in records if each["series"] == "pump")
    assert (opening["id"], closing["state"]) == (closing["id"], "closed")
    assert (opening["time"], opening["value"]) == ("2026-03-04T12:00:00Z", 0)
    assert "2026-03-04T14:00" < closing["time"] < "2026-03-04T15:00"


def test_the_table_leads_with_what_is_open_and_says_how_the_rest_ended(replay, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    table, _ = replay()
    assert "2 incidents, 1 still open." in table
    assert table.index("still open stuck warning") < table.index("shift critical pump fell from")
    assert "pump is back to normal after 2 hours" in table


def test_a_limit_opens_when_it_is_passed(replay):
    _, records = replay("--limit-below", "10")
    assert opened(records) == [("probe", "stuck"), ("pump", "limit")]


def test_a_rule_gives_one_series_a_limit_and_a_warning(replay, tmp_path):
    rule = '[[rules]]\nseries = "tank"\nlimit_above = 100\nwarn_within = "2d"\n'
    (tmp_path / "plant.toml").write_text(rule)
    _, records = replay("--config", "plant.toml")
    (warning,) = (each for each in records if each["kind"] == "limit")
    assert warning["series"] == "tank"
    assert "2026-03-04T22" < warning["time"] < "2026-03-05T02"
    assert "2026-03-06T22" < warning["eta"] < "2026-03-07T02"


def test_flags_give_every_series_a_limit_and_a_warning(replay):
    _, records = replay("--limit-above", "100", "--warn-within", "2d", "--mute", "stuck")
    assert {series for series, kind in opened(records) if kind == "limit"} == {"pump", "tank"}


def test_a_kind_can_be_switched_off(replay):
    assert opened(replay("--mute", "stuck")[1]) == [("pump", "shift")]
    table, records = replay("--mute", "stuck,shift", "--mute", "spike")
    assert (records, "still open" in table) == ([], False)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [(["--mute", "spikes"], "spike"), (["--limit-above", "1", "--limit-below", "2"], "below")],
)
def test_a_wrong_flag_is_refused_with_the_cause(replay, cli, flags, cause):
    done = cli("replay", "plant.csv", *flags)
    assert (done.code, cause in done.err) == (2, True)
