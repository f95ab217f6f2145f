"""The reader checks its guess, takes the next likely reading, or stops with advice that works."""

import re
import shlex

import pytest

from stream.logs.bytes import source
from stream.logs.read import LogError
from tests.logs.logs import read


def table(header, *rows):
    return "\n".join([header, *rows, ""])


def each_day(header, row, days=5):
    return table(header, *(row.format(d=day) for day in range(1, days + 1)))


NOT_READINGS = {
    "a row number under any name": each_day("Logger 7,time,v", "{d},2025-01-0{d},9"),
    "a row number under a hash": each_day("#,time,v", "{d},2025-01-0{d},9", 2),
    "a number that never changes": each_day("gauge_no,time,v", "4711,2025-01-0{d},9"),
    "a number with leading zeros": each_day("Serial Number,time,v", "0047,2025-01-0{d},9", 1),
    "a place": each_day("time,Latitude (y),v", "2025-01-0{d},43.67,9"),
    "codes": each_day("time,Record Type,Zip,httpCode,v", "2025-01-0{d},{d},1011{d},20{d},9"),
    "the time again as an epoch": each_day("time,stamp2,v", "2025-01-0{d},1735{d}00000,9"),
    "the time again as digits": each_day("time,loaded,v", "2025-01-0{d},2025010{d}235959,9"),
    "a list of codes": each_day("time,seen,v", '2025-01-0{d},"201,20{d},204",9'),
}


@pytest.mark.parametrize("kind", NOT_READINGS)
def test_what_is_no_reading_is_not_forecast(tmp_path, kind):
    log = read(tmp_path, NOT_READINGS[kind])
    assert (log.names, set(log.values)) == (["v"], {9})


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("Sunspot number", "{d}{d}"),
        ("ramp", "{d}"),
        ("bytes", "12{d}0000000"),
        ("meter", "2004010{d}"),
        ("stalled meter", "4711"),
        ("latitude", "43.{d}"),
        ("gdp", '"21,43{d},226,000"'),
        ("air quality", "{d}"),
    ],
)
def test_readings_that_resemble_those_are_still_forecast(tmp_path, name, cell):
    assert read(tmp_path, each_day(f"time,{name},v", f"2025-01-0{{d}},{cell},9")).names == [
        name,
        "v",
    ]


JANUARY = [f"2025-01-0{day}" for day in (1, 2, 3, 4, 5)]
NEXT_LIKELY = {
    "dates as digits": (each_day("stn,tag_,v", "7,2025010{d},9"), JANUARY),
    "even epochs": (table("v,at_", *(f"9,{1735689600 + 86400 * n}" for n in range(5))), JANUARY),
    "unnamed years and months": (
        table("2024 11 9", "2024 12 9", "2025 1 9"),
        ["2024-11-01", "2024-12-01", "2025-01-01"],
    ),
    "a date that never changes": (
        each_day("date,taken,v", "2025-02-01,2025-01-0{d},9.{d}"),
        JANUARY,
    ),
    "labels that name rows": (each_day("name,time,v", "#100{d},2025-01-0{d},9", 3), JANUARY[:3]),
}


@pytest.mark.parametrize("kind", NEXT_LIKELY)
def test_an_unsound_reading_gives_way_to_the_next(tmp_path, kind):
    content, times = NEXT_LIKELY[kind]
    log = read(tmp_path, content)
    assert (log.times, len(log.names)) == (times, 1)


def test_one_moment_of_many_series_is_sound(tmp_path):
    content = table("date,kind,v", *(f"2025-01-01,{kind},1" for kind in "abcd"))
    assert read(tmp_path, content).names == list("abcd")


def test_a_numbered_site_that_changes_only_later_names_the_series(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 4096)
    rows = (f"{site},{n},1.5" for site in (7, 8) for n in range(3000))
    assert read(tmp_path, table("site_no,time,v", *rows)).names == ["7", "8"]


def test_a_short_file_takes_its_labels_from_a_longer_one(tmp_path):
    year = table("date,kind,v", *(f"{day},{kind},1" for day in JANUARY for kind in "ab"))
    assert read(tmp_path, table("date,kind,v", "2025-01-06,a,1"), year).names == ["a", "b"]


@pytest.mark.parametrize(
    "rows",
    [
        [f"{day},1," for day in JANUARY] * 2,
        [f"{day},{cells}" for day in JANUARY for cells in ("1,", ",2")],
        [f"{day},{n},1" for n, day in enumerate([*JANUARY, JANUARY[2]])],
    ],
    ids=["pasted twice", "a row for each field", "a slip"],
)
def test_repeated_times_that_lose_little_are_not_refused(tmp_path, rows):
    assert set(read(tmp_path, table("time,a,b", *rows)).times) == set(JANUARY)


