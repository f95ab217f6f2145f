"""The daily run: no slip may cost what a state file has learned, or yesterday's output."""

import shutil
import subprocess
import sys
from datetime import date, timedelta
from pathlib import Path

import pytest

from stream.logs.writing import state

STATE = ("--state", "my.state")
GOLDEN = Path(__file__).parents[1] / "golden"
ITEMS = {"apples": 10, "bread": 20, "cheese": 30, "dates": 40, "eggs": 50}


def day(number: int) -> date:
    return date(2025, 1, 1) + timedelta(number)


def sales(name: str, days: range, sold=lambda item, n: ITEMS[item] + n % 7) -> str:
    rows = (f"{day(n)},{item},{sold(item, n)}\n" for n in days for item in ITEMS)
    Path(name).write_text("date,item,sold\n" + "".join(rows))
    return name


def test_one_day_is_read_as_the_year_was(cli):
    def export(name, days):
        lines = [
            f"{day(n):%d/%m/%Y},{item},{base + n % 7},{base / 10 + n % 3},{n % 20}\n"
            for n in days
            for item, base in ITEMS.items()
        ]
        Path(name).write_text("date,item,units,price,temperature\n" + "".join(lines))
        return cli("replay", name, "--model", "naive", "--value", "units", *STATE, "--output", "-")

    export("year.csv", range(366))
    today = export("today.csv", range(366, 367)).records  # 02/01/2026, by itself ambiguous
    assert {r["series"]: r["forecast"] for r in today} == {k: x + 1 for k, x in ITEMS.items()}
    assert {r["time"] for r in today} == {"2026-01-02T00:00:00Z"}


@pytest.mark.parametrize(
    "timing", [[], ["--lateness", "3d"], ["--aggregate", "sum", "--step", "1mo"]], ids=str
)
@pytest.mark.parametrize("again", ["today.csv", "yesterday.csv"])
def test_a_log_given_again_stops_the_run_and_changes_no_file(cli, timing, again):
    flags = ["--model", "naive", *STATE, "--output", "out.csv", "--rejected", "bad.csv", *timing]
    for log in sales("past.csv", range(40)), sales("yesterday.csv", range(40, 41)):
        assert cli("replay", log, *flags).code == 0
    assert cli("replay", sales("today.csv", range(41, 42)), *flags).code == 0
    before = {path: path.read_bytes() for path in Path().iterdir()}
    done = cli("replay", again, *flags)
    assert (done.code, "has already learned this log" in done.err) == (2, True)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_part_of_what_was_learned_stops_the_run_and_an_overlap_does_not(cli):
    flags = ["--model", "naive", *STATE, "--output", "-"]
    cli("replay", sales("past.csv", range(40)), *flags)
    assert cli("replay", sales("part.csv", range(30, 35)), *flags).code == 2
    assert len(cli("replay", sales("more.csv", range(30, 41)), *flags).records) == len(ITEMS)


def test_another_shop_with_the_same_figures_is_no_repeat(cli):
    for shop in "north", "south":
        Path("log.csv").write_text(f"series,time,value\n{shop},2026-01-01,0\n")
        assert cli("replay", "log.csv", "--model", "naive", *STATE).code == 0


def test_forgotten_flags_are_those_of_the_state(cli):
    flags = ["--model", "mean", "--timezone", "Asia/Tokyo", "--horizon", 2, "--missing", -999]
    gap = sales("today.csv", range(7, 9), lambda item, n: -999 if n == 7 else 1)
    cli("replay", sales("week.csv", range(7)), *flags, *STATE)
    first, *others = cli("replay", gap, *STATE, "--output", "-").records
    assert (first["model"], first["time"], first["forecast"]) == (
        "mean",
        "2025-01-08T15:00:00Z",
        13,
    )
    assert (len(first["ahead"]), len(others)) == (2, len(ITEMS) - 1)
    third = cli("replay", sales("next.csv", range(9, 10)), *STATE, "--output", "-").records
    assert third[0]["forecast"] == pytest.approx((7 * 13 + 1) / 8)


def test_a_forgotten_config_is_that_of_the_state_and_an_edited_one_speaks_for_itself(cli):
    rule = 'model = "naive"\n[[rules]]\nseries = "eggs"\nmodel = "mean"\n'
    Path("my.toml").write_text("max = 12\n" + rule)
    cli("replay", sales("week.csv", range(7)), "--config", "my.toml", *STATE)
    eggs = cli("replay", sales("a.csv", range(7, 8)), *STATE, "--output", "-").records[-1]
    assert (eggs["model"], eggs["next_forecast"]) == ("mean", 12)
    Path("my.toml").write_text(rule)
    done = cli(
        "replay", sales("b.csv", range(8, 9)), "--config", "my.toml", *STATE, "--output", "-"
    )
    assert done.records[-1]["next_forecast"] == pytest.approx((7 * 53 + 50 + 51) / 9)


