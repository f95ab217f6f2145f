"""The recovery scheme without a broker, so that many histories can be tried."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from stream.engine.batch import Observations
from stream.engine.settings import Settings
from stream.kafka.options import WorkerOptions
from stream.kafka.worker.census import Census
from stream.kafka.worker.ledger import Ledger
from stream.kafka.worker.recipe import Recipe
from stream.kafka.worker.stored import Contents, Origin, Progress
from stream.messages.fields import Fields
from tests.kafka.site import MODEL

RECIPE = Recipe(Settings(model=MODEL, lateness="2h"), Fields())
HOUR = 3_600_000_000


def ledger_with(limit, room=300):
    census = Census(limit)
    ledger = Ledger(RECIPE, WorkerOptions(), census, room)
    census.enter("here", ledger.series)
    return ledger


steps = st.tuples(
    st.text("abcde", min_size=1, max_size=8),  # The series of a slice's readings.
    st.integers(0, 2),  # How many series are saved with it.
    st.booleans(),  # Whether the worker then crashes.
)


@given(st.lists(steps, max_size=10), st.integers(1, 5), st.sampled_from([300, 10**6]))
def test_whenever_a_crash_comes_the_rebuilt_state_is_the_same(history, limit, room):
    names = [name for slice_, _, _ in history for name in slice_]
    offsets = np.arange(len(names))
    log = Observations.of(names, offsets * HOUR, np.sin(offsets))
    ledger, topic = ledger_with(limit, room), {}
    for slice_, saved, crashes in history:
        batch = log[ledger.position : ledger.position + len(slice_)]
        turned_away = ledger.admit(batch, {}).turned_away
        ledger.engine.process(batch[np.array([name not in turned_away for name in slice_])])
        ledger.position += len(slice_)
        for _ in range(saved):
            ledger.save(-1, everything=True)
        topic |= [*ledger.take_records(), ledger.progress.record()]
        assert max(len(key) + len(value or b"") for key, value in topic.items()) <= room
        if crashes:
            before = {name: ledger.engine.snapshot(name) for name in ledger.engine}
            contents = Contents({key: value for key, value in topic.items() if value})
            ledger, progress = ledger_with(limit, room), contents.progress()
            ledger.load(contents, progress, Origin())
            again = log[progress.reread : progress.next]
            ledger.relearn(again, again.origin, progress.reread)
            assert {name: ledger.engine.snapshot(name) for name in ledger.engine} == before


def test_each_transaction_holds_the_outline_of_its_snapshots_once():
    ledger = ledger_with(3, room=10**6)
    for hour in (0, 1):
        batch = Observations.of(["a", "b", "c"], [hour * HOUR] * 3, [1.0, 2.0, 3.0])
        ledger.admit(batch, {})
        ledger.engine.process(batch)
        ledger.save(1, everything=True)
        records = ledger.take_records()
        [outline] = Contents(dict(records)).outlines().values()
        assert sum(outline in value for _, value in records) == 1


def test_a_series_is_saved_early_once_rereading_it_would_take_long():
    census = Census(10)
    ledger = Ledger(RECIPE, WorkerOptions(), census, room=10_000)
    ledger.admit(Observations.of("a", [0], [1.0]), {})
    ledger.position = 1
    ledger.save(1)
    assert ledger.progress == Progress(next=1, reread=0)

    census.spend(30)
    ledger.save(1)
    assert ledger.progress == Progress(next=1, reread=1)


def test_what_was_reread_is_saved_at_once_so_that_repeated_crashes_do_not_add_up():
    crashed, batch = ledger_with(1), Observations.of("a", [0], [1.0])
    crashed.admit(batch, {})
    ledger = ledger_with(1)
    ledger.load(Contents(dict(crashed.take_records())), Progress(next=1, reread=0), Origin())
    ledger.relearn(batch, batch.origin, 0)
    assert ledger.progress == Progress(next=1, reread=0)

    ledger.save(1)
    assert ledger.progress == Progress(next=1, reread=1)