def test_a_log_with_no_value_at_all_is_refused_unless_it_goes_on_from_another(tmp_path):
    content = each_day("time,v", "2025-01-0{d},")
    with pytest.raises(LogError, match="no value to learn"):
        read(tmp_path, content)
    assert read(tmp_path, content, may_be_empty=True).planned == [True] * 5


def test_a_second_series_that_the_state_has_not_met_is_not_lost_as_duplicates(tmp_path):
    memory = read(tmp_path, each_day("date,kind,v", "2025-01-0{d},a,1")).memory
    day = table("date,kind,v", *(f"2025-01-06,{kind},{n}" for n, kind in enumerate("abcd")))
    with pytest.raises(LogError, match="duplicates; pass --series kind"):
        read(tmp_path, day, memory=memory)
    assert read(tmp_path, day, memory=memory, series="kind").names == list("abcd")


ORDERS = table("date,order,total", *(f"2025-01-0{1 + n // 3},A{n},{n}.5" for n in range(9)))
TOTALS = [n + 0.5 for n in range(9)]
TWO = each_day("time,a", "2025-01-0{d},1", 2) + "\n" + each_day("date,b,c", "2025-01-0{d},2,3", 2)
COMMENTED = each_day("# host;time;a", "h;2025-01-0{d};1", 2) + each_day(
    "# host;time;b", "h;2025-01-0{d};2", 2
)
FAR = table("time,a", *(f"{n},1" for n in range(3000)), "time,b", "1,2", "2,2")
HOURS = "Date," + ",".join(f"H{n}" for n in range(1, 25)) + "\n2025-01-01" + ",1.5" * 24
DIGITS = table("v,booked", *(f"{n}.5,2025010{1 + n // 3}" for n in range(6)))
NAMED_ROWS = table(
    "name,date,v", *(f"{s},2025-01-0{1 + n // 2},{n + 1}" for n, s in enumerate("abcdea"))
)
PAIRED = "time a,a,time b,b\n2025-01-01,1,2025-02-01,5\n2025-01-02,2,2025-02-02,6\n"
QUARTER_HOURS = table(
    "date,TradeHour,interval,v",
    *(f"2025-01-01,{1 + n // 3},{1 + n % 3},{n}.5" for n in range(9)),
)
ADVICE = [
    (
        QUARTER_HOURS,
        "--time date,TradeHour --series none --value v --aggregate mean --step 1h",
        TOTALS,
    ),
    ("Datum/Uhrzeit,v\n1.3.,5\n2.3.,6\n3.3.,7\n", "--time none", [5, 6, 7]),
    ("Perioden,v\n2024MM01,5\n2024MM02,6\n", "--time none", [5, 6]),
    (ORDERS, "--aggregate sum --step 1d", TOTALS),
    (ORDERS, "--time none", TOTALS),
    (each_day("time,order_id", "2025-01-0{d},7{d}"), "--aggregate count --step 1d", [1] * 5),
    (each_day("time,order_id", "2025-01-0{d},7{d}", 3), "--value order_id", [71, 72, 73]),
    (each_day("time,value,Watts out", "2025-01-0{d},on,5"), "--value 'Watts out'", [5] * 5),
    (DIGITS, "--time booked --aggregate sum --step 1d", TOTALS[:6]),
    (DIGITS, "--time none", TOTALS[:6]),
    (NAMED_ROWS, "--series none --aggregate sum --step 1d", [1, 2, 3, 4, 5, 6]),
    (NAMED_ROWS, "--series name", [1, 2, 3, 4, 5, 6]),
    (TWO, "--header 1", [1, 1]),
    (TWO, "--header 5", [2, 3, 2, 3]),
    (COMMENTED, "--header 1", [1, 1]),
    (COMMENTED, "--header 4", [2, 2]),
    (FAR, "--header 3002", [2, 2]),
    ("time,v\n2025-01-01,1,5\n2025-01-02,2,25\n2025-01-03,3\n", "--decimal ,", [1.5, 2.25, 3]),
    (
        "time,v\n"
        + "".join(f"{n},3\n" for n in range(9))
        + "".join(f"{n},3,5\n" for n in range(9, 14)),
        "--decimal ,",
        [3] * 9 + [3.5] * 5,
    ),
    (
        "time,v\n"
        + "".join(f"{n},3\n" for n in range(9))
        + "".join(f"{n},0.1,0.2\n" for n in range(9, 14)),
        "--header 1",
        [3] * 9,
    ),
    ("time,v\n2025-01-01,1.5,2.5\n2025-01-02,3.5,4.5\n", "--header 0", [1.5, 2.5, 3.5, 4.5]),
    ("12,5\n11,25\n13,5\n", "--decimal ,", [12.5, 11.25, 13.5]),
    ("12,5\n11,25\n", "--delimiter ,", [12, 5, 11, 25]),
    ("t\tv\n1\t1,234\n2\t2,345\n", "--decimal ,", [1.234, 2.345]),
    ("t\tv\n1\t1,234\n2\t2,345\n", "--decimal .", [1234, 2345]),
    ("t;v\n1;987\n2;1.012\n", "--decimal ,", [987, 1012]),
    ("d,v\n03/04/2025,1\n04/03/2025,2\n", "--date-order dmy", [2, 1]),
    ("d,v\n13/04/2025,1\n04/14/2025,2\n15/04/2025,3\n", "--date-order dmy", [1, 3]),
    ("time,v\n10:00,1\n10:05,2\n", "--time none", [1, 2]),
    ("date,v\nmonday,1\ntuesday,2\n", "--time none", [1, 2]),
    (HOURS, "--value '*'", [1.5] * 24),
    ("2025-01-01" + ",1.5" * 48, "--value '*'", [1.5] * 48),
    ("Month,2021,2022,2023\nJan,1,2,3\nFeb,4,5,6\n", "--value '*'", [1, 2, 3, 4, 5, 6]),
    ('[1,\n{"time": 2, "v": 6}\n{"time": 3, "v": 7}\n', "--format jsonl", [6, 7]),
]


