"""Formats other than delimited text."""

import gzip
import io
import json
from datetime import date, datetime, time

import polars as pl
import pytest
import xlsxwriter

from stream.logs.read import LogError
from tests.logs.logs import read

TIMES = ["2025-03-13T10:00", "2025-03-13T11:00", "2025-03-13T12:00"]
EPOCHS = [1741860000, 1741863600, 1741867200]
VALUES = [1.5, None, 1.234567890123e-7]
PAIRS = list(zip(TIMES, VALUES, strict=True))
RECORDS = [{"time": at, "value": value} for at, value in PAIRS]


def lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


JSON = {
    "lines": lines(RECORDS),
    "lines with a mark and crlf": "\ufeff" + lines(RECORDS).replace("\n", "\r\n"),
    "lines in utf-16": lines(RECORDS).encode("utf-16"),
    "lines in gzip": gzip.compress(lines(RECORDS).encode()),
    "lines with gaps and comments": "// log\n" + lines(RECORDS).replace("\n", "\n \n"),
    "lines newest first": lines(RECORDS[::-1]),
    "lines in capitals": lines({"VALUE": value, "Time": at} for at, value in PAIRS),
    "lines of text": lines({"time": at, "value": str(value)} for at, value in PAIRS),
    "lines with NaN": lines(RECORDS).replace("null", "NaN"),
    "lines with other keys": lines(r | {"ok": True, "tags": ["a"], "rssi": -60} for r in RECORDS),
    "lines with date and time": lines({"date": t[:10], "time": t[11:], "v": v} for t, v in PAIRS),
    "lines nested": lines({"meta": {"ts": t}, "data": {"v": v}} for t, v in PAIRS),
    "lines of envelopes": lines({"schema": {}, "payload": record} for record in RECORDS),
    "lines of arrays": lines([RECORDS[:2], RECORDS[2:]]),
    "array": json.dumps(RECORDS),
    "array indented": json.dumps(RECORDS, indent=2),
    "objects indented": "\n".join(json.dumps(record, indent=2) for record in RECORDS),
    "array of pairs": json.dumps(list(zip(EPOCHS, VALUES, strict=True))),
    "reply": json.dumps({"count": 3, "date": "2025-04-01", "data": {"rows": RECORDS}}),
    "columns": json.dumps({"latitude": 52.5, "hourly": {"time": TIMES, "v": VALUES}}),
    "by time": json.dumps(dict(PAIRS)),
    "pandas columns": json.dumps({"v": dict(zip(EPOCHS, VALUES, strict=True))}),
    "pandas index": json.dumps({at: {"v": value} for at, value in PAIRS}),
    "pandas split": json.dumps({"columns": ["v"], "index": TIMES, "data": [[v] for v in VALUES]}),
    "graphite": json.dumps([{"target": "a", "datapoints": list(zip(VALUES, EPOCHS, strict=True))}]),
    "influxql": json.dumps(
        {"results": [{"series": [{"name": "a", "columns": ["time", "v"], "values": PAIRS}]}]}
    ),
}


@pytest.mark.parametrize("shape", JSON)
def test_each_shape_of_json_gives_the_clean_result(tmp_path, shape):
    log = read(tmp_path, JSON[shape])
    assert (log.times, log.values, len(log.names), log.faults) == (TIMES, VALUES, 1, [])


def test_a_broken_json_line_spoils_no_other(tmp_path):
    faulty = '{"time": 1,\n{"time": 5}\n{"value": 1}\n{"time": 6, "value": true}\n' + "[" * 99
    log = read(tmp_path, lines(RECORDS) + faulty)
    assert log.values == VALUES
    reasons = ["malformed", "no_value", "bad_time", "bad_value", "too_deep"]
    assert log.faults == list(enumerate(reasons, 4))


def test_a_field_that_a_record_lacks_is_no_reading(tmp_path):
    log = read(tmp_path, lines([{"time": 1, "a": 1}, {"time": 2, "b": None}, {"time": 3, "b": 2}]))
    assert [(name, value) for name, _, value in log.readings] == [("a", 1), ("b", None), ("b", 2)]


def test_nested_fields_are_named_by_path(tmp_path):
    record = {"at": {"utc": TIMES[0]}, "from": {"unit": "p"}, "phases": [{"amps": 1}, {"amps": 2}]}
    log = read(tmp_path, lines([record] * 2), value="phases.1.amps", series="from.unit")
    assert log.readings[0] == ("p", TIMES[0], 2)


def test_a_prometheus_reply_has_a_series_for_each_set_of_labels(tmp_path):
    values = [[EPOCHS[0], "1"], [EPOCHS[1] + 0.5, "NaN"]]
    result = [{"metric": {"job": job, "__name__": "up"}, "values": values} for job in "ab"]
    log = read(tmp_path, json.dumps({"status": "success", "data": {"result": result}}))
    assert log.names == ['up{job="a"}', 'up{job="b"}']
    assert log.readings[1] == ('up{job="a"}', "2025-03-13T11:00:00.500", None)
    with pytest.raises(LogError, match='Prometheus replied "timeout"'):
        read(tmp_path, '{"status": "error", "errorType": "x", "error": "timeout"}')


