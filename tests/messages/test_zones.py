from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from stream.engine.batch import NO_TIME
from stream.messages.zones import WallClock, to_utc
from tests.messages.records import micros


def logged(zone, start, minutes, count):
    """True instants, and what a clock in the zone showed at each."""
    instants = [start.replace(tzinfo=UTC) + timedelta(minutes=minutes * n) for n in range(count)]
    shown = [time.astimezone(ZoneInfo(zone)).replace(tzinfo=None) for time in instants]
    return (np.array([micros(time.isoformat()) for time in each]) for each in (instants, shown))


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize(
    "zone", ["Europe/Berlin", "America/Havana", "America/Santiago", "Australia/Lord_Howe"]
)
def test_wall_clock_times_across_both_changes_come_back_as_the_true_instants(zone, newest_first):
    true, wall = logged(zone, datetime(2025, 3, 1), 30, 250 * 48)
    order = slice(None, None, -1 if newest_first else 1)
    assert np.array_equal(WallClock(zone, newest_first).to_utc(wall[order]), true[order])


@pytest.mark.parametrize("minutes", [7, 15, 60])
def test_each_series_has_its_own_second_pass_wherever_chunks_are_cut(minutes):
    true, wall = logged("Europe/Berlin", datetime(2025, 10, 25, 23), minutes, 40)
    clock = WallClock("Europe/Berlin")
    found = [clock.to_utc(np.array([w]), np.array([series]))[0] for w in wall for series in (0, 1)]
    assert found == true.repeat(2).tolist()


def test_a_log_sorted_by_its_wall_clock_has_both_passes_side_by_side():
    true, wall = logged("Europe/Berlin", datetime(2025, 10, 25, 23), 15, 20)
    order = np.argsort(wall, kind="stable")
    assert np.array_equal(WallClock("Europe/Berlin").to_utc(wall[order]), true[order])


def test_a_skipped_time_is_read_as_by_a_clock_not_yet_put_forward():
    wall, true = micros("2025-03-30T02:30"), micros("2025-03-30T02:30+01:00")
    assert to_utc(wall, "Europe/Berlin") == true
    assert WallClock("Europe/Berlin").to_utc(np.array([wall, NO_TIME])).tolist() == [true, NO_TIME]
