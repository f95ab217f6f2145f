"""`replay` from end to end. With the naive model, each forecast is the value before."""

import csv
import json
import os
import signal
import subprocess
import sys
from datetime import datetime, timedelta
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stream.logs.writing import state

FIELDS = [
    *("series", "model", "time", "value", "forecast", "lower", "upper", "error", "mae", "rmse"),
    *("mape", "mase", "score", "anomaly", "next_time", "next_forecast", "next_lower"),
    *("next_upper", "warming"),
]
NAIVE = ("--model", "naive")


def write_log(name: str, rows: list[tuple[str, int, object]]) -> str:
    """Rows of a series, minutes since 2026 began, and a value."""
    with Path(name).open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["series", "time", "value"])
        for series, minute, value in rows:
            time = datetime(2026, 1, 1) + timedelta(minutes=minute)
            writer.writerow([series, f"{time.isoformat()}Z", value])
    return name


def rows_of(table: str, start: str) -> list[list[str]]:
    return [line.split() for line in table.splitlines() if line.startswith(start)]


def read_csv(name: str) -> list[dict[str, str]]:
    with Path(name).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def log(cli):
    return write_log("log.csv", [("pump", 0, 10), ("pump", 1, 13), ("pump", 2, 17)])


def test_the_table_scores_each_model(cli, log):
    done = cli("replay", log, *NAIVE, "--model", "mean")
    naive, mean = rows_of(done.out, "pump")
    # Naive errs by 3 and 4, and the running mean by 3 and 5.5.
    assert naive[:6] == ["pump", "naive", "3", "3.5", "3.536", "1.000"]
    assert mean[:6] == ["pump", "mean", "3", "4.25", "4.43", "1.214"]
    assert (naive[-1], mean[-1]) == ("17", "13.33")


def test_of_many_series_the_worst_are_shown_and_all_are_summed_up(cli):
    # The mean's errors are 2 and 1 + k, and naive's 2 and k, so the lowest k does worst.
    rows = [(f"s{k}", t, [0, 2, 2 + k][t]) for t in range(3) for k in range(2000, 0, -1)]
    out = cli("replay", write_log("many.csv", rows), "--model", "mean", "--top", 3).out
    assert [row[0] for row in rows_of(out, "s")] == ["series", "s1", "s2", "s3"]
    assert rows_of(out, "mean")[0][:3] == ["mean", "2,000", "6,000"]


def test_a_name_in_the_table_is_neither_markup_nor_an_escape_code(cli):
    out = cli("replay", write_log("a.csv", [("[/red]:cat:\x1b[2J", 0, 1)]), *NAIVE).out
    assert r"[/red]:cat:\x1b[2J" in out


@pytest.mark.parametrize("stdout", ["-", "/dev/stdout"])
def test_results_on_stdout_move_the_table_to_stderr(cli, log, stdout):
    done = cli("replay", log, *NAIVE, "--output", stdout)
    assert [record["forecast"] for record in done.records] == [None, 10, 13]
    assert sorted(done.records[0]) == sorted(FIELDS)
    assert rows_of(done.err, "pump")


def test_each_format_holds_the_same_results_in_however_many_pieces(cli, log, monkeypatch):
    monkeypatch.setattr("stream.logs.writing.write._CELLS", 30)
    for name in ("out.jsonl", "out.CSV", "out.parquet"):
        assert cli("replay", log, *NAIVE, "--horizon", 2, "--output", name).code == 0
    lines = [json.loads(line) for line in Path("out.jsonl").read_text().splitlines()]
    assert [line["ahead"] for line in lines] == [[10, 10], [13, 13], [17, 17]]
    texts = pl.col(pl.Datetime).dt.strftime("%Y-%m-%dT%H:%M:%SZ")
    assert pl.read_parquet("out.parquet").with_columns(texts).to_dicts() == lines
    table = pl.read_csv("out.CSV").with_columns(pl.col("^ahead.*$").str.json_decode(pl.List(float)))
    assert table.to_dicts() == lines
    assert sorted(map(str, Path().iterdir())) == ["log.csv", "out.CSV", "out.jsonl", "out.parquet"]