INFLUX = {
    "line protocol": f'# DML\ncpu,host=a idle=1,note="x y" {EPOCHS[0]}000000000\n'
    f"mem,host=a,zone=z used=2i {EPOCHS[0]}000000000\n",
    "telegraf": lines(
        {"name": name, "tags": tags, "fields": fields, "timestamp": EPOCHS[0]}
        for name, tags, fields in [
            ("cpu", {"host": "a"}, {"idle": 1}),
            ("mem", {"zone": "z", "host": "a"}, {"used": 2}),
        ]
    ),
    "annotated csv": "#datatype,string,long,dateTime:RFC3339,double,string,string,string\r\n"
    f",result,table,_time,_value,_field,_measurement,host\r\n,,0,{TIMES[0]}Z,1,idle,cpu,a\r\n\r\n"
    "#datatype,string,long,long,dateTime:RFC3339,string,string,string,string\r\n"
    f",result,table,_value,_time,_field,_measurement,zone,host\r\n,,1,2,{TIMES[0]}Z,used,mem,z,a",
}


@pytest.mark.parametrize("format", INFLUX)
def test_influx_formats_name_their_series_alike(tmp_path, format):
    assert read(tmp_path, INFLUX[format]).readings == [
        ("cpu,host=a/idle", TIMES[0], 1),
        ("mem,host=a,zone=z/used", TIMES[0], 2),
    ]
    picked = read(tmp_path, INFLUX[format], value="used", series="host")
    assert picked.readings == [("a", TIMES[0], 2)]
    assert [reason for _, reason in picked.faults] == ["no_value"]


@pytest.mark.parametrize("content", [INFLUX["line protocol"], JSON["lines"]])
def test_a_value_that_no_line_has_is_an_error(tmp_path, content):
    with pytest.raises(LogError, match=r"no row can be used.*watts.*--value"):
        read(tmp_path, content, value="watts")


def parquet(**columns):
    file = io.BytesIO()
    pl.DataFrame(columns).write_parquet(file)
    return file.getvalue()


MOMENTS = pl.Series([datetime.fromisoformat(at) for at in TIMES])


@pytest.mark.parametrize(
    "times",
    [
        MOMENTS,
        MOMENTS.cast(pl.Datetime("ns")),
        MOMENTS.dt.replace_time_zone("UTC").dt.convert_time_zone("Asia/Tokyo"),
        TIMES,
        EPOCHS,
    ],
)
def test_parquet_times_of_each_type(tmp_path, times):
    log = read(
        tmp_path, parquet(ds=times, y=VALUES, unique_id=pl.Series(["a"] * 3, dtype=pl.Categorical))
    )
    assert log.readings == [("a", *pair) for pair in PAIRS]


def test_parquet_structs_are_columns_and_lists_are_left(tmp_path):
    narrow = pl.Series([0.1], dtype=pl.Float32)
    log = read(tmp_path, parquet(day=[date(2025, 1, 1)], s=[{"x": 2}], f=narrow, z=[[1]]))
    assert log.readings == [("s.x", "2025-01-01", 2), ("f", "2025-01-01", 0.1)]


def workbook(sheets, corner=(0, 0), **options):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "d/m/yy h:mm"} | options) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(corner[0] + number, corner[1], row)
    return file.getvalue()


BODY = [[datetime.fromisoformat(at), value] for at, value in PAIRS]
TABLE = [["Time", "flow"], *BODY]
NOTES = [["Exported", datetime(2025, 4, 1)], ["Rows", 3]]
WORKBOOKS = {
    "clean": workbook({"Data": TABLE}),
    "in gzip": gzip.compress(workbook({"Data": TABLE})),
    "away from the corner": workbook({"Data": TABLE}, corner=(3, 2)),
    "dates from 1904": workbook({"Data": TABLE}, date_1904=True),
    "notes first": workbook({"Notes": NOTES, "Empty": [], "Data": TABLE}),
    "title, units, total and footer": workbook(
        {"Data": [["Report"], [], TABLE[0], ["", "m3/h"], *BODY, ["Total", 1.5], [], ["By me"]]}
    ),
    "an empty row and newest first": workbook({"Data": [TABLE[0], BODY[2], [], *BODY[1::-1]]}),
    "as text": workbook({"Data": [TABLE[0], *([t, str(v).replace(".", ",")] for t, v in PAIRS)]}),
    "date and time apart": workbook(
        {"Data": [["Date", *TABLE[0]], *([t.date(), time(t.hour), v] for t, v in BODY)]}
    ),
}


@pytest.mark.parametrize("way", WORKBOOKS)
def test_each_way_of_saving_a_workbook_gives_the_clean_result(tmp_path, way):
    log = read(tmp_path, WORKBOOKS[way])
    assert (log.readings, log.faults) == ([("flow", *pair) for pair in PAIRS], [])


def test_a_sheet_is_chosen_by_name_or_number(tmp_path):
    book = workbook({"A": TABLE, "B": [["level"], [7], ["oops"], [8]]}, corner=(2, 0))
    assert (
        read(tmp_path, book, sheet="b").values == read(tmp_path, book, sheet="2").values == [7, 8]
    )
    assert read(tmp_path, book, sheet="B").faults == [(5, "bad_value")]
    with pytest.raises(LogError, match='its sheets are "A", "B"'):
        read(tmp_path, book, sheet="C")


@pytest.mark.parametrize("content", [WORKBOOKS["clean"], parquet(time=EPOCHS, v=VALUES)], ids=len)
def test_a_binary_file_cut_short_is_refused(tmp_path, content):
    with pytest.raises(LogError, match="not a readable"):
        read(tmp_path, content[:-30])
