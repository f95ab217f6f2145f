import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stream.dashboard import report as report_module
from stream.dashboard.archive import FINEST, Archive
from stream.dashboard.report import Report
from stream.dashboard.thinning import thin
from stream.dashboard.tracks import points_of
from tests.dashboard.made import AWKWARD, results


def data_in(report):
    return json.loads(re.search(r'id="data">(.*?)</script>', report.html().decode())[1])


def test_a_short_series_is_kept_whole_and_scored_over_the_whole_run():
    report = Report("log.csv")
    report.add(results("a", [0, 4, 8], mase=9))
    [model] = data_in(report)["series"][0]["models"]
    assert model["points"]["value"] == [0, 4, 8]
    assert model["latest"]["mase"] == 1 / 4


@pytest.mark.parametrize(("level", "unit"), [(0, 1), (1e9, 1e-3), (0, 1e-9), (0, 1e-30), (0, 1e40)])
def test_forecasts_lose_only_digits_too_fine_to_see(level, unit):
    values = level + unit * np.random.default_rng(0).normal(size=50)
    exact = {"forecast": values + unit / 3, "lower": values - unit, "upper": values + unit}
    report = Report("log.csv")
    report.add(results("a", values, **exact))
    points = data_in(report)["series"][0]["models"][0]["points"]
    assert points["value"] == values.tolist()
    for name, column in exact.items():
        assert points[name] == pytest.approx(column, rel=1e-15, abs=2e-4 * unit)
    if unit == 1:
        assert max(len(repr(abs(x))) for x in points["forecast"]) <= len("0.1234")


def test_a_long_series_is_thinned_without_losing_a_spike_or_an_alarm():
    size = 200_000
    values = np.random.default_rng(0).normal(size=size)
    spikes = np.arange(777, size, 4999)
    values[spikes] = 100 * (-1) ** np.arange(len(spikes))
    alarms = np.isin(np.arange(size), [*range(5000, 5100), *range(3, size, 1013)])
    report, whole = Report("log.csv"), results("a", values, anomaly=alarms)
    for start in range(0, size, 30_000):
        report.add(whole[start : start + 30_000])
    points = data_in(report)["series"][0]["models"][0]["points"]
    assert len(points["value"]) <= 3 * FINEST + alarms.sum() + 2
    assert {*values[spikes], *values[alarms], values[0], values[-1]} <= set(points["value"])
    assert sum(abs(value) == 100 for value in points["value"]) == len(spikes)
    assert sum(points["anomaly"]) == alarms.sum()


@settings(max_examples=10)
@given(st.integers(300, 3000), st.integers(0, 100))
def test_the_points_kept_do_not_depend_on_the_batches(batch, seed):
    rng = np.random.default_rng(seed)
    size = 12_000
    whole = results(
        rng.choice(["a", "b"], size, p=[0.9, 0.1]),
        rng.integers(0, 50, size),
        forecast=rng.integers(0, 50, size),
        anomaly=rng.random(size) < 0.01,
    )
    at_once, in_parts = Archive(), Archive(pending=1000)
    at_once.add(whole)
    for start in range(0, size, batch):
        in_parts.add(whole[start : start + batch])
    for track in (0, 1):
        assert in_parts.thinned(50)(track).tolist() == at_once.thinned(50)(track).tolist()


def test_a_flood_of_alarms_keeps_its_strongest_and_costs_other_series_none():
    track = np.repeat([0, 1], 1000)
    values = np.tile(np.arange(1000), 2)
    alarms = (track == 0) | np.isin(values, [1, 2, 3])
    forecast = values - np.where(values == 300, 50, 1)
    points = points_of(results("a", values, anomaly=alarms, forecast=forecast))
    kept = thin(track, values, points, np.array([1000, 1000]), buckets=2, alarm_room=100)
    assert values[kept & (track == 0)].tolist() == [0, 300, 511, 512, 999]
    assert values[kept & (track == 1) & alarms].tolist() == [1, 2, 3]


def test_of_many_series_the_file_shows_the_worst_and_counts_all(monkeypatch):
    monkeypatch.setattr(report_module, "LISTED", 10)
    names = np.array([f"s{number}" for number in range(3000)])
    report = Report("fleet.csv")
    report.add(results(names, np.zeros(3000)))
    report.add(results(names, np.arange(1, 3001), first=3000, anomaly=names == "s2500"))
    data = data_in(report)
    assert {row["series"] for row in data["rows"]} == {"s2500", *names[:9]}
    assert (data["totals"]["series"], data["results"]) == (3000, 6000)


def test_series_past_the_archives_limit_are_only_counted():
    archive = Archive(limit=2)
    archive.add(results(["a", "b", "c", "c"], [1, 2, 3, 4]))
    archive.add(results("d", [5]))
    assert (len(archive.scored()), archive.tracks.omitted) == (2, 3)


@pytest.mark.parametrize("text", [*AWKWARD, "$head <!--"])
def test_no_text_can_leave_its_place_in_the_file(text):
    report = Report(text)
    report.add(results(text, [1]))
    report.add_table(text, [text], [[np.float32(0.5)], [float("nan")]])
    data = data_in(report)
    assert data["title"] == data["rows"][0]["series"] == text
    assert data["sections"][0]["rows"] == [[0.5], [None]]
    assert "<" not in re.search(r"<title>(.*?)</title>", report.html().decode(), re.DOTALL)[1]
