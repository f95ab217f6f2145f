"""`forecast --state`: each day's file updates the plan, and no slip costs anything."""

from pathlib import Path

import numpy as np
import pytest

from stream.logs.writing.lock import locked
from tests.cli.commands.forecast.sales import (
    EXACT,
    dates,
    dates_by_series,
    day,
    export,
    slow,
    weekly,
)

STATE, STDOUT = ("--state", "my.state"), ("--output", "-")
SUMMED = ("--aggregate", "sum", "--step", "1d", "--model", "mean")


def promoted(name, days, promotions=()):
    """Sales of 100, or 160 on promotion, and then two weeks of plans."""
    random = np.random.default_rng(0)
    on, noise = random.random(400) < 0.15, random.normal(0, 3, 400).round()
    past = [(day(n), 100 + 60 * on[n] + noise[n], int(on[n])) for n in days]
    plans = [(day(n), "", int(n in promotions)) for n in range(days.stop, days.stop + 14)]
    return export(name, past + plans, "date,sold,promotion")


def raised(done):
    return [r["time"] for r in done.records if r["forecast"] > 130]


def files():
    return {path: path.read_bytes() for path in Path().iterdir()}


def test_the_next_days_file_gives_the_plan_that_the_whole_log_would(cli):
    flags = "--feature", "promotion", "--horizon", "14d"
    first = cli("forecast", promoted("year.csv", range(365), [370]), *flags, *STATE, *STDOUT)
    assert raised(first) == [str(day(370))]
    second = cli("forecast", promoted("day.csv", range(365, 366), [372]), *STATE, *STDOUT)
    assert raised(second) == [str(day(372))]
    whole = cli("forecast", promoted("all.csv", range(366), [372]), *flags, *STDOUT)
    assert dates_by_series(second.records) == {"sold": dates(366, 14)}
    assert [r["forecast"] for r in second.records] == [r["forecast"] for r in whole.records]


def test_other_plans_for_the_same_day_are_no_repeat_but_an_older_file_is(cli):
    cli("forecast", promoted("year.csv", range(365)), "--feature", "promotion", *STATE)
    for planned in 370, 371, 370:
        done = cli("forecast", promoted("day.csv", range(365, 366), [planned]), *STATE, *STDOUT)
        assert raised(done) == [str(day(planned))]
    only_plans = cli("forecast", promoted("plans.csv", range(366, 366), [375]), *STATE, *STDOUT)
    assert raised(only_plans) == [str(day(375))]
    again = (cli("forecast", log, *STATE).code for log in ("plans.csv", "year.csv", "day.csv"))
    assert list(again) == [2, 2, 0]


@pytest.mark.parametrize("timing", [EXACT, SUMMED, [*EXACT, "--lateness", "3d"]], ids=str)
def test_a_log_given_again_stops_the_run_and_changes_no_file(cli, timing):
    flags = [*timing, *STATE, "--output", "plan.csv", "--totals", "t.csv", "--rejected", "r.csv"]
    for log in export("a.csv", weekly(range(40))), export("b.csv", weekly([40])):
        assert cli("forecast", log, *flags).code == 0
    before = files()
    done = cli("forecast", "b.csv", *flags)
    assert (done.code, "has already learned this log" in done.err) == (2, True)
    assert files() == before


def test_with_no_file_it_forecasts_from_the_state_and_leaves_it(cli):
    first = cli("forecast", export("a.csv", slow(100)), *SUMMED, *STATE, *STDOUT)
    before = files()
    assert cli("forecast", *STATE, *STDOUT).records == first.records
    assert len(cli("forecast", *STATE, *STDOUT, "--horizon", "1w").records) == 4 * 7
    assert files() == before
    assert cli("forecast", "--state", "other.state").code == 2


@pytest.mark.parametrize("flags", [SUMMED, ("--model", "mean")], ids=str)
@pytest.mark.parametrize("overlap", [0, 30, 200])
def test_slow_sellers_go_on_alike_from_one_day_or_a_new_export(cli, flags, overlap):
    rows = [*slow(200), (day(200), "sku-2", 3)]
    whole = cli("forecast", export("all.csv", rows), *flags, *STDOUT)
    cli("forecast", export("a.csv", rows[:-1]), *flags, *STATE)
    news = [row for row in rows if row[0] >= day(200 - overlap)]
    done = cli("forecast", export("b.csv", news), *STATE, *STDOUT)
    assert list(dates_by_series(done.records).values()) == [dates(201, 14)] * 4
    assert done.records == whole.records
    assert f"{len(news) - 1:,} rejected" in done.err


def test_its_state_serves_replay(cli):
    cli("forecast", export("a.csv", weekly(range(40))), *EXACT, *STATE)
    done = cli("replay", export("b.csv", weekly([40])), *STATE, *STDOUT)
    assert [r["error"] for r in done.records] == [0, 0]


def test_other_models_keep_a_copy_and_a_second_run_at_once_stops(cli):
    cli("forecast", export("a.csv", weekly(range(40))), *EXACT, *STATE)
    learned, log = Path("my.state").read_bytes(), export("b.csv", weekly([40]))
    with locked(Path("my.state")):
        assert "in use by another run" in cli("forecast", log, *STATE).err
    assert cli("forecast", log, "--model", "naive", *STATE).code == 0
    assert Path("my.state.1").read_bytes() == learned


def test_the_state_is_not_replaced_if_an_output_fails(cli):
    cli("forecast", export("a.csv", weekly(range(40))), *EXACT, *STATE)
    log, before = export("b.csv", weekly([40])), files()
    assert cli("forecast", log, *STATE, "--horizon", "36h").code == 2
    assert files() == before
    assert cli("forecast", log, *STATE).code == 0


def test_a_quiet_day_keeps_the_dates_and_a_log_without_times_gets_none(cli):
    cli("forecast", export("a.csv", weekly(range(40))), *EXACT, *STATE)
    assert cli("forecast", export("b.csv", []), *STATE, *STDOUT).records[0]["time"] == str(day(40))
    cli("forecast", export("c.csv", [[4], [7]], "sold"), *EXACT, "--state", "other")
    assert cli("forecast", "--state", "other", *STDOUT).records[0]["time"] is None
