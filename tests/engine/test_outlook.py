from pathlib import Path

import numpy as np
import pytest

from stream import Engine, Observations, Settings, frame
from stream.engine import snapshot
from stream.messages.encode import totals_frame
from tests.engine.features import shop
from tests.engine.feeding import DAY, START, even, feed, hours

WALK = 100 + np.random.default_rng(0).normal(size=600).cumsum()


def times_of(outlook):
    return outlook.rows["time"].view("datetime64[us]")


@pytest.mark.parametrize("drivers", [{}, {"feature": list(shop.FEATURES), "holidays": "DE"}])
def test_a_forecast_on_request_is_the_last_result_whether_or_not_results_look_ahead(drivers):
    settings = Settings(model=["auto", "ses"], horizon="2w", **drivers)
    live, quick = Engine(settings), Engine(settings, threads=2, ahead=False)
    last = live.process(shop.readings()).results[-2:]
    for start in range(0, shop.DAYS, 73):
        assert quick.process(shop.readings(days=slice(start, start + 73))).results.ahead.size == 0
        rows = quick.forecast().rows.reshape(2, 14)
    for name, path in zip(("forecast", "lower", "upper"), last.paths.values(), strict=True):
        assert rows[name].tolist() == path.tolist()
        assert path[:, 0].tolist() == last.rows[f"next_{name}"].tolist()
    assert quick.forecast().totals.tolist() == live.forecast().totals.tolist()


def test_asking_changes_nothing():
    engine = even(np.r_[WALK, np.nan], "holt", horizon=5).engine
    before = engine.snapshot("s")
    engine.forecast(40)
    assert engine.snapshot("s") == before


def test_it_starts_after_missing_values_and_counts_them_as_distance():
    whole = even(WALK, "drift", horizon=8).engine.forecast()
    later = even(np.r_[WALK, [np.nan] * 3], "drift", horizon=8).engine.forecast(5)
    assert times_of(later).tolist() == hours(608)[603:].tolist()
    for name in ("forecast", "lower", "upper"):
        assert later.rows[name][1:] == pytest.approx(whole.rows[name][4:], abs=0.1)


def test_months_keep_their_ends_and_days_their_midnights():
    ends = np.arange("2024-02", "2026-02", dtype="datetime64[M]") - DAY
    dates = times_of(feed(ends, horizon="1q").engine.forecast()).astype("datetime64[D]")
    assert dates.astype(str).tolist() == ["2026-01-31", "2026-02-28", "2026-03-31"]
    days = np.datetime64("2026-03-23T23:00") + np.arange(5) * DAY
    times = times_of(feed(days, horizon=2, timezone="Europe/Berlin").engine.forecast())
    assert times.astype("datetime64[h]").astype(str).tolist() == ["2026-03-28T23", "2026-03-29T22"]


def test_a_series_with_one_value_or_none_is_marked_and_borrows_the_others_step():
    times = START + np.r_[0:60, 59, 59] * DAY
    names, values = ["old"] * 60 + ["new", "empty"], np.r_[WALK[:60], 7, np.nan]
    outlook = feed(times, values, series=names, horizon="3d").engine.forecast()
    assert ((times_of(outlook) - START) // DAY).tolist() == [60, 61, 62] * 3
    totals = totals_frame(outlook).select("series", "short", "count", "total").rows()
    assert totals[1:] == [("new", True, 1, 21), ("empty", True, 0, None)]
    assert totals[0][:3] == ("old", False, 60)


def test_the_table_names_each_series_own_models_and_horizon():
    rules = [{"series": "b", "model": ["mean", "naive"], "horizon": 1}]
    engine = feed(hours(4), [1, 2, 3, 6], series=list("aabb"), horizon=2, rules=rules).engine
    table = frame(engine.forecast(series=["b", "a"]))
    assert table.columns == ["series", "model", "time", "step", "forecast", "lower", "upper"]
    assert table.select("series", "model", "step", "forecast").rows() == [
        ("b", "mean", 1, 4.5),
        ("b", "naive", 1, 6),
        ("a", "naive", 1, 2),
        ("a", "naive", 2, 2),
    ]
    assert frame(Engine().forecast()).is_empty()


def test_another_horizon_keeps_what_was_learned_of_distance():
    first = even(WALK, horizon=8).engine
    longer = Engine(Settings(model="naive", horizon=20))
    assert longer.restore(first.snapshot("s")) == []
    assert longer.forecast(8).rows.tolist() == first.forecast().rows.tolist()
    assert longer.forecast(8).totals.tolist() == first.forecast().totals.tolist()


def test_a_snapshot_of_the_first_release_starts_with_cautious_intervals_and_learns():
    blob = (Path(__file__).parents[1] / "golden" / "format-1" / "ses.snapshot").read_bytes()
    saved = snapshot.unpack(blob)
    engine = Engine(Settings(model=saved.models[0].spec, horizon=16))
    assert engine.restore(blob) == []
    outlook = engine.forecast()
    widths = outlook.rows["upper"] - outlook.rows["forecast"]
    assert (widths[-1] > 3 * widths[0], outlook.totals["scored"]) == (True, 0)
    times = engine.next_time(saved.series) + np.arange(99) * engine.step(saved.series).typical
    engine.process(Observations.of(saved.series, times, WALK[:99]))
    assert engine.forecast().totals["scored"] > 99
