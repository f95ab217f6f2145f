"""The benchmark's scores, against arithmetic on NAB's published formula."""

import json

import numpy as np
import pytest

from tests.benchmarks.incidents_data import Labelled, read, tally


def labelled(name, *events):
    return Labelled(name, np.arange(1000), np.zeros(1000), list(events))


@pytest.mark.parametrize(
    ("alarms", "score"),
    [
        ([], 0),
        ([400, 450], 100),
        ([100, 400], 100),  # The first 15% is not scored.
        ([200, 400], 94.5),
        ([450], 50 + 50 * np.tanh(1.25) / np.tanh(2.5)),
        ([400, 598], 100 - 5.5 * np.tanh(2.5)),
    ],
)
def test_nabs_score(alarms, score):
    assert tally(labelled("nab.x", (400, 499)), alarms).nab == pytest.approx(score)


def test_f1_allows_three_rows_either_side():
    found = tally(labelled("cloud.x", (300, 310), (600, 610)), [297, 305, 614])
    assert (found.caught, found.false, found.f1) == (1, 1, 0.5)


def test_a_checkout_of_nab_is_read(tmp_path):
    (tmp_path / "labels").mkdir()
    (tmp_path / "data/real").mkdir(parents=True)
    rows = "".join(f"2015-01-01 0{hour}:00:00,{hour}\n" for hour in range(6))
    (tmp_path / "data/real/pump.csv").write_text("timestamp,value\n" + rows)
    windows = {"real/pump.csv": [["2015-01-01 02:00:00.000000", "2015-01-01 04:00:00.000000"]]}
    (tmp_path / "labels/combined_windows.json").write_text(json.dumps(windows))
    (series,) = read(tmp_path)
    assert (series.name, series.events, series.values[-1]) == ("nab.pump", [(2, 4)], 5)
