"""One small table, saved again in each way that people save tables."""

import codecs
import gzip
import re

import pytest

from stream.logs.bytes import source
from stream.logs.read import LogError
from tests.logs.logs import read

HEADER = "time,flow\n"
ROWS = "2025-03-13 10:00,1200.5\n2025-03-13 11:00,-3.25\n2025-03-13 12:00,7\n2025-03-13 13:00,0.5\n"
CLEAN = HEADER + ROWS
TIMES = [f"2025-03-13T{hour}:00" for hour in (10, 11, 12, 13)]
VALUES = [1200.5, -3.25, 7, 0.5]
FIRST, *LATER = ROWS.splitlines(keepends=True)
REST = "".join(LATER)
SEMICOLONS = CLEAN.replace(",", ";")
GERMAN = SEMICOLONS.replace(".", ",")

SAME = {
    "clean": CLEAN,
    "utf-8 mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "excel unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip in two members": gzip.compress(HEADER.encode()) + gzip.compress(ROWS.encode()),
    "gzip of utf-16": gzip.compress(CLEAN.encode("utf-16")),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "dos end of file": CLEAN + "\x1a",
    "nul padding": HEADER + FIRST + "\0" * 40 + REST,
    "semicolons": SEMICOLONS,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "padded bars": CLEAN.replace(",", "  | "),
    "markdown": re.sub(r"(?m)^(.+),(.+)$", r"| \1 | \2 |", HEADER + "---,---\n" + ROWS),
    "one space": CLEAN.replace(",", " "),
    "runs of spaces": CLEAN.replace(",", "     ").replace("\n", "\n   "),
    "a space after each comma": CLEAN.replace(",", ", "),
    "all in quotes": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "quotes after spaces": re.sub(r"[^,\n]+", r' "\g<0>"', CLEAN),
    "whole lines in quotes": re.sub(r".+", r'"\g<0>"', CLEAN),
    "excel's separator line": "sep=;\n" + SEMICOLONS,
    "decimal commas": GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "decimal commas and spaces": GERMAN.replace(";", "   "),
    "decimal commas in quotes": re.sub(r";(.*)", r',"\1"', GERMAN),
    "thousands points": GERMAN.replace("1200", "1.200"),
    "thousands spaces": GERMAN.replace("1200", "1\u00a0200"),
    "thousands commas": CLEAN.replace("1200.5", '"1,200.5"'),
    "thousands apostrophes": SEMICOLONS.replace("1200", "1'200"),
    "a unit in each cell": HEADER + ROWS.replace("\n", " m³/h\n"),
    "a title": "Pump station report\n\n" + CLEAN,
    "a padded title": "Pump station report,\n,\n" + CLEAN,
    "notes with numbers": "Elevation,250\nSerial,88123\nInterval,60\nChannels,1\nGain,2\n\n"
    + CLEAN,
    "notes with dates": "Exported:,2025-04-01 09:00\nFrom,2025-03-13\n" + CLEAN,
    "comments": "# exported 2025-04-01\n" + HEADER + FIRST + "# restarted, at 10:30\n" + REST,
    "a row commented out": HEADER + FIRST + "#2025-03-13 10:30,5\n" + REST,
    "a header in a comment": "# pump 7\n# " + CLEAN,
    "a row of units": HEADER + "UTC,m3/h\n" + ROWS,
    "units in brackets": HEADER + ",[l/min]\n" + ROWS,
    "a row of groups": "Details,Values\n" + CLEAN,
    "the header again": HEADER + FIRST + HEADER + REST,
    "a total": CLEAN + "Total,1204.75\n",
    "a subtotal": HEADER + FIRST + "Subtotal:,1200.5\n" + REST,
    "a footer": CLEAN + "\nSource: the pump, 2025\nflow: litres, per minute, net\n",
    "a footer without a gap": CLEAN + "End of report\n",
    "a count of rows": CLEAN + "(4 rows)\n",
    "empty rows": "\n\n" + HEADER + "\n" + FIRST + ",\n  \n" + REST + ",\n,\n",
    "an empty last column": CLEAN.replace("\n", ",\n"),
    "an empty first column": re.sub(r"(?m)^(?=.)", ",", CLEAN),
    "a comma after each row only": HEADER + ROWS.replace("\n", ",\n"),
    "a column of remarks": HEADER.replace("\n", ",Remarks\n") + ROWS.replace("\n", ",checked\n"),
    "numbers in remarks": "time\tflow\tnote\n"
    + ROWS.replace(",", "\t").replace("\n", "\tvalves 10 20 30 40 at 50 %\n"),
    "a remark of two lines": "time,flow,note\n" + FIRST.replace("\n", ',"a,\nb"\n') + REST,
    "an inch mark": "time,flow,note\n" + FIRST.replace("\n", ',5" pipe\n') + REST,
    "columns reversed": re.sub(r"(?m)^(.+),(.+)$", r"\2,\1", CLEAN),
    "capitals": CLEAN.replace("time", "TIME "),
    "an unknown name for the time": CLEAN.replace("time", "Messbeginn"),
    "pandas' index": ",time,flow\n" + "".join(f"{n},{r}" for n, r in enumerate([FIRST, *LATER])),
    "pandas' time index": ",flow\n" + ROWS,
    "r's row names": HEADER + "".join(f'"{n}",{r}' for n, r in enumerate([FIRST, *LATER], 1)),
    "r's time names": "flow\n" + ROWS,
    "date and time apart": "Date,Time,flow\n" + ROWS.replace(" ", ","),
    "newest first": HEADER + "".join(reversed([FIRST, *LATER])),
    "unsorted": HEADER + REST + FIRST,
    "a code fence": f"```csv\n{CLEAN}```\n",
}


