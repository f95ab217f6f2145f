"""Made-up files in the shapes that devices and services export."""

import json

import pytest

from stream.logs.bytes import source
from tests.logs.logs import read

TEN, ELEVEN = "2025-03-14T10:00", "2025-03-14T11:00"
EPOCHS = 1741946400, 1741950000


def pair(name, first=TEN, second=ELEVEN):
    return [(name, first, 1), (name, second, 2)]


def months(name):
    return pair(name, "2024-12-01", "2025-01-01")


POINTS = [{"value": "1", "dateTime": TEN}, {"value": "2", "dateTime": ELEVEN}]
EXPORTS = {
    "windows' zone in the header": (
        '"(PDH-CSV 4.0) (Romance Standard Time)(-60)",v\n03/14/2025 11:00,1\n03/14/2025 12:00,2\n',
        pair("v"),
    ),
    "ranges": (
        "MTU,v\n14.03.2025 10:00 - 14.03.2025 11:00,1\n14.03.2025 11:00 - 14.03.2025 12:00,2\n",
        pair("v"),
    ),
    "a name that spells the date": (
        "STN,YYYYMMDD,HH,v\n6,20250314,10,1\n6,20250314,11,2\n",
        pair("v"),
    ),
    "unnamed dates and clocks": (
        "531 20250314 0955 1\n531 20250314 1000 2\n",
        pair("value", "2025-03-14T09:55", TEN),
    ),
    "clocks without zeros": (
        "Date,Time,v\n14.3.2025,10:0:0.0,1\n14.3.2025,11:0:0.0,2\n",
        pair("v"),
    ),
    "epochs with colons": (f"   v\n\n{EPOCHS[0]}: 1.0e+00\n{EPOCHS[1]}: 2.0e+00\n", pair("value")),
    "years and periods": ("year,period,v\n2024,M12,1\n2025,M01,2\n2025,M02,\n", months("v")),
    "decimal years": ("Year,v\n2024.915,1\n2025.000,2\n", months("v")),
    "footnotes": ("yyyy mm v\n2024 12 1.0*\n2025 1 2.0#  Provisional\n", months("v")),
    "a remark on most rows": (
        "yyyy mm v\n2024 12 1 Provisional\n2025 1 2 Provisional\n",
        months("v"),
    ),
    "flags in a grid": (
        "geo\\time\t2024-12\t2025-01\t2025-02\nAT\t1 p\t2\t\nBE\t0\t0\t0\n",
        months("AT"),
    ),
    "a line break in the first cell": (
        f'series,time,value\n"a\nb",{TEN},1\n"a\nb",{ELEVEN},2\n',
        pair("a\nb"),
    ),
    "a line break in the header": (f'time,"v\n(kW)"\n{TEN},1\n{ELEVEN},2\n', pair("v (kW)")),
    "a no-break space": (f"series,time,value\na\u00a0b,{TEN},1\na b,{ELEVEN},2\n", pair("a b")),
    "a web server's fields": (
        "#Version: 1.0\n#Fields: date time v\n2025-03-14 10:00:00 1\n2025-03-14 11:00:00 2\n",
        pair("v"),
    ),
    "a control system's tags": (
        f"VarName;TimeString;VarValue;Time_ms\nv;{TEN};1;45730416666,7\nv;{ELEVEN};2;45730458333,3\n",
        [("VarValue", *rest) for _, *rest in pair("v")],
    ),
    "pairs after a time": (
        '2025-03-14 10:00 INFO device=p v=1 msg="all well"\n2025-03-14 11:00 INFO device=p v=2\n',
        pair("p"),
    ),
    "pairs after an epoch": (
        "".join(f"[{at}] 64 bytes: rtt={n} ms\n" for n, at in enumerate(EPOCHS, 1)),
        pair("rtt"),
    ),
    "parts in another language": (
        "Vuosi,Kuukausi,Päivä,Aika,v\n2025,3,14,10:00,1\n2025,3,14,11:00,2\n",
        pair("v"),
    ),
    "months under no name": (
        ";;v\n2024;November;0\n2024;Dezember;1\n2025;Januar;2\n______\n",
        months("v"),
    ),
    "a meter's number first": (f"MPRN,time,v\n10004711,{TEN},1\n10004711,{ELEVEN},2\n", pair("v")),
    "wide digits": (f"time,v\n{TEN},1\n{ELEVEN},\uff12\uff0e\uff10\n", pair("v")),
    "a thirteenth month": ("year,period,v\n2024,M12,1\n2024,M13,7\n2025,M01,2\n", months("v")),
    "months as digits, and a thirteenth": (
        "code,period,v\nx,202411,0\nx,202412,1\nx,202413,7\nx,202501,2\nx,202502,0\n",
        months("v"),
    ),
    "quarters across": (
        "Year,Q1,Q2,Q3,Q4\n2024,0,0,0,1\n2025,2,0,0,0\n",
        pair("value", "2024-10-01", "2025-01-01"),
    ),
    "a year only where it changes": (
        "Year,Month,v\n2024,Nov,0\n,Dec,1\n2025,Jan,2\n,Feb,0\n",
        months("v"),
    ),
    "a date only where it changes": ("Date,Time,v\n2025-03-14,10:00,1\n,11:00,2\n", pair("v")),
    "a year, its day and a clock": (
        "2025,73,900,0\n2025,73,1000,1\n2025,73,1100,2\n",
        pair("value"),
    ),
    "hours under a longer name": (
        "DeliveryDate,DeliveryHour,v\n"
        + "".join(
            f"2025-03-{d},{h},{(h - 9) * (d == 14)}\n" for d in (14, 15) for h in (9, 10, 11)
        ),
        pair("v"),
    ),
    "a code and its name": (f"region,time,v\n07 Nord,{TEN},1\n07 Nord,{ELEVEN},2\n", pair("v")),
    "relative humidity": (f"time,v\n{TEN},1.0 %RH\n{ELEVEN},2.0 %RH\n", pair("v")),
    "lakhs": (f'time,v\n{TEN},"1,20,000"\n', [("v", TEN, 120_000)]),
    "an object after a time and a topic": (
        f'{TEN} home/hall {{"v": 1}}\n{ELEVEN} home/hall {{"v": 2}}\n',
        pair("home/hall"),
    ),
    "ranges of hours": ("Date,Hours,v\n2025-03-14,10 - 11,1\n2025-03-14,11 - 12,2\n", pair("v")),
    "a clock in digits with its zone": (
        "Date,Hour UTC,v\n2025-03-14,1000 UTC,1\n2025-03-14,1100 UTC,2\n",
        pair("v"),
    ),
    "the time over again": (
        f"time,DayOfWeek,Date (raw),fw_ver,v\n{TEN},5,45730.42,7.1,1\n{ELEVEN},5,45730.46,7.1,2\n",
        pair("v"),
    ),
    "names that are objects": (
        json.dumps([{"name": {"value": s}, "data": POINTS} for s in "ab"]),
        pair("a") + pair("b"),
    ),
    "signs set apart": ("time,v\n3/14/25 10:00 a,+  1\n3/14/25 11:00 a,+  2\n", pair("v")),
    "a table of notes above the table": (
        "From;To;Height\n2020-01-01 00:00;2026-01-01 00:00;3.5\n\nDay;Clock;v\n"
        "2025-03-14;10:00;1\n2025-03-14;11:00;2\n" + "2025-03-14;12:00;0\n" * 9,
        pair("v"),
    ),
    "years and quarters among months": (
        "Period,v\n2024,7\n2024 Q4,8\n2024 NOV,0\n2024 DEC,1\n2025 JAN,2\n",
        months("v"),
    ),
    "years among quarters": (
        "Period,v\n2024,7\n2024 Q4,1\n2025 Q1,2\n",
        pair("v", "2024-10-01", "2025-01-01"),
    ),
    "the date of the export beside years": (
        "updated,land,time_period,obs_value\n"
        + "".join(f"2026-09-17,{s},{2024 + n},{n + 1}\n" for s in "ab" for n in (0, 1)),
        pair("a", "2024-01-01", "2025-01-01") + pair("b", "2024-01-01", "2025-01-01"),
    ),
    "a table in a box": (
        f"+---+---+\n| time | v |\n+---+---+\n| {TEN} | 1 |\n| {ELEVEN} | 2 |\n+---+---+\n",
        pair("v"),
    ),
    "a row of units and an id": (
        f"site_no\ttime\tv\n15s\t20d\t14n\n0470\t{TEN}\t1\n0470\t{ELEVEN}\t2\n",
        pair("v"),
    ),
    "a zone's name and its offset": (
        json.dumps([{"date": f"2025-03-14 1{n}:00:00 CET+0100", "v": n} for n in (1, 2)]),
        pair("v"),
    ),
    "dotted dates that only run on month first": (
        "time,v\n03.05.25 23:00,0\n03.05.25 23:30,1\n03.06.25 00:00,2\n03.06.25 00:30,0\n",
        pair("v", "2025-03-05T23:30", "2025-03-06"),
    ),
    "no errors beside the rows": (
        json.dumps({"error": [], "dps": dict(zip(EPOCHS, (1, 2), strict=True))}),
        pair("value"),
    ),
    "a page's details before the rows": (json.dumps([{"page": 1}, POINTS]), pair("value")),
    "names beside the rows": (
        json.dumps({"labels": ["time", "v"], "data": [[TEN, 1], [ELEVEN, 2]]}),
        pair("v"),
    ),
    "labels deep in each series": (
        json.dumps([{"metric": {"tags": {"host": s}}, "points": POINTS} for s in "ab"]),
        pair("a") + pair("b"),
    ),
    "pairs": (f"ts={TEN} v=1\nts={ELEVEN}, v=2\n", pair("v")),
    "series among notes": (
        json.dumps(
            {
                "query": {"notes": [{"value": "a"}, {"value": TEN}, {"value": "c"}]},
                "timeSeries": [
                    {"name": "g", "codes": [{"value": "1"}], "values": [{"value": POINTS}]}
                ],
            }
        ),
        pair("g"),
    ),
    "series of one metric": (
        json.dumps(
            {
                "series": [
                    {"metric": "m", "scope": s, "points": [[EPOCHS[0], 1], [EPOCHS[1], 2]]}
                    for s in "ab"
                ]
            }
        ),
        pair("m,a") + pair("m,b"),
    ),
    "values apart from their times": (
        json.dumps({"result": [{"timestamp": EPOCHS, "quote": [{"close": [1, 2]}]}]}),
        pair("quote.close"),
    ),
}