def flags_of(advice):
    words = shlex.split(advice)
    return {flag[2:].replace("-", "_"): w for flag, w in zip(words[::2], words[1::2], strict=True)}


@pytest.mark.parametrize(("content", "advice", "values"), ADVICE, ids=[each[1] for each in ADVICE])
def test_the_advice_of_a_refusal_gives_the_right_reading(tmp_path, content, advice, values):
    with pytest.raises(LogError, match=re.escape(advice)):
        read(tmp_path, content)
    assert read(tmp_path, content, **flags_of(advice)).values == values


@pytest.mark.parametrize(
    ("content", "given", "answer", "values"),
    [
        ("time^v\n2025-01-01^1\n2025-01-02^2\n", {}, {"delimiter": "^"}, [1, 2]),
        (
            "".join(f"{n}\x011\n" for n in range(9)),
            {},
            {"format": "csv", "delimiter": "\x01", "value": "2"},
            [1] * 9,
        ),
        ("time,é\n1,1\n".encode("cp1252"), {"encoding": "utf-8"}, {"encoding": "cp1252"}, [1]),
        ("time,page\n2025-01-01,/a\n", {}, {"aggregate": "count", "step": "1d"}, [1]),
        (
            "time,state\n2025-01-01,on\n2025-01-02,off\n2025-01-03,x\n2025-01-04,7\n",
            {},
            {"value": "state"},
            [7],
        ),
        ("date,at2,v\nmonday,1,5\ntuesday,2,6\n", {}, {"time": "at2"}, [5, 6]),
        ('{"time": 1, "a": 5}\n{"time": 2, "a": 6}\n', {"value": "b"}, {"value": "a"}, [5, 6]),
        ("time,v\n1,off\n2,off\n", {"value": "v"}, {"missing": "off", "value": "v"}, [None] * 2),
        (PAIRED, {}, {"time": "time b", "value": "b"}, [5, 6]),
        ("time,a (V),a (A)\n1,2,3\n", {"value": "a"}, {"value": "a (A)"}, [3]),
        ("k,03/04/25,04/03/25,05/05/25\na,1,2,3\n", {}, {"date_order": "dmy"}, [2, 1, 3]),
        (QUARTER_HOURS, {}, {"series": ["TradeHour", "interval"]}, TOTALS),
    ],
    ids=range(12),
)
def test_a_flag_that_a_refusal_asks_for_works(tmp_path, content, given, answer, values):
    with pytest.raises(LogError, match=f"--{next(iter(answer))}".replace("_", "-")):
        read(tmp_path, content, **given)
    assert read(tmp_path, content, **answer).values == values


@pytest.mark.parametrize(
    ("content", "flags", "values"),
    [
        (ORDERS, {"series": "none"}, TOTALS),
        (ORDERS, {"series": "order"}, TOTALS),
        (ORDERS, {"rules": [{"series": "*", "aggregate": "sum", "step": "1d"}]}, TOTALS),
        (NOT_READINGS["a place"], {"value": "latitude"}, [43.67] * 5),
        (each_day("tag_,v", "2025010{d},9", 3), {"time": "none", "value": "v"}, [9] * 3),
        (COMMENTED + COMMENTED.replace("-01-", "-02-"), {"value": "b"}, [2] * 4),
        (COMMENTED, {"value": "a"}, [1, 1]),
    ],
    ids=range(7),
)
def test_what_a_flag_has_settled_is_obeyed(tmp_path, content, flags, values):
    assert read(tmp_path, content, **flags).values == values


def test_json_lines_are_not_advised_for_a_broken_document(tmp_path):
    with pytest.raises(LogError, match="broken JSON") as refusal:
        read(tmp_path, '{"data": [{"time": 1, "v": 5}, {"time": 2, "v": 6},]}')
    assert "--format" not in str(refusal.value)
