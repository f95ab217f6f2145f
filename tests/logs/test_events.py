import gzip
import json
from datetime import UTC, date, datetime

import pytest

from stream.engine.features.settings import Event
from stream.logs.errors import LogError
from stream.logs.events import read_events
from tests.logs.logs import saved
from tests.logs.tables.test_formats import lines, parquet, workbook

EVENTS = (
    Event(name="Märzfest", start=date(2025, 3, 13), end=date(2025, 3, 14)),
    Event(name="Repair", start=datetime(2025, 4, 1, 8, 30), series="pump-*", effect="ignore"),
)
CLEAN = (
    "name,start,end,series,effect\n"
    "Märzfest,2025-03-13,2025-03-14,,\n"
    "Repair,2025-04-01 08:30,,pump-*,ignore\n"
)
RECORDS = [event.model_dump(mode="json") for event in EVENTS]
SAME = {
    "clean": CLEAN,
    "excel's text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "a code page in gzip": gzip.compress(CLEAN.encode("cp1252")),
    "by hand": "sep=;\nOur calendar\n\n Event ;From;To;Series;EFFECT;Notes\n# 2025\n"
    "Märzfest;13.03.2025;14.03.2025\n;;\nRepair;01.04.2025 08:30;;pump-*; Ignore;a, b\nBy: me\n",
    "month first": CLEAN.replace("2025-03-13,2025-03-14", '3/13/25,"Mar 14, 2025"').replace(
        "2025-04-01 08:30", "4/1/25 8:30 AM"
    ),
    "day numbers": CLEAN.replace("2025-03-13,2025-03-14", "45729,45730"),
    "json": json.dumps({"events": RECORDS}),
    "json lines": lines(RECORDS),
    "parquet": parquet(**{name: [record[name] for record in RECORDS] for name in RECORDS[0]}),
    "xlsx": workbook(
        {"Cover": [["Plans"]], "Events": [RECORDS[0], *(e.model_dump().values() for e in EVENTS)]}
    ),
}


def events(folder, content, order=None):
    return read_events(saved(folder, content)[0], order)


@pytest.mark.parametrize("way", SAME)
def test_each_way_of_saving_gives_the_same_events(tmp_path, way):
    assert events(tmp_path, SAME[way]) == EVENTS


def test_midnight_is_a_time_and_an_offset_is_kept(tmp_path):
    found = events(tmp_path, "holiday,ds\na,2025-01-02 00:00\nb,2025-01-02T01:00+01:00\n")
    assert [e.start for e in found] == [datetime(2025, 1, 2), datetime(2025, 1, 2, tzinfo=UTC)]


@pytest.mark.parametrize("content", ["", "name,start\n", "[]"])
def test_a_calendar_may_be_empty(tmp_path, content):
    assert events(tmp_path, content) == ()


def test_the_date_order_flag_settles_a_doubt(tmp_path):
    content = "name,start\nSale,03/04/2025\n"
    with pytest.raises(LogError, match="pass --date-order dmy or mdy"):
        events(tmp_path, content)
    assert events(tmp_path, content, "mdy")[0].start == date(2025, 3, 4)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("Sale,soon", "'soon' is not a time"),
        ("Sale,2025", "is not a date"),
        ("Sale,2025-02-30", "is not a time"),
        ("Sale", "has no start"),
        (",2025-01-01", "has no name"),
        ("Sale,2025-01-02,2025-01-01", "before it starts"),
        ("Sale,2025-01-01,,,skip", '"skip"; use learn or ignore'),
        ("Sale, big,2025-01-01,,,learn", "6 fields"),
        ("x" * 201 + ",2025-01-01", "name: .* 200"),
    ],
)
def test_a_bad_row_is_refused_with_its_line_wherever_it_stands(tmp_path, row, cause):
    header, body = CLEAN.split("\n", 1)
    for content, line in (f"{header}\n{row}\n{body}", 2), (f"{CLEAN}\n{row}\n", 5):
        with pytest.raises(LogError, match=f"log0, line {line}: .*{cause}"):
            events(tmp_path, content)


def test_other_columns_are_refused_with_the_right_ones(tmp_path):
    with pytest.raises(LogError, match=r'need the columns "name" and "start".*"what", "soon"'):
        events(tmp_path, "what,soon\nSale,2025-01-01\n")