@pytest.mark.parametrize("export", EXPORTS)
def test_an_export_is_read_with_no_flags(tmp_path, export):
    content, readings = EXPORTS[export]
    log = read(tmp_path, content)
    assert ([each for each in log.readings if each[2]], log.faults) == (readings, [])


def test_the_time_flag_joins_an_unnamed_year_and_month(tmp_path):
    content = "#   decimal mean of\n2024 12 2024.958 1 9 9\n2025 1 2025.042 2 9 9\n"
    assert read(tmp_path, content, time="1,2", value="4").readings == months("value")


def test_numbered_periods_are_the_parts_of_their_day(tmp_path):
    rows = "".join(f"2025-03-{d},{n},{n}\n" for d in (14, 15) for n in range(1, 49))
    log = read(tmp_path, "Date,Settlement Period,v\n" + rows)
    assert (log.names, log.times[47:49]) == (["v"], ["2025-03-14T23:30", "2025-03-15"])


def test_devices_of_one_name_are_told_apart_by_their_id(tmp_path):
    rows = "".join(f"{n},gpu,bus{n % 2},{40 + n % 2 * 30}\n" for n in range(12))
    assert read(tmp_path, "time,name,bus_id,temp\n" + rows).names == ["gpu/bus0", "gpu/bus1"]


