"""Workbooks are read back by calamine, which shares nothing with their writer."""

import re
from datetime import date, datetime
from zipfile import ZipFile
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from stream.logs.writing import table
from stream.logs.writing.write import FormatError

NAMES = ["=1+1", "007", "2025-01-01", "<r><t>x</t></r>", "{=A1}", "http://a.example", "насос 🚰"]


@pytest.fixture
def book(tmp_path):
    return tmp_path / "plan.xlsx"


def test_each_table_gets_a_sheet_in_which_text_stays_text(book):
    names = pl.DataFrame({"series": NAMES, "total": 1 / 3})
    table.write(book, {"forecast": names, "totals": names.head(1)})
    sheets = pl.read_excel(book, sheet_id=0)
    assert list(sheets) == ["Forecast", "Totals"]
    assert sheets["Forecast"].rows() == [(name, pytest.approx(1 / 3)) for name in NAMES]
    assert not re.search(b"<f>|hyperlink", ZipFile(book).read("xl/worksheets/sheet1.xml"))


@pytest.mark.parametrize(
    ("time", "shown"),
    [
        (date(2025, 11, 25), date(2025, 11, 25)),
        (datetime(2025, 7, 1, 9, tzinfo=ZoneInfo("Europe/Berlin")), datetime(2025, 7, 1, 9)),
        (date(1850, 1, 1), "1850-01-01"),
    ],
)
def test_times_are_real_ones_by_the_wall_clock_if_a_sheet_has_them(book, time, shown):
    table.write(book, {"forecast": pl.DataFrame({"series": ["a"], "time": [time]})})
    assert pl.read_excel(book)["time"].to_list() == [shown]


@pytest.mark.parametrize("weekdays", [True, False])
def test_weekdays_are_shown_as_asked_even_at_the_ends_of_a_month(book, weekdays):
    totals = pl.DataFrame({"series": ["a"], "start": date(2026, 3, 1), "end": date(2026, 3, 31)})
    table.write(book, {"totals": totals}, weekdays=weekdays)
    formats = re.findall(rb'formatCode="([^"]*)"', ZipFile(book).read("xl/styles.xml"))
    assert formats == [b"@", b"ddd yyyy-mm-dd" if weekdays else b"yyyy-mm-dd"]


def test_digits_suit_each_series_and_columns_are_wide_enough(book):
    rows = {"series": ["a long name for an item", "b"], "total": [123456789012.5, 0.412]}
    table.write(book, {"totals": pl.DataFrame(rows)})
    with ZipFile(book) as parts:
        styles, sheet = map(parts.read, ["xl/styles.xml", "xl/worksheets/sheet1.xml"])
    assert b"#,##0.000" in styles
    widths = list(map(float, re.findall(rb'<col [^>]*width="([\d.]+)"', sheet)))
    assert (widths[0] > len(rows["series"][0]), widths[1] > len("123,456,789,013")) == (True, True)


def test_more_rows_than_a_sheet_holds_are_refused(book):
    with pytest.raises(FormatError, match=r"1,048,576 rows.*1,048,575"):
        table.write(book, {"forecast": pl.DataFrame({"step": range(2**20)})})
    assert not book.exists()
