"""One day's file is read as the year's was, though it is too short to show how."""

import pytest

from stream.logs.read import LogError
from tests.logs.logs import read
from tests.logs.tables.test_formats import TABLE, workbook

HEADER = "date,kind,sales,price\n"
YEAR = HEADER + "".join(
    f"{day:02}/01/2025,{kind},{day},2.5\n" for day in range(1, 21) for kind in ("tea", "jam")
)
DAY = "03/02/2025,tea,7,2.5\n"
TEA = [("tea/sales", "2025-02-03", 7), ("tea/price", "2025-02-03", 2.5)]


def next_day(folder, year, day, first=None, **flags):
    return read(folder, day, memory=read(folder, year, **first or {}).memory, **flags)


@pytest.mark.parametrize(
    "day",
    [
        HEADER + DAY,
        DAY,
        HEADER.upper() + DAY,
        HEADER.replace("date", "when") + DAY,
        HEADER.replace("kind", "device") + DAY,
        (HEADER + DAY).replace(",", ";").replace(".", ","),
        '{"kind": "tea", "price": 2.5, "date": "03/02/2025", "sales": 7}\n',
    ],
)
def test_one_row_goes_to_the_series_of_the_year(tmp_path, day):
    log = next_day(tmp_path, YEAR, day)
    assert log.readings == TEA
    assert read(tmp_path, HEADER + DAY, memory=log.memory).readings == TEA


@pytest.mark.parametrize(
    ("header", "year", "day", "reading"),
    [
        ("t;v", "1;0,5\n2;987", "3;1.012", ("v", "1970-01-01T00:00:03", 1012)),
        ("t\tv", "1\t0,5", "3\t1,012", ("v", "1970-01-01T00:00:03", 1.012)),
        ("Date,Time,v", "20250313,2330,1", "20250314,15,2", ("v", "2025-03-14T00:15", 2)),
        ("d,v", "01.13.2025,1", "02.03.2025,2", ("v", "2025-02-03", 2)),
        ("d,v", "01/13/2025,1", "14/01/2025,2", ("v", "2025-01-14", 2)),
        ("date,v", "201231,1\n201230,1", "210104,2", ("v", "2021-01-04", 2)),
        ("d,v,note", "2025-01-01,1,fine", "2025-01-02,2,17", ("v", "2025-01-02", 2)),
        ("", "12,5\n11\n13,25", "12,5", ("value", "1970-01-01", 12.5)),
    ],
)
def test_what_one_row_cannot_show_is_remembered(tmp_path, header, year, day, reading):
    assert next_day(tmp_path, f"{header}\n{year}\n", f"{header}\n{day}\n").readings == [reading]


def test_a_date_that_is_alike_in_both_orders_settles_none(tmp_path):
    with pytest.raises(LogError, match="--date-order"):
        next_day(tmp_path, "d,v\n01/01/2025,1\n", "d,v\n01/02/2025,1\n")


def test_forgotten_flags_still_hold(tmp_path):
    first = {"value": "sales", "missing": "-9", "encoding": "cp1250"}
    day = (HEADER + "03/02/2025,čaj,-9,2.5\n").encode("cp1250")
    assert next_day(tmp_path, YEAR, day, first).readings == [("čaj", "2025-02-03", None)]
    book = workbook({"A": TABLE, "B": [TABLE[0], ["2025-01-01", 7]]})
    assert next_day(tmp_path, book, book, {"sheet": "B"}).values == [7]


def test_flags_beat_the_memory_and_series_keep_their_names(tmp_path):
    log = next_day(tmp_path, YEAR, HEADER + DAY, value="sales", date_order="mdy")
    assert log.readings == [("tea/sales", "2025-03-02", 7)]
    first = {"value": "sales"}
    both = next_day(tmp_path, YEAR, HEADER + DAY, first, value=["price", "sales"])
    assert both.names == ["tea", "tea/price"]
    assert next_day(tmp_path, YEAR, HEADER + DAY, first, value="price").names == ["tea/price"]


def test_columns_may_come_and_go(tmp_path):
    log = next_day(tmp_path, YEAR, "date,kind,sales,stock\n" + DAY)
    assert log.names == ["tea/sales", "tea/stock"]
    assert 'no "price" this time' in log.understood
    assert read(tmp_path, HEADER + DAY, memory=log.memory).readings == TEA


@pytest.mark.parametrize(
    ("header", "row", "flag", "column"),
    [
        ("date,sort,sales", "03/02/2025,tea,7", "series", "sort"),
        ("date,kind,sold", "03/02/2025,tea,7", "value", "sold"),
        ("kind,sales,n", "tea,7,1738540800", "time", "n"),
    ],
)
def test_a_lost_column_is_refused_with_a_flag_that_mends_it(tmp_path, header, row, flag, column):
    files = YEAR, f"{header}\n{row}\n", {"value": "sales"}
    with pytest.raises(LogError, match=f'state has learned; .*"{column}".* with --{flag}$'):
        next_day(tmp_path, *files)
    assert next_day(tmp_path, *files, **{flag: column}).readings == [("tea", "2025-02-03", 7)]


def test_another_unit_is_refused(tmp_path):
    with pytest.raises(LogError, match="several units"):
        next_day(tmp_path, "t,v\n1,900 MiB\n", "t,v\n2,1.2 GiB\n")


def test_a_grid_grows_by_a_day(tmp_path):
    year = "Shop,2025-01-01,2025-01-02,2025-01-03\nPeru,1,2,3\nChad,4,5,6\n"
    log = next_day(tmp_path, year, "Shop,2025-01-04\nPeru,9\n")
    assert log.readings == [("Peru", "2025-01-04", 9)]


def test_another_kind_of_file_is_said_to_be_one_and_both_are_remembered(tmp_path):
    log = next_day(tmp_path, YEAR, "date,rain\n2025-02-03,1\n")
    assert log.names == ["rain"]
    assert "unlike the files read before" in log.understood
    assert read(tmp_path, HEADER + DAY, memory=log.memory).readings == TEA


def test_the_stored_form_of_version_1(tmp_path):
    table = {
        "columns": ["date", "kind", "sales", "price"],
        "time": {"date": "time"},
        "series": ["kind"],
        "values": {"sales": "sales", "price": "price"},
        "vacant": [],
        "date_order": "dmy",
        "decimal": ".",
        "delimiter": ",",
    }
    stored = {"version": 1, "tables": [table]}
    assert read(tmp_path, YEAR).memory == stored
    assert read(tmp_path, HEADER + DAY, memory=stored).readings == TEA
    with pytest.raises(LogError, match="newer release"):
        read(tmp_path, YEAR, memory=stored | {"version": 2})
    with pytest.raises(LogError, match="damaged"):
        read(tmp_path, YEAR, memory=stored | {"tables": [{"columns": 3}]})
