"""How a command starts and ends."""

import json
import logging
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from stream.cli.commands import COMMANDS


@pytest.fixture
def failing(monkeypatch):
    """Make `models` raise this."""

    def arrange(error: BaseException) -> None:
        def catalog():
            raise error

        monkeypatch.setattr("stream.models.registry.catalog", catalog)

    return arrange


def test_with_no_command_the_commands_are_listed(cli):
    done = cli()
    assert done.code == 0
    assert all(f" {name} " in done.out for name in COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_help_shows_no_python_types_and_defaults_one_way(cli, name):
    shown = cli(name, "--help").out
    assert "Usage" in shown
    assert re.findall(r"<(?:list|bool|int|str|Path)\S*|x>=|<=x|[{}]|\[\[", shown) == []
    assert re.findall(r"\[default:|; else ", shown) == []


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("run", ["--bootstrap", "--input", "--model", "--start", "--tls", "--log-level", "--help"]),
        ("forecast", ["--horizon", "--output", "--feature", "--flush", "--encoding", "--help"]),
    ],
)
def test_help_puts_what_people_use_first(cli, name, flags):
    listed = re.findall(r"^│ (--[a-z-]+)", cli(name, "--help").out, re.MULTILINE)
    assert listed[0] == flags[0]
    assert [each for each in listed if each in flags] == flags


def test_the_version_is_the_projects_also_by_python_m():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    printed = subprocess.check_output([sys.executable, "-m", "stream", "--version"], text=True)
    assert printed == f"stepahead {project['version']}\n"


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        (["repla"], "Did you mean 'replay'?"),
        (["replay"], "FILE"),
        (["replay", "a.csv", "--modle", "naive"], "--model"),
        (["replay", "a.csv", "--model"], "requires an argument"),
        (["replay", "a.csv", "--model", "hlot"], "did you mean 'holt'?"),
        (
            ["replay", "a.csv", "--horizon", "0"],
            "--horizon: a horizon must be from 1 to 10000 steps",
        ),
        (["replay", "a.csv", "--log-format", "xml"], "--log-format: must be one of plain, json"),
        (["replay", "a.csv", "--config", "absent.toml"], "absent.toml: No such file"),
        (["replay", "absent.csv"], "absent.csv"),
        (["run", "--sasl-password", "x"], "--sasl-password-file"),
    ],
)
def test_bad_usage_is_one_line_and_code_2(cli, arguments, hint):
    done = cli(*arguments)
    [line] = done.err.splitlines()
    assert (done.code, done.out) == (2, "")
    assert line.startswith("error: ")
    assert hint in line


def test_a_failure_of_the_system_is_one_line_and_code_1(cli, failing):
    failing(OSError(28, "No space left on device", "out.csv"))
    done = cli("models")
    assert (done.code, done.err) == (1, "error: out.csv: No space left on device\n")


def test_ctrl_c_is_quiet(cli, failing):
    failing(KeyboardInterrupt())
    done = cli("models")
    assert (done.code, done.err) == (130, "")


def test_a_fault_of_our_own_keeps_its_traceback(cli, failing):
    failing(ZeroDivisionError())
    done = cli("models")
    assert done.code == 1
    assert "Traceback" in done.err


def test_a_json_log_has_one_object_a_line_errors_included(cli):
    [line] = cli("replay", "no\nsuch.csv", "--log-format", "json").err.splitlines()
    entry = json.loads(line)
    assert (entry["level"], entry["time"][-1]) == ("error", "Z")
    assert "such.csv" in entry["message"]


def test_a_name_cannot_forge_a_line_of_the_plain_log(cli):
    err = cli("replay", "a\n\x1b[2Jb.csv").err
    assert err.count("\n") == 1
    assert "\x1b" not in err


def test_the_notice_of_a_first_compilation_goes_to_stderr(cli, monkeypatch):
    notice = logging.getLogger("stream.compiler").info
    monkeypatch.setattr("stream.models.registry.catalog", lambda: notice("Compiling") or [])
    assert cli("models").err == "Compiling\n"
