from datetime import date, timedelta

import pytest

from stream.logs.bytes import source
from stream.logs.read import LogError
from tests.logs.logs import read

HOURS = ["2025-03-13T23:00", "2025-03-14"]
DAYS = ["2025-03-13", "2025-03-14"]
MONTHS = ["2025-01-01", "2025-04-01"]


@pytest.mark.parametrize(
    ("header", "first", "second", "times"),
    [
        ("time", "2025-03-14T00:00:00+01:00", "2025-03-14T00:00:00Z", HOURS),
        ("time", "13/03/2025 23:00", "14/03/2025 00:00", HOURS),
        ("time", "3/13/25 11:00 PM", "3/14/25 12:00 AM", HOURS),
        ("time", "13-Mar-25 23:00:00", "13-Mar-25 24:00:00", HOURS),
        ("time", '"Mar 13, 2025"', '"Mar 14, 2025"', DAYS),
        ("time", '"Thu, 13 Mar 2025 23:00:00 GMT"', '"Fri, 14 Mar 2025 00:00:00 GMT"', HOURS),
        ("time", "[2025-03-13 23:00:00]", "[2025-03-14 00:00:00]", HOURS),
        ("time", "20250313:2300", "20250314:0000", HOURS),
        ("date", "20250313", "20250314", DAYS),
        ("MESS_DATUM", "2025031323", "2025031400", HOURS),
        *(("ts", f"1741906800{z}", f"1741910400{z}", HOURS) for z in ("", ".0", "000", "0" * 6)),
        ("stamp", "1741906800000000000", "1741910400000000000", HOURS),
        ("Date", "45729.958333", "45730", HOURS),
        ("Month", "2025-01", "2025-04", MONTHS),
        ("Period", "2025Q1", "2025Q2", MONTHS),
        ("Month", "Jan 2025", "Apr 2025", MONTHS),
        ("Year", "1749", "1750", ["1749-01-01", "1750-01-01"]),
        ("t", "0.5", "1", ["1970-01-01T00:00:00.500", "1970-01-01T00:00:01"]),
        ("Date,Time", "13.03.2025,23.00.00", "14.03.2025,00.00.00", HOURS),
        ("Time,Date", "11:00 pm,2025-03-13", "12:00 am,2025-03-14", HOURS),
        ("Date,Time", "20250313,2300", "20250314,0", HOURS),
        ("Date,Hour", "2025-03-13,23", "2025-03-13,24", HOURS),
        ("Date,Time", "2025-03-13,23:00-00:00", "2025-03-14,00:00-01:00", HOURS),
        ("Date,Start,End", "2025-03-13,23:00,23:59", "2025-03-14,00:00,00:59", HOURS),
        ("Year,Month,Day,Hour", "2025,3,13,23", "2025,3,14,0", HOURS),
        ("YY,MM,DD,hh,mm", "25,03,13,23,00", "25,03,14,00,00", HOURS),
        ("Year,Month,Day,Time", "2025,3,13,23:00", "2025,3,14,00:00", HOURS),
        ("YEAR,DOY", "2025,72", "2025,73", DAYS),
        ("Year,Month", "2025,January", "2025,April", MONTHS),
        ("year,quarter", "2025,Q1", "2025,Q2", MONTHS),
        ("year,week", "2025,1", "2025,2", ["2024-12-30", "2025-01-06"]),
        ('"Time, GMT-01:00"', "2025-03-13 22:00", "2025-03-13 23:00", HOURS),
        ("end,start", "2025-03-14,2025-03-13", "2025-03-15,2025-03-14", DAYS),
    ],
)
def test_times_are_found_however_they_are_written(tmp_path, header, first, second, times):
    log = read(tmp_path, f"{header},flow\n{first},1.5\n{second},2.5\n")
    assert log.readings == [("flow", times[0], 1.5), ("flow", times[1], 2.5)]


def test_the_time_flag_joins_columns(tmp_path):
    log = read(tmp_path, "a,b,c,v\n2020-01-01,2025-03-13,23:00,1\n", time="b,c")
    assert log.times == HOURS[:1]


def test_the_date_order_comes_from_the_whole_column(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 4096)
    early = "".join(f"03/04/2025 00:{n // 60:02}:{n % 60:02},1\n" for n in range(3000))
    assert read(tmp_path, f"t,v\n{early}03/13/2025 00:00:00,1\n").times[0] == "2025-03-04"
    assert read(tmp_path, f"t,v\n{early}13/04/2025 00:00:00,1\n").times[0] == "2025-04-03"