def test_devices_with_their_own_clocks_are_told_apart_by_their_number(tmp_path):
    rows = "".join(f"{n},{7 + n % 2},{40 + n % 2 * 30 + n / 10}\n" for n in range(12))
    assert read(tmp_path, "time,id,temp\n" + rows).names == ["7", "8"]
    rows = "".join(f"{n},{7 + n % 2},{40 + n / 10}\n" for n in range(12))
    assert read(tmp_path, "time,id,temp\n" + rows).names == ["temp"]


def test_hours_worked_are_a_value(tmp_path):
    log = read(tmp_path, "Date,Hours,v\n2025-03-14,8,1\n2025-03-15,7,2\n")
    assert log.names == ["Hours", "v"]


GROUPS = f",memory,,swap,\ntime,used,cached,used,free\n{TEN},1,2,3,4\n"


def test_columns_of_one_name_are_told_apart_by_their_captions(tmp_path):
    assert read(tmp_path, GROUPS).names == ["memory/used", "cached", "swap/used", "free"]
    below = f"time,T,T\n,in,out\n{TEN},1,2\n"
    assert read(tmp_path, below).names == ["T/in", "T/out"]


@pytest.mark.parametrize("name", ["swap/used", "used (2)"])
def test_such_a_column_is_found_by_its_caption_or_its_count(tmp_path, name):
    assert read(tmp_path, GROUPS, value=name).readings == [(name, TEN, 3)]


