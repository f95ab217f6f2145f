from datetime import date

import polars as pl
import pytest

import stream

SUMMED = {"aggregate": "sum", "flush": True}


def span_of_two_steps(days, **settings):
    sales = pl.DataFrame({"day": days, "sold": 5})
    totals = stream.forecast(sales, 2, table="totals", model="naive", **settings)
    return totals.select("start", "end").row(0)


@pytest.mark.parametrize(("step", "days"), [("1d", 2), ("3d", 6), ("1w", 14), ("2w", 28)])
def test_a_total_of_aggregated_steps_ends_on_the_last_day_that_it_covers(step, days):
    sales = pl.date_range(date(2025, 1, 6), date(2026, 1, 4), eager=True)
    start, end = span_of_two_steps(sales, step=step, **SUMMED)
    assert (end - start).days + 1 == days


@pytest.mark.parametrize(
    ("first", "step", "start", "end"),
    [
        (date(2022, 1, 3), "1w", date(2026, 1, 5), date(2026, 1, 18)),  # Mondays
        (date(2022, 1, 2), "1w", date(2026, 1, 4), date(2026, 1, 11)),  # Sundays
        (date(2022, 1, 1), "1mo", date(2026, 1, 1), date(2026, 2, 28)),
        (date(2022, 1, 31), "1mo", date(2026, 1, 31), date(2026, 2, 28)),
        (date(2022, 1, 1), "1q", date(2026, 1, 1), date(2026, 6, 30)),
    ],
)
def test_only_a_date_that_begins_a_week_or_month_is_taken_to_its_end(first, step, start, end):
    days = pl.date_range(first, date(2025, 12, 31), step, eager=True)
    assert span_of_two_steps(days) == (start, end)


def test_a_new_series_ends_with_those_whose_step_it_borrows():
    mondays = pl.date_range(date(2025, 1, 6), date(2025, 12, 29), "1w", eager=True)
    old = pl.DataFrame({"item": "old", "day": mondays, "sold": 5})
    sales = pl.concat([old, old.tail(1).with_columns(item=pl.lit("new"))])
    with pytest.warns(UserWarning, match="too little history"):
        totals = stream.forecast(sales, 2, table="totals", model="naive")
    assert totals["end"].to_list() == [date(2026, 1, 18)] * 2
