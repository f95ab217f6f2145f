import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream.dashboard import rings
from stream.dashboard.journal import Journal
from stream.dashboard.queries import OverviewQuery
from stream.dashboard.store import REASONS, RECENT, Store
from stream.engine.batch import NO_TIME
from tests.dashboard.made import HOUR, plain, results


class Clock:
    now = 1_800_000_000.0

    def __call__(self):
        return self.now


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def store(clock):
    return Store("test", 10_000, clock)


def rows(store, **query):
    return plain(store.overview(OverviewQuery(**query)))["rows"]


def names(store, **query):
    return [row["series"] for row in rows(store, **query)]


def values(store, name):
    return plain(store.series(name, {}))["models"][0]["points"]["value"]


def test_worst_first_is_alarms_then_silence_then_inaccuracy_then_warming(store, clock):
    store.add(results("silent", [1], step=1_000_000, mase=0.1))
    clock.now += 60
    store.add(results("warming", [1], warming=True, mase=9))
    store.add(results(["good", "unknown", "poor"], [1, 1, 1], mase=[0.2, np.nan, 1.4]))
    store.add(results("alarm", [1], anomaly=True, mase=0.1))
    assert names(store) == ["alarm", "silent", "poor", "good", "unknown", "warming"]
    assert names(store, state="silent") == ["silent"]
    assert names(store, sort="accuracy", limit=2) == ["warming", "poor"]


def test_names_sort_by_their_numbers_and_are_found_by_words_in_any_case(store):
    store.add(results(["Pump-10/flow", "pump-2/flow", "pump-2/heat", "fan"], [1, 2, 3, 4]))
    assert names(store, sort="name") == ["fan", "pump-2/flow", "pump-2/heat", "Pump-10/flow"]
    assert names(store, sort="name", search="FLOW pump") == ["pump-2/flow", "Pump-10/flow"]
    assert names(store, sort="name", offset=3) == ["Pump-10/flow"]
    assert names(store, search="valve") == []


def test_an_old_log_is_silent_only_three_steps_after_it_was_published(store, clock):
    store.add(results("from 1749", [1, 2], first=-2_428_000))
    store.add(results("no step", [1], next_time=NO_TIME))
    clock.now += 3 * 3600
    assert names(store, state="silent") == []
    clock.now += 60
    assert names(store, state="silent") == ["from 1749"]


def test_history_loaded_at_start_is_as_old_as_its_publishing(store, clock):
    store.add(results(["dead", "alive"], [1, 2]), np.array([clock.now - 86_400, clock.now - 60]))
    assert names(store, state="silent") == ["dead"]


def test_an_alarm_shows_for_five_readings(store):
    store.add(results("a", range(6), anomaly=np.arange(6) == 1))
    assert rows(store)[0]["state"] == "alarm"
    store.add(results("a", [6], first=6))
    assert (rows(store)[0]["state"], rows(store)[0]["alarms"]) == ("ok", 1)


def test_a_series_has_one_row_with_its_best_running_model_and_any_models_alarm(store):
    store.add(results("a", [1], model="retired", mase=0.1, anomaly=True))
    store.add(results("a", [1, 2], model="poor", mase=1.2))
    store.add(results("a", [1, 2], model="good", mase=0.6))
    [row] = rows(store)
    assert (row["latest"]["model"], row["models"], row["state"]) == ("good", 3, "ok")
    store.add(results("a", [3], first=2, model="poor", mase=1.2, anomaly=True))
    store.add(results("a", [3], first=2, model="good", mase=0.6))
    assert rows(store)[0]["state"] == "alarm"


def test_results_published_again_replace_those_they_cover(store):
    store.add(results("a", [0, 1, 2, 3]))
    store.add(results("a", [20, 30, 40], first=2))
    assert values(store, "a") == [0, 1, 20, 30, 40]


@given(st.lists(st.lists(st.integers(0, 70), min_size=1, max_size=120), max_size=8))
def test_each_series_keeps_its_newest_points_as_the_rings_shrink(batches):
    store = Store("test", 100)
    store._rings = rings.Rings(budget=256)
    expected, sent = {}, 0
    for batch in batches:
        numbers = range(sent, sent + len(batch))
        store.add(results([str(code) for code in batch], numbers, first=sent))
        for code, number in zip(batch, numbers, strict=True):
            expected.setdefault(str(code), []).append(number)
        sent += len(batch)
    depth = 256 // next(size for size in (16, 32, 64, 128) if size >= len(expected))
    for name, numbers in expected.items():
        assert values(store, name) == numbers[-depth:]


def test_past_the_limit_series_are_counted_until_a_silent_one_gives_way(clock):
    store = Store("test", 2, clock)
    store.add(results("brief", [1], step=1_000_000))
    store.add(results("steady", [7, 8]))
    store.add(results("new", [2, 3]))
    assert (names(store, sort="name"), store.status()["omitted"]) == (["brief", "steady"], 2)
    clock.now += 60
    store.add(results("new", [4], first=2))
    assert names(store, sort="name") == ["new", "steady"]
    assert (values(store, "new"), values(store, "steady")) == ([4], [7, 8])


def test_alarms_and_rejections_keep_only_their_newest(store):
    store.add(results("a", range(200), anomaly=True))
    for number in range(200):
        store.reject({"reason": f"reason {number}"})
    recent = [alarm["value"] for alarm in plain(store.alarms())["recent"]]
    assert recent == list(range(199, 199 - RECENT, -1))
    rejections = store.rejections()
    assert (len(rejections["recent"]), len(rejections["reasons"])) == (RECENT, REASONS + 1)
    assert sum(rejections["reasons"].values()) == 200


def test_the_forecast_ahead_is_the_latest_results_own(store):
    store.add(results("a", [1], ahead=[5, 6, np.nan]))
    assert plain(store.series("a", {}))["models"][0]["ahead"] == [5, 6]
    store.add(results("a", [10], first=1, step=HOUR))
    assert plain(store.series("a", {}))["models"][0]["ahead"] == [12]


def test_the_journal_drops_its_oldest_batches_and_says_where_it_resumes():
    journal = Journal(budget=60_000)
    for first in range(0, 1000, 100):
        journal.append(results("a", range(first, first + 100)))
    start, batch = journal.after(0)
    assert start == batch.rows["value"][0] == 800
    assert journal.after(1000) is None
