"""Which columns are values and which name series, in the layouts of well-known exports."""

import pytest

from stream.logs.bytes import source
from stream.logs.read import LogError
from tests.logs.logs import read

EXPORTS = {
    "long": ("Series,Time,Value\na,2025-01-01,1\nb,2025-01-01,2\n", {"a": 1, "b": 2}),
    "long without a header": ("a,2025-01-01,1\nb,2025-01-01,2\n", {"a": 1, "b": 2}),
    "wide": ("date,north,south\n2025-01-01,1,2\n", {"north": 1, "south": 2}),
    "wide by number": ("time,101,102\n2025-01-01,1.5,2\n", {"101": 1.5, "102": 2}),
    "twice one name": ("time,t1,t1\n2025-01-01,1,2\n", {"t1": 1, "t1 (2)": 2}),
    "long and wide": ("time,device,amps,volts\n2025-01-01,p,1,2\n", {"p/amps": 1, "p/volts": 2}),
    "nixtla": ("unique_id,ds,y,price\n7,2025-01-01,1,9.5\n8,2025-01-01,2,9.5\n", {"7": 1, "8": 2}),
    "accelerometer": ("time,x,y,z\n0.1,1,2,3\n", {"x": 1, "y": 2, "z": 3}),
    "home assistant": (
        "entity_id,state,last_changed\nsensor.a,unavailable,2025-01-01T00:00:00Z\n"
        "sensor.b,2,2025-01-01T00:00:01Z\n",
        {"sensor.a": None, "sensor.b": 2},
    ),
    "fred": ("observation_date,DGS10\n2025-01-01,.\n2025-01-02,4.57\n", {"DGS10": 4.57}),
    "yahoo": (
        "Price,Close,Volume\nTicker,ABC,ABC\nDate,,\n2025-01-02,243.8,5500\n",
        {"Close": 243.8, "Volume": 5500},
    ),
    "noaa": (
        '"STATION","NAME","DATE","TMAX"\n"US01","HILL, NY US","2025-01-01","5"\n',
        {"US01": 5},
    ),
    "buoy": (
        "#YY  MM DD hh mm WSPD\n#yr  mo dy hr mn m/s\n2025 01 01 00 10  5.0\n",
        {"WSPD": 5},
    ),
    "datalogger": (
        '"TOA5","Hill","CR1000","123","Std.32","CPU:a.CR1","4711","Hourly"\n'
        '"TIMESTAMP","RECORD","AirT"\n"TS","RN","Deg C"\n"","","Avg"\n'
        '"2025-01-01 00:00:00",0,3.5\n',
        {"AirT": 3.5},
    ),
    "scada": (
        "TagName;DateTime;Value;Quality\nFT1;13.01.2025 00:00:00;1,5;192\n",
        {"FT1": 1.5},
    ),
    "a database's row ids": ("id,user_id,created_at,total\n1,77,2025-01-01,9\n", {"total": 9}),
    "a metric column": (
        "host,metric,time,value\nh,cpu,2025-01-01,1\nh,mem,2025-01-01,2\n",
        {"h/cpu": 1, "h/mem": 2},
    ),
    "an unknown key": (
        "day,city,sales\n" + "".join(f"2025-01-0{d},{c},{d}\n" for c in "AB" for d in (1, 2, 3)),
        {"A": 3, "B": 3},
    ),
    "numbered stores and items": (
        "date,shop,article,sales\n"
        + "".join(f"2025-01-0{d},{s},{a},{d}\n" for s in "12" for a in "56" for d in (1, 2, 3)),
        {"1/5": 3, "1/6": 3, "2/5": 3, "2/6": 3},
    ),
    "rooms with their own clocks": (
        "time,room,temp\n" + "".join(f"{n},{'AB'[n % 2]},{20 + n % 2 * 5}.5\n" for n in range(12)),
        {"A": 20.5, "B": 25.5},
    ),
    "a status that is no key": (
        "time,status,temp\n" + "".join(f"{n},{'AB'[n % 2]},{n}\n" for n in range(12)),
        {"temp": 11},
    ),
    "rooms without a time": ("room,temp\n" + "A,20\nB,25\n" * 4, {"A": 20, "B": 25}),
    "numbered sensors": ("sensor,time,temp\n1,2025-01-01,5\n2,2025-01-01,6\n", {"1": 5, "2": 6}),
    "names that begin like months": (
        "date,Janet,Marketing,Junior,Octane,Decking,Novels\n2025-01-01,1,,,,,\n",
        {"Janet": 1},
    ),
    "psql": (
        "    day     | n \n------------+---\n 2025-01-01 | 4\n 2025-01-02 | 5\n(2 rows)\n",
        {"n": 5},
    ),
}


