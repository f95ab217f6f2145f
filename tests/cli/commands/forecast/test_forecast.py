import re
from datetime import date, datetime, timedelta
from pathlib import Path

import holidays
import numpy as np
import polars as pl
import pytest

from tests.cli.commands.forecast.sales import (
    EXACT,
    WEEK,
    dates,
    dates_by_series,
    day,
    export,
    read,
    slow,
    weekly,
)

STDOUT = ("--output", "-")
SUMMED = ("--aggregate", "sum", "--step", "1d")


def test_it_gives_each_coming_day_and_the_totals(cli):
    log = export("sales.csv", weekly(range(70)))
    done = cli("forecast", log, *EXACT, "--output", "plan.csv", "--totals", "totals.csv")
    plan, totals = read("plan.csv"), read("totals.csv")
    assert ",".join(plan[0]) == "series,model,time,step,forecast,lower,upper,note"
    assert [(r["time"], int(r["step"]), float(r["forecast"])) for r in plan[:14]] == list(
        zip(dates(70, 14), range(1, 15), 2 * WEEK, strict=True)
    )
    assert ",".join(totals[0]) == "series,total,lower,upper,model,start,end,note"
    assert [totals[1]["start"], totals[1]["end"]] == dates(70, 14)[::13]
    assert [float(r["total"]) for r in totals] == pytest.approx([2 * sum(WEEK), 4 * sum(WEEK)])
    assert re.search(r"milk +Sat 2025-03-22 +6 +60", done.out)
    assert "warning" not in done.err


def test_the_accuracy_is_at_the_distance_forecast_and_says_so(cli):
    log = export("ramp.csv", [(day(n), "tank", 100 + n) for n in range(600)])
    done = cli("forecast", log, "--model", "naive", "--horizon", "1w")
    [(mae, seasonal)] = re.findall(r"tank +\d+ +([\d.]+) +([\d.]+).*%", done.out)
    assert "Accuracy so far, 1 to 7 days ahead" in done.out
    # The last value misses by 1 to 7, and last week's always by 7.
    assert (float(mae), float(seasonal)) == pytest.approx((4, 7), rel=0.1)
    assert "1 step ahead" in cli("replay", log, "--model", "naive", "--horizon", 7).out


def test_every_format_holds_the_same_table(cli):
    log = export("sales.csv", weekly(range(30)))
    readers = {"csv": pl.read_csv, "jsonl": pl.read_ndjson, "parquet": pl.read_parquet}
    found = []
    for ending, reader in (readers | {"xlsx": pl.read_excel}).items():
        assert cli("forecast", log, *EXACT, "--output", f"plan.{ending}").code == 0
        table = reader(f"plan.{ending}")
        found.append(table.select("series", pl.col("time").cast(str), "forecast").rows())
    assert found[0][0] == ("bread", str(day(30)), WEEK[2])
    assert found == [found[0]] * 4
    assert pl.read_parquet("plan.parquet")["time"].dtype == pl.Date


@pytest.mark.parametrize(
    ("zone", "last"),
    [
        ("Europe/Berlin", date(2025, 10, 20)),
        ("America/New_York", date(2025, 3, 5)),
        ("Pacific/Kiritimati", date(2025, 11, 24)),
        ("America/Santiago", date(2025, 9, 1)),  # 7 September has no midnight.
        ("America/Santiago", date(2025, 9, 6)),
        ("America/Santiago", date(2025, 9, 7)),
    ],
)
def test_dates_stay_dates_in_any_zone_and_over_a_clock_change(cli, zone, last):
    log = export("a.csv", [(last - timedelta(n), "bread", 5) for n in range(40)])
    done = cli("forecast", log, "--model", "naive", "--timezone", zone, *STDOUT)
    assert [r["time"] for r in done.records] == [str(last + timedelta(n)) for n in range(1, 15)]


def test_times_are_in_the_zone_given(cli):
    hours = [datetime(2025, 10, 24) + timedelta(hours=n) for n in range(50)]
    log = export("a.csv", [(hour, 1) for hour in hours], "time,load")
    flags = "--model", "naive", "--timezone", "Europe/Berlin", "--horizon", "2h"
    times = [r["time"] for r in cli("forecast", log, *flags, *STDOUT).records]
    assert times == ["2025-10-26T02:00:00+02:00", "2025-10-26T02:00:00+01:00"]