def test_settings_can_be_forgotten_and_the_learning_kept(cli):
    cli("replay", sales("week.csv", range(7)), "--model", "mean", "--max", 12, *STATE)
    flags = ["--model", "mean", "--forget-settings", *STATE, "--output", "-"]
    done = cli("replay", sales("a.csv", range(7, 8)), *flags)
    assert done.records[0]["next_forecast"] == pytest.approx((7 * 13 + 10) / 8)
    assert not Path("my.state.1").exists()


@pytest.mark.parametrize(
    "slip", [["--model", "naive"], ["--timezone", "America/Lima"], ["--step", "1h"]], ids=str
)
def test_what_other_settings_would_drop_is_kept_in_a_copy(cli, slip):
    cli("replay", sales("week.csv", range(7)), "--model", "mean", *STATE)
    learned = Path("my.state").read_bytes()
    Path("my.state.1").write_text("an earlier copy")
    done = cli("replay", sales("a.csv", range(7, 8)), *slip, *STATE)
    assert (done.code, "kept as it was in my.state.2" in done.err) == (0, True)
    assert (Path("my.state.1").read_text(), Path("my.state.2").read_bytes()) == (
        "an earlier copy",
        learned,
    )


def test_a_state_of_the_first_release_gives_the_settings_that_its_snapshots_show(cli):
    shutil.copy(GOLDEN / "format-1" / "holding.state", "my.state")
    Path("a.csv").write_text("series,time,value\npump,2026-01-19T00:00:00Z,50\n")
    done = cli("replay", "a.csv", *STATE, "--output", "-")
    assert {record["model"] for record in done.records} == {"holt"}
    assert ("afresh" in done.err, Path("my.state.1").exists()) == (False, False)
    flags = state.memo_of(Path("my.state")).flags
    assert (flags["step"], flags["aggregate"], flags["timezone"]) == ("5h", "sum", "Asia/Tokyo")


def test_days_left_empty_are_learned_when_their_values_come(cli):
    flags = ["--model", "naive", *STATE, "--output", "-"]
    cli("replay", sales("a.csv", range(44), lambda item, n: n if n < 30 else ""), *flags)
    done = cli("replay", sales("b.csv", range(30, 44), lambda item, n: n), *flags)
    assert [r["error"] for r in done.records] == [1] * 14 * len(ITEMS)


def test_a_second_run_at_once_stops_and_a_killed_one_leaves_no_lock(cli):
    command = [sys.executable, "-m", "stream", "replay", "-", "--model", "naive", *STATE]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    Path("link.state").symlink_to("my.state")
    flags = [sales("a.csv", range(3)), "--model", "naive", "--state", "link.state"]
    with subprocess.Popen([*command, "--output", "-"], text=True, bufsize=1, **pipes) as first:
        print(5, file=first.stdin)
        assert first.stdout.readline()
        second = cli("replay", *flags)
        first.kill()
    assert (second.code, "in use by another run" in second.err) == (2, True)
    assert cli("replay", *flags).code == 0
    assert sorted(map(str, Path().iterdir())) == ["a.csv", "link.state", "my.state"]


def test_one_new_day_shows_the_running_accuracy(cli):
    cli("replay", sales("a.csv", range(10), lambda item, n: 2 * n), "--model", "naive", *STATE)
    done = cli("replay", sales("b.csv", range(10, 11), lambda item, n: 30), *STATE)
    row = next(line.split() for line in done.out.splitlines() if line.startswith("eggs"))
    # Nine errors of 2, and today's of 12, which lies outside its interval.
    assert row[2:7] == ["1", "3", "4.243", "1.000", "0.0%"]


@pytest.mark.parametrize(
    ("globs", "warning"),
    [
        (["Egg*"], "rule 1, for 'Egg*', does nothing: it matches no series; the nearest is 'eggs'"),
        (["*", "eggs"], "rule 2, for 'eggs', does nothing: an earlier rule takes"),
    ],
)
def test_a_rule_that_does_nothing_gets_a_warning(cli, globs, warning):
    Path("my.toml").write_text("".join(f'[[rules]]\nseries = "{g}"\nmin = 0\n' for g in globs))
    done = cli("replay", sales("a.csv", range(3)), "--model", "naive", "--config", "my.toml")
    assert (done.err.count("does nothing"), warning in done.err) == (1, True)


def test_a_rule_for_a_series_that_is_quiet_today_gets_none(cli):
    Path("my.toml").write_text('model = "naive"\n[[rules]]\nseries = "eggs"\nmin = 0\n')
    cli("replay", sales("a.csv", range(3)), "--config", "my.toml", *STATE)
    Path("b.csv").write_text("date,item,sold\n2025-01-04,bread,3\n")
    done = cli("replay", "b.csv", *STATE)
    assert (done.code, "does nothing" in done.err) == (0, False)
