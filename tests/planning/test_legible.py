from datetime import date

import polars as pl
import pytest

from stream.frames.jobs import tables_from
from stream.frames.reading import FrameLog
from stream.planning import legible


@pytest.mark.parametrize(
    ("step", "last", "horizon", "start", "end"),
    [
        ("1d", date(2026, 2, 28), 14, "Sun 2026-03-01", "Sat 2026-03-14"),
        ("1d", date(2026, 2, 28), 31, "Sun 2026-03-01", "Tue 2026-03-31"),
        ("1d", date(2026, 3, 30), 1, "Tue 2026-03-31", "Tue 2026-03-31"),
        ("1w", date(2026, 1, 25), 5, "Sun 2026-02-01", "Sun 2026-03-01"),
        ("1mo", date(2026, 2, 1), 2, "2026-03-01", "2026-04-30"),
        ("1y", date(2025, 1, 1), 2, "2026-01-01", "2027-12-31"),
    ],
)
def test_a_date_has_its_weekday_unless_the_step_is_in_months(step, last, horizon, start, end):
    days = pl.date_range(date(2020, 1, 5 if step == "1w" else 1), last, step, eager=True)
    sales = pl.DataFrame({"day": days, "sold": 5})
    with FrameLog(sales, {"horizon": horizon, "model": "naive"}) as source:
        tables = tables_from(source)
    assert legible.texts(tables.totals, tables).select("start", "end").row(0) == (start, end)
    assert legible.texts(tables.forecast, tables)["time"][0] == start