def test_an_ambiguous_date_order_is_refused_until_something_settles_it(tmp_path):
    doubtful = "Date,v\n03/04/2025,1\n04/04/2025,2\n"
    with pytest.raises(LogError, match=r'log0, column "Date": 03/04/2025 .* --date-order dmy or'):
        read(tmp_path, doubtful)
    assert read(tmp_path, doubtful, date_order="mdy").times[0] == "2025-03-04"
    assert read(tmp_path, doubtful.replace("Date", "Date (DD/MM/YYYY)")).times[0] == "2025-04-03"
    assert read(tmp_path, doubtful, "Date,v\n13/04/2025,3\n").times[0] == "2025-04-03"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,v\n10:00,1\n10:05,2\n", "has no date.*--time none"),
        ("date,v\nmonday,1\ntuesday,2\n", "not a time that can be read.*--time none"),
        ("stamp,v\n2025_03_13_10h,1\n2025_03_13_11h,2\n", "not a time that can be read"),
    ],
)
def test_a_time_that_cannot_be_read_is_not_passed_over(tmp_path, content, message):
    with pytest.raises(LogError, match=message):
        read(tmp_path, content)
    assert read(tmp_path, content, time="none").values == [1, 2]


def test_a_column_named_utc_is_not_read_in_the_local_zone(tmp_path):
    assert (
        read(tmp_path, "time_utc,v\n2025-03-13 23:00,1\n", timezone="Asia/Tokyo").times == HOURS[:1]
    )


def test_values_with_a_time_column_each_are_not_given_the_first(tmp_path):
    content = "time,a,time,b\n2025-01-01,1,2025-02-01,2\n"
    with pytest.raises(LogError, match="name one pair with --time and --value"):
        read(tmp_path, content)
    assert read(tmp_path, content, time="3", value="b").readings == [("b", "2025-02-01", 2)]


def _autumn(minutes):
    """Berlin's wall clock from 23:00 to 03:00 UTC in the night when it is put back."""
    walls = [f"{h:02}:{m:02}" for h in (1, 2, 2, 3) for m in range(0, 60, minutes)]
    return [f"{name},2024-10-27 {wall},{n}\n" for n, wall in enumerate(walls) for name in "ab"]


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize("direction", [1, -1])
def test_the_repeated_hour_is_told_apart_by_order(tmp_path, minutes, direction):
    rows = "".join(_autumn(minutes)[::direction])
    log = read(tmp_path, "series,time,value\n" + rows, timezone="Europe/Berlin")
    own = [(time, value) for series, time, value in log.readings if series == "b"]
    assert [value for _, value in own] == list(range(240 // minutes))
    assert len(dict(own)) == len(own)
    assert own[0][0] == "2024-10-26T23:00"


def test_a_log_that_resumes_in_the_repeated_hour_takes_its_second_pass(tmp_path):
    half_past_midnight = 1_729_989_000 * 10**6
    content, zone = "time,v\n2024-10-27 02:00,1\n", "Europe/Berlin"
    log = read(tmp_path, content, timezone=zone, last_time=lambda _: half_past_midnight)
    assert log.times == ["2024-10-27T01:00"]


def test_a_rule_gives_a_series_its_own_zone(tmp_path):
    rules = [{"series": "tokyo", "timezone": "Asia/Tokyo"}]
    log = read(tmp_path, "series,time,value\ntokyo,2025-01-02,1\nx,2025-01-02,1\n", rules=rules)
    assert log.times == ["2025-01-01T15:00", "2025-01-02"]


@pytest.mark.parametrize(
    "content",
    [
        "5\n6\nNA\n8\n",
        "value\n5\n6\n\nNA\n8\n",
        'value\n5\n6\n""\n8\n',
        ",0\n0,5\n1,6\n2,\n3,8\n",
        '"x"\n"1" 5\n"2" 6\n"3" NA\n"4" 8\n',
        "note,value\na,5\nb,6\nc,\nd,8\nTotal,19\n",
    ],
)
def test_rows_without_a_time_count_as_steps(tmp_path, content):
    log = read(tmp_path, content, step="1d")
    assert log.values == [5, 6, None, 8]
    assert log.times == [f"1970-01-0{day}" for day in (1, 2, 3, 4)]


def test_a_rejected_value_still_takes_its_step(tmp_path):
    log = read(tmp_path, "5\nabc\n7\n8\n", step="1d")
    assert (log.times[:2], log.faults) == (["1970-01-01", "1970-01-03"], [(2, "bad_value")])


def test_steps_go_on_from_the_last_file_and_the_last_run(tmp_path):
    march = (date(1970, 3, 1) - date(1970, 1, 1)) // timedelta(microseconds=1)
    log = read(tmp_path, "1\n2\n", "3\n", step="1mo", last_time={"value": march}.get)
    assert log.times == ["1970-04-01", "1970-05-01", "1970-06-01"]