def test_months_keep_to_their_last_days(cli):
    ends = pl.date_range(date(2022, 1, 1), date(2024, 12, 1), "1mo", eager=True).dt.month_end()
    log = export("a.csv", [(end, 3) for end in ends], "month,sold")
    done = cli("forecast", log, "--model", "naive", "--horizon", "1q", *STDOUT)
    assert [r["time"] for r in done.records] == ["2025-01-31", "2025-02-28", "2025-03-31"]


def test_rows_without_times_get_steps_and_no_dates(cli):
    Path("a.csv").write_text("sold\n" + "4\n7\n" * 20)
    done = cli("forecast", "a.csv", "--model", "naive", "--horizon", 2, *STDOUT)
    assert [(r["time"], r["step"]) for r in done.records] == [(None, 1), (None, 2)]


def test_slow_sellers_with_their_zeros_get_right_totals_on_shared_dates(cli):
    done = cli("forecast", export("a.csv", slow()), *SUMMED, *STDOUT, "--totals", "totals.csv")
    assert list(dates_by_series(done.records).values()) == [dates(730, 14)] * 4
    assert np.mean([float(r["total"]) for r in read("totals.csv")]) == pytest.approx(5.7, rel=0.2)
    assert f"{len(slow()):,} learned, 0 missing, 0 rejected" in done.err


@pytest.mark.parametrize(("rate", "items"), [(0.05, 4), (0.4, 4), (1.5, 4), (0.4, 1)])
def test_days_without_a_row_are_noticed_and_the_dates_still_shared(cli, rate, items):
    log = export("a.csv", slow(365, rate, items))
    done = cli("forecast", log, "--model", "mean", "--horizon", "14d", *STDOUT)
    assert "pass --aggregate sum --step 1d" in done.err
    assert list(dates_by_series(done.records).values()) == [dates(365, 14)] * items
    assert all("too high" in r["note"] for r in done.records)


@pytest.mark.parametrize(
    "rows",
    [
        pytest.param([(day(n), "a", 1 + n) for n in range(200) if n % 7 < 5], id="weekdays"),
        pytest.param([(day(n), "a", 1000 + n) for n in range(200) if n % 5], id="never near 0"),
        pytest.param([(day(n), "a", n % 4) for n in range(200) if n % 5], id="has zeros"),
        pytest.param(weekly(range(200)) + weekly(range(0, 200, 8), ["b"]), id="its own step"),
    ],
)
def test_other_gaps_are_not_taken_for_days_without_sales(cli, rows):
    done = cli("forecast", export("a.csv", rows), "--model", "naive")
    assert (done.code, "--aggregate" in done.err) == (0, False)


def test_a_series_that_ended_earlier_goes_on_from_its_own_end_and_is_marked(cli):
    log = export("a.csv", weekly(range(70), ["new"]) + weekly(range(60), ["old"]))
    records = cli("forecast", log, *EXACT, *STDOUT).records
    assert dates_by_series(records) == {"new": dates(70, 14), "old": dates(60, 14)}
    assert {r["series"]: r["note"] for r in records} == {
        "new": None,
        "old": "ends before the others",
    }


@pytest.mark.parametrize(
    ("days", "flags", "monday", "sold"),
    [(70, [], 70, sum(WEEK)), (73, [], 70, sum(WEEK)), (73, ["--flush"], 77, sum(WEEK[:3]))],
)
def test_part_of_a_week_is_not_learned_as_a_whole_one(cli, days, flags, monday, sold):
    log = export("a.csv", weekly(range(days)))
    weeks = "--aggregate", "sum", "--step", "1w", "--model", "naive"
    done = cli("forecast", log, *weeks, *flags, *STDOUT)
    assert (done.records[0]["time"], done.records[0]["forecast"]) == (str(day(monday)), sold)
    assert ("ends partway" in done.err) == (days > monday)