def test_with_no_results_a_table_still_has_its_columns(cli):
    empty = write_log("a.csv", [("pump", 0, 1)])
    for name in ("out.csv", "out.parquet"):
        cli(
            "replay",
            empty,
            *NAIVE,
            "--lateness",
            "1h",
            "--state",
            f"{name}.state",
            "--output",
            name,
        )
    for table in (pl.read_csv("out.csv"), pl.read_parquet("out.parquet")):
        assert (table.height, sorted(table.columns)) == (0, sorted(FIELDS))


def test_text_in_csv_is_no_formula_and_a_negative_number_stays_one(cli):
    names = ["=1+1", "+1x", "-1x", "@SUM(A1)", "a=b"]
    rows = [(name, 0, -5) for name in names] + [("=1+1", 0, 7)]
    cli("replay", write_log("a.csv", rows), *NAIVE, "--output", "o.csv", "--rejected", "r.csv")
    written = {row["series"]: float(row["value"]) for row in read_csv("o.csv")}
    assert written == dict.fromkeys(["'=1+1", "'+1x", "'-1x", "'@SUM(A1)", "a=b"], -5)
    [rejection] = read_csv("r.csv")
    assert (rejection["reason"], rejection["series"]) == ("duplicate", "'=1+1")
    assert not rejection["payload"].startswith("=")


def test_what_is_rejected_is_written_with_its_line(cli):
    rows = [("a", minute, minute) for minute in range(20)] + [("a", 20, "oops"), ("a", 3, 9)]
    done = cli("replay", write_log("a.csv", rows), *NAIVE, "--rejected", "-")
    found = {(record["reason"], record["file"], record["line"]) for record in done.records}
    assert found == {("bad_value", "a.csv", 22), ("duplicate", "a.csv", 23)}


def test_the_report_is_a_page_that_holds_the_series(cli, log):
    assert cli("replay", log, *NAIVE, "--report", "page.html").code == 0
    page = Path("page.html").read_text(encoding="utf-8")
    assert page.lower().startswith("<!doctype html>")
    assert '"pump"' in page


def test_a_device_takes_any_number_of_outputs(cli, log):
    done = cli("replay", log, *NAIVE, "--output", os.devnull, "--rejected", os.devnull)
    assert done.code == 0
    assert Path(os.devnull).is_char_device()


@pytest.mark.parametrize("name", ["full.jsonl", "full.csv", "full.parquet"])
def test_a_full_disk_is_a_failure_in_one_sentence_and_saves_no_state(cli, log, name):
    if not Path("/dev/full").exists():
        pytest.skip("only Linux has /dev/full")
    Path(name).symlink_to("/dev/full")
    done = cli("replay", log, *NAIVE, "--output", name, "--state", "my.state")
    assert (done.code, Path("my.state").exists()) == (1, False)
    assert done.err.splitlines()[-1].startswith("error: ")


@pytest.mark.parametrize("flag", ["--output", "--rejected", "--report", "--state"])
@pytest.mark.parametrize("name", ["log.csv", "here/log.csv", "soft.csv", "hard.csv", "my.toml"])
def test_an_input_is_never_overwritten_under_any_name(cli, log, flag, name):
    Path("here").symlink_to(".")
    Path("soft.csv").symlink_to(log)
    Path("hard.csv").hardlink_to(log)
    Path("my.toml").write_text("horizon = 1")
    before = Path(name).read_bytes()
    done = cli("replay", log, "--config", "my.toml", flag, name)
    assert (done.code, Path(name).read_bytes()) == (2, before)
    assert "would overwrite an input" in done.err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--output", "a.jsonl", "--rejected", "./a.jsonl"], "both write to"),
        (["--output", "-", "--rejected", "/dev/stdout"], "both write to"),
        (["--output", "a.xls"], "end it in .jsonl, .csv or .parquet"),
        (["--output", "a.csv", "--rejected", "r.parquet"], "end it in .jsonl or .csv"),
        (["--output", "absent/a.csv"], "there is no folder"),
        (["--report", "."], "it is a folder"),
        (["--state", "-"], "could not be read back"),
        (["--output", "a.csv", "--value", "absent"], "absent"),
    ],
)
def test_a_run_that_cannot_work_writes_nothing(cli, log, arguments, cause):
    done = cli("replay", log, *NAIVE, *arguments)
    assert (done.code, list(Path().iterdir())) == (2, [Path(log)])
    assert cause in done.err