@pytest.mark.parametrize("export", EXPORTS)
def test_an_export_is_read_with_no_flags(tmp_path, export):
    content, last = EXPORTS[export]
    log = read(tmp_path, content)
    assert {series: value for series, _, value in log.readings} == last
    assert log.faults == []


@pytest.mark.parametrize("asked", ["Flow (m3/h)", "FLOW (M3/H)", "flow_m3_h", "flow", "3", "f*"])
def test_a_flag_finds_its_column_loosely(tmp_path, asked):
    assert read(tmp_path, "time,level,Flow (m3/h)\n2025-01-01,1,2\n", value=asked).values == [2]


def test_a_flag_that_finds_no_column_suggests_one(tmp_path):
    with pytest.raises(LogError, match=r'no column "flwo" for --value; did you mean "flow"\?'):
        read(tmp_path, "time,flow\n2025-01-01,1\n", value="flwo")


def test_a_series_keeps_its_name_when_it_is_alone_in_todays_file(tmp_path):
    assert read(tmp_path, "time,sensor,temp\n2025-01-01,a,1\n2025-01-02,a,1\n").names == ["a"]


def test_a_series_keeps_its_name_when_another_column_is_empty_today(tmp_path):
    assert read(tmp_path, "time,device,amps,volts\n2025-01-01,p,1,\n").names == ["p/amps"]


def test_a_row_without_a_series_is_rejected(tmp_path):
    log = read(tmp_path, "series,time,value\na,1,1\n,2,1\n" + "b" * 1025 + ",3,1\n")
    assert log.faults == [(3, "bad_series"), (4, "bad_series")]


def test_a_column_that_fills_only_later_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 4096)
    rows = "".join(f"{n},1,{'2' * (n > 2900)}\n" for n in range(3000))
    assert read(tmp_path, "time,a,b\n" + rows).values.count(2) == 99


def test_a_key_that_changes_only_later_is_found(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 4096)
    rows = "".join(f"{n},{city},1\n" for city in "AB" for n in range(3000))
    assert read(tmp_path, "time,city,sales\n" + rows).names == ["A", "B"]


def test_events_are_counted_without_a_value(tmp_path):
    content = "time,page\n2025-01-01 10:00,/a\n2025-01-01 10:00,/b\n"
    assert read(tmp_path, content, aggregate="count", step="1h").values == [1, 1]
    with pytest.raises(LogError, match="--aggregate count"):
        read(tmp_path, content)


def test_a_grid_of_days_by_times_is_one_series(tmp_path):
    header = "Day;00:00-06:00;06:00-12:00;12:00-18:00;18:00-00:00;Total\n"
    log = read(tmp_path, header + "13/01/2025;1;2;3;4;10\n14/01/2025;5;6;;8;19\n")
    assert (log.names, log.values) == (["value"], [1, 2, 3, 4, 5, 6, None, 8])
    assert log.times[3:5] == ["2025-01-13T18:00", "2025-01-14"]


def test_a_grid_of_years_by_months_is_one_series(tmp_path):
    header = "Rain\nYear,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,DJF\n"
    cells = ",".join(map(str, range(1, 13)))
    log = read(tmp_path, f"{header}1999,{cells},***\n2000,{cells},5\n")
    assert log.values == [*range(1, 13)] * 2
    assert log.times[11:13] == ["1999-12-01", "2000-01-01"]


@pytest.mark.parametrize("dates", ["2021,2022,2023", "1/1/2021,1/13/2022,1/1/2023"])
def test_a_grid_with_a_row_for_each_series(tmp_path, dates):
    log = read(tmp_path, f"Country,{dates}\nPeru,1,2,3\nChad,4,5,6\n")
    assert log.readings[2:4] == [("Peru", "2023-01-01", 3), ("Chad", "2021-01-01", 4)]


@pytest.mark.parametrize(
    "content",
    [
        "Date," + ",".join(f"H{n}" for n in range(1, 25)) + "\n2025-01-01" + ",1.5" * 24,
        "Year," + ",".join(map(str, range(1, 13))) + "\n2025" + ",1.5" * 12,
        "Month,2021,2022,2023\nJan,1,2,3\nFeb,4,5,6\n",
    ],
)
def test_a_grid_whose_times_are_in_doubt_is_refused(tmp_path, content):
    with pytest.raises(LogError, match="looks like a grid"):
        read(tmp_path, content)
