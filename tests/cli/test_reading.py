import sys

from stream.cli import reading

LOG = """Pump report
Datum;Anlage;Durchfluss
13.01.2025 10:00;P1;1,5
13.01.2025 11:00;P1;
13.01.2025 12:00;P1;kaputt
13.01.2025 13:00;P1;2,5
13.01.2025 13:00;P1;3,5
13.01.2025 14:00;P1;4,5
13.01.2025 15:00;P1;5,5
"""
FLAGS = "--series", "Anlage", "--timezone", "Europe/Berlin", "--model", "naive", "--output", "-"


def test_a_command_says_what_it_understood_and_ends_with_the_count(cli, tmp_path):
    (tmp_path / "log.csv").write_text(LOG)
    done = cli("replay", "log.csv", *FLAGS)
    assert (
        'log.csv: CSV with semicolons; time "Datum"; value "Durchfluss"; series by "Anlage"; '
        "dates day first; decimal commas; 1 series; step 1h; zone Europe/Berlin"
    ) in done.err.splitlines()[0]
    assert "4 learned, 1 missing, 2 rejected (1 bad_value, 1 duplicate); skipped 1 line" in done.err
    assert "log.csv, line 5: " in done.err
    assert [record["value"] for record in done.records] == [1.5, 2.5, 4.5, 5.5]


def test_a_value_that_is_also_named_as_a_feature_is_pointed_out(cli, tmp_path):
    (tmp_path / "log.csv").write_text("time,sales\n2026-01-01,3\n2026-01-02,4\n")
    done = cli("replay", "log.csv", "--model", "naive", "--value", "sales", "--feature", "sales")
    assert "'sales' is both a --value and a --feature" in done.err


def test_an_ambiguous_log_is_a_usage_error_and_writes_nothing(cli, tmp_path):
    (tmp_path / "log.csv").write_text("Date,v\n03/04/2025,1\n")
    done = cli("replay", "log.csv", "--output", "out.csv")
    assert (done.code, (tmp_path / "out.csv").exists()) == (2, False)
    assert "pass --date-order dmy or mdy" in done.err


def test_long_work_shows_a_bar_on_a_terminal_and_only_there(cli, tmp_path, monkeypatch):
    (tmp_path / "log.csv").write_text(LOG)
    monkeypatch.setattr(reading, "_LONG_WORK_SECONDS", 0)
    assert "100%" not in cli("replay", "log.csv", *FLAGS).err
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    done = cli("replay", "log.csv", *FLAGS)
    assert "100%" in done.err
    assert len(done.records) == 4


def test_rows_without_times_go_on_through_a_state_file(cli, tmp_path):
    for name, content in {"both": "1\n2\nNA\n4\n5\n", "old": "1\n2\nNA\n", "new": "4\n5\n"}.items():
        (tmp_path / name).write_text(content)
    flags = "--model", "naive", "--output", "-"
    parts = [cli("replay", name, *flags, "--state", "state").records for name in ("old", "new")]
    assert [record["value"] for record in parts[1]] == [4, 5]
    assert parts[0] + parts[1] == cli("replay", "both", *flags).records
