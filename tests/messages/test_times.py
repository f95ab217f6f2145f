from datetime import UTC, date, datetime, timedelta

import polars as pl
import pytest

from stream.engine.batch import NO_TIME
from stream.messages import times
from stream.messages.fields import Fields
from tests.messages.records import micros

SPELLINGS = {
    "2026-03-14T15:09:26Z": "2026-03-14T15:09:26Z",
    "2026-03-14t15:09:26.535897932z": "2026-03-14T15:09:26.535897Z",
    "2026-03-14 15:09:26,5": "2026-03-14T15:09:26.5",
    "2026-03-14T15:09-03:30": "2026-03-14T15:09-03:30",
    "2026-03-14 15:09:26+01": "2026-03-14T15:09:26+01:00",
    "2026-03-14T15:09:26+01:00[Europe/Berlin]": "2026-03-14T15:09:26+01:00",
    "2026-03-14 15:09:26 +0100 CET": "2026-03-14T15:09:26+01:00",
    "2026-03-14 15:09:26 UTC": "2026-03-14T15:09:26Z",
    "2026-03-14 15:09 PDT": "2026-03-14T15:09-07:00",
    "2026-03-14 15:09 GMT+2": "2026-03-14T15:09+02:00",
    "2026-07-14 15:09:26 CEST+0200": "2026-07-14T15:09:26+02:00",
    "2026-07-14 15:09 IST+05:30": "2026-07-14T15:09+05:30",
    "14.03.2026 23:00 - 15.03.2026 00:00": "2026-03-14T23:00",
    "14/03/2026 23:00:00 - 15/03/2026 00:00:00 (CET)": "2026-03-14T23:00",
    "14/03/2026 23:45-00:00": "2026-03-14T23:45",
    "2026-03-14 06:00 – 06:15": "2026-03-14T06:00",
    "2026-03-14T06:00Z/2026-03-14T07:00Z": "2026-03-14T06:00Z",
    "2026-03-08 to 2026-03-14": "2026-03-08",
    "Sa., 14.03.2026 15:09": "2026-03-14T15:09",
    "samedi 14 mars 2026": "2026-03-14",
    "2026/03/14(土) 15:09": "2026-03-14T15:09",
    "2026-03-14 오후 3:09:26": "2026-03-14T15:09:26",
    "2026年3月14日15时09分": "2026-03-14T15:09",
    "Mar 14, 2026 @ 15:09:26.000": "2026-03-14T15:09:26",
    "2026-03-14 24:00": "2026-03-15",
    " 2026/3/4 5:09 ": "2026-03-04T05:09",
    "2026年3月14日 15:09": "2026-03-14T15:09",
    "1749-01-01": "1749-01-01",
    "20260314T150926Z": "2026-03-14T15:09:26Z",
    "20260314:1509": "2026-03-14T15:09",
    "14/03/2026 18.00.00": "2026-03-14T18:00",
    "14.03.26 15:09": "2026-03-14T15:09",
    "3/14/98 12:09 AM": "1998-03-14T00:09",
    "3/14/2026, 12:09:26\u202fPM": "2026-03-14T12:09:26",
    "15:09 14-03-2026": "2026-03-14T15:09",
    "14-MAR-26": "2026-03-14",
    "14. März 2026 15:09": "2026-03-14T15:09",
    "14 août 2026": "2026-08-14",
    "March 14th, 2026 at 3pm": "2026-03-14T15:00",
    "Sept. 4, 2026": "2026-09-04",
    "Sat, 14 Mar 2026 15:09:26 GMT": "2026-03-14T15:09:26Z",
    "Sat Mar  7 15:09:26 CET 2026": "2026-03-07T15:09:26+01:00",
    "Sat Mar 14 2026 15:09:26 GMT+0100 (Central European Time)": "2026-03-14T15:09:26+01:00",
    "14/Mar/2026:15:09:26 -0700": "2026-03-14T15:09:26-07:00",
    "2026-03": "2026-03-01",
    "2026M03": "2026-03-01",
    "03/2026": "2026-03-01",
    "Mar-26": "2026-03-01",
    "March 2026": "2026-03-01",
    "2026-Q3": "2026-07-01",
    "Q4 2026": "2026-10-01",
    "2026-W01": "2025-12-29",
    "2026-W53-7": "2027-01-03",
}


def read(*chunks, **fields):
    survey = times.TimeSurvey(Fields(**fields))
    for chunk in chunks:
        survey.add(pl.Series(chunk))
    return times.parse(pl.concat(map(pl.Series, chunks)), survey.format())


def assert_reads(cells, expected, **fields):
    assert read(cells, **fields).micros.tolist() == [micros(text) for text in expected]


@pytest.mark.parametrize(("text", "iso"), SPELLINGS.items())
def test_the_usual_spellings_are_read(text, iso):
    found = read([text])
    assert found.micros[0] == micros(iso)
    assert found.local[0] == (datetime.fromisoformat(iso).tzinfo is None)


@pytest.mark.parametrize(
    "text",
    [
        *["", "Total", "2026-02-29", "1900-02-29", "2026-04-31", "2026-13-01", "0000-01-01"],
        *["2026-03-14 24:01", "2026-03-14 10:60", "2026-03-14 13:00 PM", "2026-03-14 10:00 IST"],
        *["2025-W53", "2026-Q5", "10:00:00", "Mar 14", "14/03/2026 16:00-07:00", "14 Jui 2026"],
    ],
)
def test_what_is_no_time_is_not_guessed_at(text):
    assert read([text]).micros[0] == NO_TIME