@pytest.mark.parametrize(
    "timing", [[], ["--lateness", "5m"], ["--aggregate", "sum", "--step", "7m"]], ids=str
)
@settings(max_examples=8)
@given(cut=st.integers(1, 79))
def test_two_logs_through_a_state_file_equal_one_replay_of_both(cli, timing, cut):
    rows = [(name, t, (t * 7 + len(name)) % 11) for t in range(40) for name in ("a", "bb")]
    flags = ["--model", "holt", "--output", "-", *timing]
    Path("my.state").unlink(missing_ok=True)
    first, second = write_log("1.csv", rows[:cut]), write_log("2.csv", rows[cut:])
    parts = cli("replay", first, *flags, "--state", "my.state").records
    parts += cli("replay", second, *flags, "--state", "my.state", "--flush").records
    whole = cli("replay", first, second, *flags).records
    assert len(whole) == (12 if "sum" in timing else 80)
    assert sorted(parts, key=str) == sorted(whole, key=str)


def test_what_is_held_stays_in_the_state_and_is_said(cli, log):
    done = cli("replay", log, *NAIVE, "--lateness", "1h", "--state", "my.state", "--output", "-")
    assert done.records == []
    assert "3 readings held" in done.err


def test_a_changed_model_starts_afresh_and_says_so(cli, log):
    cli("replay", log, *NAIVE, "--state", "my.state")
    later = write_log("later.csv", [("pump", 3, 20)])
    done = cli("replay", later, *NAIVE, "--model", "mean", "--state", "my.state", "--output", "-")
    assert [record["forecast"] for record in done.records] == [17, None]
    assert "afresh" in done.err


@pytest.mark.parametrize(
    ("harm", "cause"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-40]), "is damaged"),
        (lambda path: path.write_bytes(b""), "it is empty"),
        (lambda path: path.write_bytes(b"series,time,value\n" * 9), "not a StepAhead state file"),
        (lambda path: path.write_bytes(b"stepahead state\n\x02\0\0\0"), "newer release"),
        (lambda path: state.save(path, [b"no snapshot"]), "is damaged"),
    ],
)
def test_a_state_file_that_cannot_be_read_is_left_as_it_is(cli, log, harm, cause):
    path = Path("my.state")
    cli("replay", log, *NAIVE, "--state", path)
    harm(path)
    before = path.read_bytes()
    done = cli("replay", log, *NAIVE, "--state", path)
    assert (done.code, path.read_bytes()) == (2, before)
    assert cause in done.err


def start(*arguments: str) -> subprocess.Popen[str]:
    command = [sys.executable, "-m", "stream", "replay", *NAIVE, "--output", "-", *arguments]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    return subprocess.Popen(command, text=True, bufsize=1, **pipes)


def test_a_live_pipe_is_answered_line_by_line_and_a_signal_saves_its_state(cli):
    with start("-", "--state", "my.state") as process:
        for minute, forecast in enumerate([None, 0, 1]):
            record = {"series": "a", "time": f"2026-01-01T00:0{minute}:00Z", "value": minute}
            print(json.dumps(record), file=process.stdin)
            assert json.loads(process.stdout.readline())["forecast"] == forecast
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 0
    later = write_log("later.csv", [("a", 3, 3)])
    [record] = cli("replay", later, *NAIVE, "--state", "my.state", "--output", "-").records
    assert record["forecast"] == 2


def test_a_reader_that_leaves_ends_the_run_quietly_with_no_state_saved(cli):
    long = write_log("long.csv", [("a", minute, 1) for minute in range(5000)])
    with start(long, "--state", "my.state", "--log-level", "warning") as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait(60)) == ("", 141)
    assert list(Path().iterdir()) == [Path(long)]


@pytest.mark.parametrize("nothing", ["", "time,value\n"])
def test_a_log_with_no_rows_may_go_on_from_a_state_and_flush_it(cli, nothing):
    flags = ["--model", "naive", "--step", "1d", "--aggregate", "sum", "--output", "-"]
    flags += ["--state", "my.state"]
    Path("quiet.csv").write_text(nothing)
    Path("busy.csv").write_text("time,value\n2026-03-01 08:00,2\n2026-03-01 09:00,3\n")
    assert cli("replay", "quiet.csv", *flags).code == 2
    assert cli("replay", "busy.csv", *flags).records == []
    assert cli("replay", "quiet.csv", *flags, "--report", "quiet.html").code == 0
    assert [r["value"] for r in cli("replay", "quiet.csv", *flags, "--flush").records] == [5]