def test_a_short_series_is_marked_and_never_dropped(cli):
    young = [*weekly(range(67, 70), ["new"]), (day(69), "newest", 2), (day(69), "unsold", "")]
    done = cli("forecast", export("a.csv", weekly(range(70)) + young), "--horizon", "14d", *STDOUT)
    assert {r["series"]: r["note"] for r in done.records} == {
        "bread": None,
        "milk": None,
        "new": "short history: 3 values",
        "newest": "short history: 1 value",
        "unsold": "short history: 0 values",
    }
    assert dates_by_series(done.records)["newest"] == dates(70, 14)
    assert '"new", "newest", "unsold": too little history' in done.err


def test_holidays_ahead_are_forecast(cli):
    days = [date(2022, 1, 3) + timedelta(n) for n in range(1078)]  # to 15 December 2024
    off, sold = holidays.country_holidays("DE"), np.random.default_rng(0).poisson
    rows = [(d, "a", sold(20 if d.weekday() == 6 or d in off else 100)) for d in days]
    done = cli("forecast", export("a.csv", rows), "--holidays", "DE", *STDOUT)
    plan = {r["time"]: r["forecast"] for r in done.records}
    assert plan["2024-12-25"] < 0.7 * plan["2024-12-18"]


@pytest.mark.parametrize(
    ("flags", "numbers"),
    [
        (["--horizon", "36h"], ["36h", "1d"]),
        (["--horizon", "36h", "--step", "1d"], ["36h", "1d"]),
        (["--horizon", "50y"], ["18,262", "10,000"]),
        (["--output", "plan.txt"], ["plan.txt", ".xlsx"]),
    ],
)
def test_what_cannot_be_done_is_refused_with_the_numbers(cli, flags, numbers):
    log = export("a.csv", weekly(range(30)))
    done = cli("forecast", log, *EXACT, *flags, "--totals", "t.csv", "--state", "s")
    error = done.err.splitlines()[-1]
    assert (done.code, [each for each in numbers if each in error]) == (2, numbers)
    assert list(map(str, Path().iterdir())) == ["a.csv"]


@pytest.mark.parametrize(
    ("series", "output", "numbers"),
    [(105, "a.xlsx", "1,050,000 rows.*1,048,575"), (2001, "a.csv", "20,010,000 rows.*20,000,000")],
)
def test_too_large_a_table_is_refused_before_the_work(cli, series, output, numbers):
    log = export("log.csv", weekly(range(3), [f"item {n}" for n in range(series)]))
    done = cli("forecast", log, *EXACT, "--horizon", 10_000, "--output", output)
    assert (done.code, bool(re.search(numbers, done.err))) == (2, True)
    assert "learned" not in done.err


def test_single_orders_get_the_flag_that_adds_them_up(cli):
    seconds = np.sort(np.random.default_rng(0).integers(0, 10**7, 300)).tolist()
    rows = [(datetime(2025, 1, 1) + timedelta(seconds=n), 2) for n in seconds]
    for horizon, code in ("14", 0), ("14d", 2):
        done = cli("forecast", export("a.csv", rows, "time,sold"), *EXACT, "--horizon", horizon)
        assert (done.code, "--aggregate sum --step 1d" in done.err) == (code, True)


def test_a_forecast_past_the_calendars_end_is_refused(cli):
    done = cli("forecast", export("a.csv", [(f"9999-12-2{n}", "a", n) for n in range(5)]), *EXACT)
    assert (done.code, "past the year 9999" in done.err) == (2, True)


def test_a_long_table_is_printed_in_whole_series(cli):
    log = export("a.csv", weekly(range(30), "abc"))
    assert "The first 28 of 42 rows" in cli("forecast", log, *EXACT, "--top", 30).out
    assert "The first 5 of 42 rows" in cli("forecast", log, *EXACT, "--top", 5).out
    assert "The first" not in cli("forecast", log, *EXACT, "--top", 0).out


def test_names_stay_text_in_a_terminal_and_in_csv(cli):
    log = export("a.csv", weekly(range(30), ["=1+1", "[bold]a\x1b[2J"]))
    done = cli("forecast", log, *EXACT, "--series", "item", "--totals", "t.csv")
    assert read("t.csv")[0]["series"] == "'=1+1"
    assert ("[bold]a\\x1b[2J" in done.out, "\x1b" in done.out + done.err) == (True, False)
