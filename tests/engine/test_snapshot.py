import struct
import zlib

import msgspec
import numpy as np
import pytest

from stream import Engine, Observations, Settings, SnapshotError
from stream.engine import snapshot
from tests.engine.feeding import HOUR, even, hours

VALUES = np.arange(30.0)


@pytest.fixture
def blob():
    return even(VALUES, ["mean", "ses:alpha=0.5"]).engine.snapshot("s")


def go_on(blob, **settings):
    engine = Engine(Settings(**settings))
    notices = engine.restore(blob)
    rows = engine.process(Observations.of("s", hours(30)[-1:] + HOUR, [30])).results.rows
    return rows, [notice.message for notice in notices]


def test_damage_to_any_byte_is_found(blob):
    for place in range(len(blob)):
        with pytest.raises(SnapshotError):
            snapshot.unpack(blob[:place] + bytes([blob[place] ^ 1]) + blob[place + 1 :])
        with pytest.raises(SnapshotError):
            snapshot.unpack(blob[:place])


def test_a_newer_format_is_named(blob):
    header = blob[:4] + struct.pack("<H", 3) + blob[6:10]
    newer = header + struct.pack("<I", zlib.crc32(header + blob[14:])) + blob[14:]
    with pytest.raises(snapshot.NewerSnapshotError, match="format 3, from a newer release"):
        Engine().restore(newer)


@pytest.mark.parametrize(
    ("part", "data"),
    [
        ("clock.recent.head", struct.pack("<q", 16)),
        ("clock.recent.count", struct.pack("<q", -1)),
        ("clock.grid.step", struct.pack("<q", -1)),
        ("clock.recent.times", bytes(8)),
        ("tracks.model", bytes(8)),
    ],
)
def test_a_part_that_would_reach_outside_the_state_is_refused(blob, part, data):
    saved = snapshot.unpack(blob)
    saved.clock[part] = data
    with pytest.raises(SnapshotError):
        Engine(Settings(model="mean")).restore(snapshot.pack(saved))


def test_a_part_that_an_older_release_lacked_takes_its_first_value(blob):
    saved = snapshot.unpack(blob)
    del saved.models[0].track["band.above.value"]
    rows, notices = go_on(snapshot.pack(saved), model="mean")
    assert (rows["forecast"][0], notices) == (14.5, [])


def test_only_a_model_whose_spec_changed_starts_afresh(blob):
    rows, notices = go_on(blob, model=["ses:alpha=0.6", "mean"])
    np.testing.assert_array_equal(rows["forecast"], [np.nan, 14.5])
    assert notices == ["s: its saved state has no ses:alpha=0.6, which starts afresh."]


def test_respelling_a_spec_or_stating_the_inferred_step_changes_nothing(blob):
    rows, notices = go_on(blob, model="ses:alpha=0.50", step="60m", level=0.8, horizon=2)
    assert (rows["forecast"][0], notices) == (pytest.approx(28), [])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"step": "5m"}, "step was 1h and is now 5m"),
        ({"timezone": "Asia/Tokyo"}, "timezone was UTC"),
    ],
)
def test_a_change_of_timing_starts_the_series_afresh(blob, change, cause):
    rows, (notice,) = go_on(blob, model="mean", **change)
    assert np.isnan(rows["forecast"][0])
    assert cause in notice


def test_specs_that_differ_only_in_bounds_each_get_their_own_state():
    models = ["naive", "naive:min=99"]
    rows, _ = go_on(even(VALUES, models).engine.snapshot("s"), model=models)
    assert rows["forecast"].tolist() == [29, 99]


def mixed_engine(**settings):
    """Hourly and daily series, whose models and fans differ in size."""
    engine = Engine(Settings(model=["seasonal_naive:period=1w", "ses"], horizon="2d", **settings))
    for number in range(9):
        times = np.arange(30) * HOUR * (24 if number % 3 else 1)
        engine.process(Observations.of(f"s{number}", times, VALUES * number))
    return engine


@pytest.mark.parametrize("settings", [{}, {"lateness": "2h"}])
def test_series_that_are_restored_together_go_on_as_if_never_saved(settings):
    kept = mixed_engine(**settings)
    restored = Engine(kept.settings)
    assert restored.restore_all(map(kept.snapshot, kept)) == []
    assert (list(restored), restored.state_bytes) == (list(kept), kept.state_bytes)
    times = [30 * HOUR * (24 if number % 3 else 1) for number in range(9)]
    more = Observations.of(list(kept), times, np.arange(9.0))
    expected, found = (engine.process(more).results for engine in (kept, restored))
    assert len(found) == 18
    assert found.rows.tobytes() == expected.rows.tobytes()
    np.testing.assert_array_equal(found.ahead, expected.ahead)


def test_one_unsound_snapshot_among_many_is_refused(blob):
    saved = snapshot.unpack(blob)
    saved.clock["clock.recent.head"] = struct.pack("<q", 16)
    with pytest.raises(SnapshotError, match="an index points outside"):
        Engine(Settings(model=["mean", "ses:alpha=0.5"])).restore_all(
            [blob, snapshot.pack(saved), blob]
        )


@pytest.mark.parametrize(
    "spoil",
    [
        lambda flat: {"words": flat.words + snapshot.pack_words([bytes(8)])},
        lambda flat: {"words": snapshot.pack_words([bytes(8)])},
        lambda flat: {"step": 2 * flat.step},
    ],
    ids=["more words", "fewer words", "another step"],
)
def test_words_that_do_not_fit_the_rest_of_a_snapshot_are_refused(blob, spoil):
    flat = snapshot.read(blob)
    spoiled = snapshot.write(msgspec.structs.replace(flat, **spoil(flat)))
    with pytest.raises(SnapshotError, match="it is damaged"):
        Engine(Settings(model=["mean", "ses:alpha=0.5"])).restore_all([blob, spoiled])


def test_a_snapshot_without_its_outline_opens_only_together_with_it(blob):
    short, outlines = snapshot.without_outline(blob, room=10_000)
    [outline] = outlines.values()
    assert outline in blob
    assert outline not in short
    engine = Engine(Settings(model=["mean", "ses:alpha=0.5"]))
    with pytest.raises(SnapshotError, match=r"its outline \w+ is missing"):
        engine.restore(short)
    engine.restore_all([short], outlines)
    assert engine.snapshot("s") == blob


def test_an_engine_writes_what_packing_its_named_parts_would():
    blob = mixed_engine().snapshot("s1")
    assert snapshot.pack(snapshot.unpack(blob)) == blob