def test_a_series_that_the_state_has_without_its_caption_keeps_its_name(tmp_path):
    log = read(tmp_path, GROUPS, last_time={"used": 0, "used (2)": 0}.get)
    assert log.names == ["used", "cached", "used (2)", "free"]


def test_a_year_among_days_is_no_total(tmp_path):
    log = read(tmp_path, "date,v\n2025,7\n2025-03-14,1\n2025-03-15,2\n")
    assert (log.skipped, len(log.readings) + len(log.faults)) == (0, 3)


def test_the_13th_of_a_month_is_no_total(tmp_path):
    log = read(tmp_path, "date,v\n" + "".join(f"2001{day:02},1\n" for day in range(1, 21)))
    assert log.times == [f"2020-01-{day:02}" for day in range(1, 21)]


def test_a_date_is_carried_down_across_blocks_but_not_over_a_rare_gap(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 4096)
    clocks = [f"{minute // 60:02}:{minute % 60:02}" for minute in range(1, 1440)]
    log = read(tmp_path, "Date,Time,v\n2025-03-14" + "".join(f",{at},1\n" for at in clocks))
    assert log.times == [f"2025-03-14T{at}" for at in clocks]
    rows = "2025-03-14,22:00,1\n2025-03-14,23:00,1\n,00:00,1\n2025-03-15,01:00,1\n"
    assert read(tmp_path, "Date,Time,v\n" + rows).faults == [(4, "bad_time")]


def test_a_count_of_days_is_not_forecast(tmp_path):
    rows = "".join(f"000{n},{n * n}\n" for n in range(5))
    assert read(tmp_path, "Nth day,v\n" + rows).names == ["v"]


@pytest.mark.parametrize(
    ("cells", "flags", "told"),
    [("4 -999 5", {}, True), ("4 -999 5", {"missing": "-999"}, False), ("980 999 1010", {}, False)],
)
def test_a_code_for_a_missing_value_is_pointed_out(tmp_path, cells, flags, told):
    rows = "".join(f"{n},{cell}\n" for n, cell in enumerate(cells.split()))
    understood = read(tmp_path, "time,v\n" + rows, **flags).understood
    assert ("999 is learned as a value (see --missing)" in understood) == told


def test_each_channel_of_a_nem12_file_is_a_series(tmp_path):
    day = "300,20250314," + ",".join(map(str, range(48))) + ",A,,,20250315010000,\n"
    channels = (f"200,N1,E1B1,1,{each},,M7,kWh,30,\n{day}" for each in ("E1", "B1"))
    content = "100,NEM12,202503150900,A,B\n" + "".join(channels) + "300,20250315,1,A\n900\n"
    log = read(tmp_path, content)
    assert (log.names, log.values) == (["N1/E1", "N1/B1"], [*range(48)] * 2)
    assert (log.times[21], log.faults) == ("2025-03-14T10:30", [(6, "malformed")])


def test_a_series_that_the_state_has_with_a_no_break_space_keeps_it(tmp_path):
    log = read(tmp_path, "series,time,value\na\u00a0b,5,1\n", last_time={"a\u00a0b": 0}.get)
    assert log.names == ["a\u00a0b"]


NAMES = {
    "cp1252": [
        "°C",
        "m³/h",
        "Größe",
        "Zähler à côté",
        "Señal",
        "Forbrug ærø",
        "Pressão média",
        "µg",
        "€",
    ],
    "cp1250": ["Przepływ", "Ciśnienie"],
    "cp1251": ["Цена", "вода", "Расход", "ДАВЛЕНИЕ", "Ток", "Температура, °C"],
    "cp866": ["Температура"],
    "cp1253": ["Θερμοκρασία", "Τιμή"],
    "cp1255": ["טמפרטורת המים בדוד"],
    "cp1256": ["درجة الحرارة"],
    "cp874": ["อุณหภูมิ"],
    "gb18030": ["温度", "电压", "流量", "销售额", "北京", "功率(kW)", "锅炉出口压力", "苹果"],
    "cp950": ["溫度", "電壓", "銷售額"],
    "cp932": ["気温", "売上", "ポンプ", "電力(kW)"],
    "cp949": ["온도", "매출", "전력 사용량", "서울"],
}


@pytest.mark.parametrize("page", NAMES)
def test_a_short_name_tells_its_code_page(tmp_path, page):
    found = [read(tmp_path, f'time,"{name}"\n1,1\n'.encode(page)).names[0] for name in NAMES[page]]
    assert found == NAMES[page]