def test_the_calendar_agrees_with_the_standard_librarys_in_every_century():
    days = [date.min + timedelta(n) for n in range(0, 3_652_059, 97)]
    days += [date(1896, 1, 1) + timedelta(n) for n in range(3000)] + [date(2000, 2, 29), date.max]
    assert_reads([str(day) for day in days], map(str, days))


@pytest.mark.parametrize(
    ("cells", "first"),
    [
        (["03/04/2025", "13/04/2025"], "2025-04-03"),
        (["03/04/2025", "03/14/2025"], "2025-03-04"),
        (["03/04/25", "13/04/25"], "2025-04-03"),
        (["03.04.2025", "04.04.2025"], "2025-04-03"),
        (["01/01/2025 10:00", "01/01/2025 11:00"], "2025-01-01T10:00"),
        (["03.05.24 23:00", "03.05.24 23:30", "03.06.24 00:00"], "2024-03-05T23:00"),
        (["03/05/2024 22:00", "03/05/2024 23:00", "04/05/2024 00:00"], "2024-05-03T22:00"),
        (["01.03.2024 10:00", "01.03.2024 11:00", "01.04.2024 10:00"], "2024-03-01T10:00"),
        (["98-03-01", "98-03-02"], "1998-03-01"),
        ([f"{date(2025, 3, 1) + timedelta(n):%y-%m-%d}" for n in range(40)], "2025-03-01"),
        ([f"01/{month % 12 + 1:02}/{2020 + month // 12}" for month in range(1, 30)], "2020-02-01"),
        ([f"{month % 12 + 1}/1/{2020 + month // 12}" for month in range(1, 30)], "2020-02-01"),
    ],
)
def test_the_whole_column_decides_the_date_order(cells, first):
    assert read(cells[:1], cells[1:]).micros[0] == micros(first)


def test_a_column_that_fits_both_orders_names_the_flag_that_settles_it():
    cells = [f"{day:02}/04/2025" for day in range(3, 10)]
    message = "03/04/2025 could be day-first or month-first; pass --date-order dmy or mdy"
    with pytest.raises(times.AmbiguousError, match=message):
        read(cells)
    assert read(cells, date_order="mdy").micros[0] == micros("2025-03-04")


def test_a_column_that_mixes_orders_is_refused_but_one_slip_costs_one_row():
    with pytest.raises(times.AmbiguousError, match="'04/14/2025' is month-first"):
        read(["13/04/2025", "04/14/2025", "15/04/2025"])
    found = read([*(f"{day}/04/2025" for day in range(1, 31)), "04/14/2025"])
    assert (found.micros == NO_TIME).tolist() == [False] * 30 + [True]


def test_a_survey_is_settled_only_once_the_order_is_beyond_doubt():
    survey = times.TimeSurvey(Fields())
    survey.add(pl.Series([f"{day}/04/2025" for day in range(1, 13)]))
    assert not survey.settled
    survey.add(pl.Series([f"{day}/04/2025" for day in range(13, 25)]))
    assert survey.settled


@pytest.mark.parametrize("kind", [int, str, float])
@pytest.mark.parametrize(
    ("numbers", "expected"),
    [
        ([1749, 1750], ["1749-01-01", "1750-01-01"]),
        ([202512, 202601], ["2025-12-01", "2026-01-01"]),
        ([251231, 260101], ["2025-12-31", "2026-01-01"]),
        ([20251231, 20260101], ["2025-12-31", "2026-01-01"]),
        ([2025123123, 2026010100], ["2025-12-31T23:00", "2026-01-01"]),
        ([202512312359], ["2025-12-31T23:59"]),
        ([20251231235958], ["2025-12-31T23:59:58"]),
        ([1, 1749], ["1970-01-01T00:00:01", "1970-01-01T00:29:09"]),
        ([1772359200 * 1000**n for n in range(4)], ["2026-03-01T10:00"] * 4),
        ([-6974035200], ["1749-01-01"]),
        ([0, 31536000000, 126230400000], ["1970-01-01", "1971-01-01", "1974-01-01"]),
    ],
)
def test_numbers_are_calendar_digits_if_all_of_them_fit_and_else_epochs(numbers, expected, kind):
    assert_reads([kind(number) for number in numbers], expected)


def test_nanoseconds_are_cut_to_microseconds_without_passing_through_a_float():
    assert_reads(
        ["1772359200999999999", "1772359200.436"],
        ["2026-03-01T10:00:00.999999", "2026-03-01T10:00:00.436"],
    )


def test_typed_dates_keep_their_zone_or_their_lack_of_one():
    for cell, local in [(date(1749, 1, 1), True), (datetime(1749, 1, 1, tzinfo=UTC), False)]:
        found = read([cell, None])
        assert found.micros.tolist() == [micros("1749-01-01"), NO_TIME]
        assert found.local[0] == local


def test_repeated_times_of_interleaved_series_are_each_read():
    hours = [f"2026-03-01T{hour:02}:00" for hour in range(24) for _ in range(5)]
    assert_reads(hours, hours)


@pytest.mark.parametrize(
    ("cells", "share"),
    [
        (["03/04/2025", "", None, "1772359200", "pump"], 2 / 3),
        ([1772359200000], 1),
        (["3.2", "1749", "16496009216"], 0),
        ([None], 0),
        ([True], 0),
    ],
)
def test_share_tells_times_from_measurements(cells, share):
    assert times.share(pl.Series(cells)) == share