@pytest.mark.parametrize("way", SAME)
def test_each_way_of_saving_gives_the_clean_result(tmp_path, way):
    log = read(tmp_path, SAME[way])
    assert log.readings == [("flow", *reading) for reading in zip(TIMES, VALUES, strict=True)]
    assert log.faults == []


@pytest.mark.parametrize("way", SAME)
def test_the_result_does_not_depend_on_where_blocks_end(tmp_path, monkeypatch, way):
    monkeypatch.setattr(source, "BLOCK_BYTES", 46)
    assert read(tmp_path, SAME[way]).values == VALUES


@pytest.mark.parametrize("rows", [ROWS, ROWS.replace(",", "\t"), ROWS.replace(",", " ")])
def test_without_a_header_the_first_row_is_data(tmp_path, rows):
    log = read(tmp_path, rows)
    assert (log.names, log.times, log.values) == (["value"], TIMES, VALUES)


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("Außentemperatur °C", "cp1252"),
        ("température extérieure", "cp1252"),
        ("температура воды в котле", "cp1251"),
        ("ポンプの流量と水温", "cp932"),
    ],
)
def test_a_legacy_code_page_is_recognised_and_named(tmp_path, name, page):
    log = read(tmp_path, CLEAN.replace("flow", name).encode(page))
    assert (log.names, log.values) == ([name], VALUES)
    assert f"{page} (see --encoding)" in log.understood


def test_the_encoding_flag_settles_a_code_page(tmp_path):
    log = read(tmp_path, CLEAN.replace("flow", "průtok").encode("cp1250"), encoding="cp1250")
    assert log.names == ["průtok"]


def test_one_name_in_two_encodings_or_two_normal_forms_is_one_series(tmp_path):
    rows = ["Zoë,1,1\n".encode(), "Zoë,2,1\n".encode("cp1252"), "Zoe\u0308,3,1\n".encode()]
    assert read(tmp_path, b"series,time,value\n" + b"".join(rows)).names == ["Zoë"]


def test_words_for_a_missing_value_are_missing_and_other_words_are_rejected(tmp_path):
    cells = ["1", "", "NA", "n/a", "NaN", "null", "-", "?", "offline", "-999", "abc", "2", "3"]
    rows = "".join(f"2025-01-{day:02},{cell}\n" for day, cell in enumerate(cells, 1))
    log = read(tmp_path, HEADER + rows, missing=["OFFLINE", "-999.0"])
    assert log.values == [1, *[None] * 9, 2, 3]
    assert log.faults == [(12, "bad_value")]


def test_a_rejection_carries_its_file_line_and_payload(tmp_path):
    rows = "soon,1.5\n" + FIRST + "\n2025-03-13 10:30,1,2\n" + REST + "2025-03-13 14:00,x\n2025-0"
    log = read(tmp_path, "Report\r\n" + HEADER + rows)
    assert log.values == VALUES
    assert [(r.origin, r.reason, r.payload) for r in log.rejections] == [
        (3, "bad_time", b"soon,1.5"),
        (6, "malformed", b"2025-03-13 10:30,1,2"),
        (10, "bad_value", b"2025-03-13 14:00,x"),
        (11, "bad_time", b"2025-0"),
    ]
    assert {r.file for r in log.rejections} == {str(tmp_path / "log0")}


