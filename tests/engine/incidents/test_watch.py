"""The records of incidents: what settles them, what they say, and what they survive."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream import Engine, Observations, Settings
from stream.engine import snapshot
from tests.engine.incidents.sensors import DAY, HOUR, MINUTE, Sensor, joined, kinds, records

PLANS = [
    Settings(),
    Settings(model="naive", limit_above=140, limit_below=60, warn_within="1d", persistence="2/3"),
    Settings(model=["ses", "naive"], sensitivity=4, new_normal_after="2h", mute="spike"),
]


def troubled(seed):
    """Four days of faults of every kind, with gaps, missing values and a clock that leaps."""
    s = Sensor(seed, days=4)
    values, times = 100 + s.noise + s.random.choice([0, 8]) * s.wave, s.times.copy()
    for start in s.random.integers(40, 1000, 6):
        part = slice(start, start + s.random.choice([1, 3, 30, 150]))
        ramp = 0.4 * np.arange(len(values[part]))
        faults = 0, values[start], values[part] + ramp, 100 + 4 * s.noise[part], 170, np.nan
        values[part] = faults[s.random.integers(len(faults))]
    values[1100] = 1000
    times[s.random.integers(50, 1000) :] += s.random.choice([0, 7 * MINUTE, 3 * DAY])
    times[s.random.integers(50, 1000)] += s.random.choice([0, 400 * DAY])
    return Observations.of("s", times, values)


@given(st.integers(0, 1000), st.sampled_from(PLANS), st.lists(st.integers(1, 1151), max_size=6))
def test_records_are_the_same_wherever_the_log_is_cut_and_restored(seed, plan, cuts):
    readings, engine, so_far, start = troubled(seed), Engine(plan), [], 0
    whole = Engine(plan).process(readings).incidents
    for cut in sorted({*cuts, len(readings)}):
        so_far += engine.process(readings[start:cut]).incidents
        assert so_far == whole[: len(so_far)]
        assert {each.time for each in so_far} <= set(readings.time[:cut].tolist())
        blob, engine, start = engine.snapshot("s"), Engine(plan), cut
        engine.restore(blob)
        still_open = {each.opening for each in joined(so_far) if not each.closing}
        assert set(engine.incidents("s")) == still_open
    assert so_far == whole


def test_those_logs_hold_every_kind():
    found = (Engine(plan).process(troubled(seed)).incidents for plan in PLANS for seed in range(20))
    seen = {record.kind for each in found for record in each}
    assert seen == {"spike", "shift", "drift", "stuck", "noise", "unusual", "limit"}


@given(st.integers(0, 1000), st.sampled_from(PLANS), st.sampled_from([1e-20, 1, 1e97, -1e97]))
def test_records_are_finite_and_agree_with_their_openings(seed, plan, scale):
    readings = troubled(seed)
    readings.value[:] *= scale
    for each in joined(Engine(plan).process(readings).incidents):
        first, last = each.opening, each.closing or each.opening
        assert (first.kind, first.severity, first.since) == (last.kind, last.severity, last.since)
        assert first.since <= first.time
        for record in (first, last):
            assert math.isfinite(record.value + record.expected)
            assert not {"nan", "inf"} & set(record.summary.rstrip(".").split())


@pytest.mark.parametrize("scale", [2.0**-60, 2.0**300])
def test_the_unit_does_not_matter(scale):
    s = Sensor(0, days=8)
    values = (100 + s.noise + 20 * s.during(5, 0.05)) * ~s.during(6, 2)
    found = s.incidents(scale * values, model="ses")
    assert [(each.kind, each.opened) for each in found] == [("spike", 5), ("shift", 6)]


def tripped():
    s = Sensor(1, days=22)
    return s, (130 + 0.1 * s.noise) * ~s.during(21, 2)


def test_the_summaries_say_what_happened():
    s, flow = tripped()
    assert [record.summary for record in records(s.times, flow)] == [
        "s fell from about 130 to 0, the lowest in its 21 days.",
        "s is back to normal after 2 hours, and reads 130.",
    ]


def test_a_warning_gives_way_when_the_fall_turns_critical_and_the_closing_says_how_far_it_went():
    s = Sensor(1, days=22, minutes=60)
    flow = 100 + 0.3 * s.noise
    flow[400:420] = [96, 52, 48, *[24] * 17]
    warning, fall = s.incidents(flow, after=10)
    assert (warning.opening.severity, warning.closing.time) == ("warning", s.times[401])
    assert (fall.opening.severity, fall.opening.time) == ("critical", s.times[402])
    assert fall.opening.value == 48
    (slide,) = s.incidents(np.where(flow < 97, np.minimum(flow, 70), flow), after=10)
    assert slide.closing.summary.endswith("It went as low as 24.")


def test_ids_tell_series_apart():
    (s, flow), engine = tripped(), Engine(Settings(model="naive"))
    a, b = (engine.process(Observations.of(name, s.times, flow)).incidents for name in "ab")
    assert a[0].id == a[1].id != b[0].id


@pytest.mark.parametrize("change", ["gap", "finer", "coarser", "uneven", "rewound"])
def test_a_change_of_timing_is_no_fault_and_hides_none(change):
    s = Sensor(2, days=12)
    intervals = np.full(len(s.times), s.step)
    if change == "gap":
        intervals[1500] = 40 * DAY
    elif change == "rewound":
        intervals[1500], intervals[1502] = 900 * DAY, -900 * DAY
    else:
        later = {"finer": MINUTE, "coarser": HOUR, "uneven": s.random.integers(1, HOUR, 1956)}
        intervals[1500:] = later[change]
    times, values = s.times[0] + np.cumsum(intervals), 100 + s.noise
    values[3000] += 30
    assert [each.opening.time for each in joined(records(times, values))] == [times[3000]]


@pytest.mark.parametrize(
    ("mute", "told"),
    [
        ([], ["spike", "spike"]),
        ("spike", ["shift"]),
        (["spike", "shift"], []),
        ("spike,shift", []),
    ],
)
def test_a_muted_kind_is_not_told(mute, told):
    s = Sensor(3, days=8)
    values = 100 + s.noise + 30 * s.during(4, 0.05) + 30 * s.during(6, 5)
    assert kinds(s.incidents(values, mute=mute, model="ses")) == told


def test_persistence_lets_a_single_reading_pass():
    s = Sensor(3, days=5)
    values = 100 + s.noise + 30 * s.during(4, 0.05)
    assert not s.incidents(values, persistence="2/3", limit_above=120)


def test_sensitivity_moves_the_bar():
    s = Sensor(4, days=30)
    values = 100 + s.noise + sum(size * s.during(3 + 2.1 * size, 0.05) for size in range(3, 13))
    low, usual, high = (len(s.incidents(values, sensitivity=each)) for each in (0.3, 1, 3))
    assert low < usual < high


def test_a_limit_needs_no_history_and_closes_when_the_value_is_back():
    s = Sensor(5, days=0.2)
    (passed,) = s.incidents(50 + 0.1 * s.noise + 60 * s.during(0, 1), limit_above=100)
    assert (passed.kind, passed.opened, passed.opening.eta) == ("limit", 0, s.times[0])
    assert passed.opening.summary == "s is at 110, above its limit of 100."
    assert 1 / 24 < passed.closed < 4 / 24


def test_a_fault_that_passes_a_limit_is_one_incident_and_no_new_normal():
    s = Sensor(5, days=9)
    (passed,) = s.incidents((130 + s.noise) * (s.days < 4), limit_below=50)
    assert (passed.kind, passed.closing) == ("limit", None)


def test_a_value_that_hovers_at_its_limit_does_not_flap():
    s = Sensor(6, days=3)
    assert kinds(s.incidents(99.5 + s.noise, limit_above=100)) == ["limit"]


def test_a_warning_closes_when_the_tank_stops_filling():
    s = Sensor(7, days=2, minutes=1)
    level = 40 + 0.04 * np.minimum(1440 * s.days, 1200) + 0.3 * s.noise
    found = s.incidents(level, limit_above=100, warn_within="8h")
    (warning,) = (each for each in found if each.kind == "limit")
    assert warning.opened < 1200 / 1440 < warning.closed < 1400 / 1440


@pytest.mark.parametrize("changed", [{}, {"limit_above": 500}, {"mute": "limit"}])
def test_an_open_limit_closes_when_the_limit_is_lifted(changed):
    s = Sensor(8, days=1)
    readings = Observations.of("s", s.times, 200 + s.noise)
    before, after = Engine(Settings(limit_above=100)), Engine(Settings(**changed))
    (opening,) = before.process(readings[:100]).incidents
    after.restore(before.snapshot("s"))
    assert after.incidents("s") == [opening]
    (closing,) = after.process(readings[100:]).incidents
    assert (closing.id, closing.state) == (opening.id, "closed")


@pytest.mark.parametrize("part", ["level.head", "situations.head", "normal.profile.slot"])
def test_a_snapshot_whose_index_is_out_of_range_is_refused(part):
    engine = Engine(Settings(model="naive"))
    engine.process(troubled(0))
    saved = snapshot.unpack(engine.snapshot("s"))
    saved.clock[f"watch.{part}"] = (1000).to_bytes(8, "little")
    with pytest.raises(snapshot.SnapshotError, match="outside its buffer"):
        engine.restore(snapshot.pack(saved))


@pytest.mark.parametrize(
    ("given_settings", "cause"),
    [({"mute": "spikes"}, "'spike'"), ({"limit_above": 1, "limit_below": 2}, "limit_below")],
)
def test_a_wrong_setting_is_refused_with_the_cause(given_settings, cause):
    with pytest.raises(ValueError, match=cause):
        Settings(**given_settings)