def test_an_unclosed_quote_costs_only_its_line(tmp_path):
    log = read(tmp_path, HEADER + FIRST + '"2025-03-13 10:30,4\n' + REST)
    assert (log.values, log.faults) == (VALUES, [(3, "bad_time")])


def test_a_series_that_starts_like_an_archive_or_a_comment_is_read(tmp_path):
    log = read(tmp_path, "series,time,value\nx^2,1,1\n#7,1,2\nx^2,2,3\n")
    assert (log.names, log.values) == (["x^2", "#7"], [1, 2, 3])


def test_a_series_named_like_a_hashtag_is_no_comment(tmp_path):
    log = read(tmp_path, "series,time,value\n#pump,2025-01-01,1\n#pump was off, for 2 days\n")
    assert (log.names, log.skipped) == (["#pump"], 1)


@pytest.mark.parametrize("header", ["time,value\n", ""])
def test_epochs_and_whole_numbers_under_a_title_are_no_decimals(tmp_path, header):
    log = read(tmp_path, f"Report\nGenerated 2025-01-05\n\n{header}1735689600,1\n1735693200,2\n")
    assert (log.times[0], log.values) == ("2025-01-01", [1, 2])


def test_a_gap_among_spaces_does_not_shift_the_values(tmp_path):
    rows = "2025-01-01  1  2\n2025-01-02     3\n2025-01-03  4  5\n"
    log = read(tmp_path, "date        a  b\n" + rows)
    assert (log.values, log.faults) == ([1, 2, 4, 5], [(3, "malformed")])


def test_skipped_lines_are_counted(tmp_path):
    assert read(tmp_path, "Title\n# note\n" + CLEAN + "Total,1\n\nThe end\n").skipped == 4


def test_the_header_flag_picks_among_rows_of_names(tmp_path):
    assert read(tmp_path, "when,north\n" + CLEAN, header=1).names == ["north"]
    assert read(tmp_path, "when,north\n" + CLEAN, value="north").values == VALUES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEADER, "has no rows of data"),
        ("Dear all,\nhere is the log.\n", "found no table"),
        (HEADER + "2025-03-13,1,5\n2025-03-14,2,25\n", "decimal commas without quotes"),
        ("time,a,b\n2025-01-01,1,2\n2025-01-02,1,2\ntime,b,a\n2025-01-03,2,1\n", "second table"),
        ("12,5\n11,25\n13,5\n", "one number or two; pass --decimal"),
        ("time\tv\n2025-01-01\t1,234\n2025-01-02\t2,345\n", "thousands mark; pass --decimal"),
        ("time;v\n2025-01-01;987\n2025-01-02;1.012\n", "thousands mark; pass --decimal"),
        ("time,v\n2025-01-01,900 MiB\n2025-01-02,1.2 GiB\n", "several units"),
        (gzip.compress(CLEAN.encode())[:-9], "cut short"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "save it as xlsx or CSV"),
        (bytes(range(256)) * 4, "is not text"),
        ("<!DOCTYPE html><p>Sign in 1</p>", "web page"),
    ],
)
def test_what_cannot_be_read_soundly_is_refused_with_the_cause(tmp_path, content, message):
    with pytest.raises(LogError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("content", "flags", "values"),
    [
        ("v\n12,5\n11,25\n13\n", {}, [12.5, 11.25, 13]),
        ("12,5\n11,25\n", {"decimal": ","}, [12.5, 11.25]),
        ("time;v\n1;987\n2;1.012\n", {"decimal": ","}, [987, 1012]),
        ("time;v;w\n1;987;0,5\n2;1.012;0,5\n", {"value": "v"}, [987, 1012]),
        ("time;v\n1;1,234\n2;2,345\n", {}, [1.234, 2.345]),
        ('time,v\n1,987\n2,"1,012"\n', {}, [987, 1012]),
        ("time\tv\n" + "".join(f"{n}\t1,234\n" for n in range(3000)) + "3000\t0,5\n", {}, None),
    ],
    ids=range(7),
)
def test_the_decimal_mark_comes_from_the_whole_table(tmp_path, monkeypatch, content, flags, values):
    monkeypatch.setattr(source, "BLOCK_BYTES", 4096)
    assert read(tmp_path, content, **flags).values == (values or [1.234] * 3000 + [0.5])
