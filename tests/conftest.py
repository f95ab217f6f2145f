"""What every test may use: the command line in this process, a broker and a browser."""

import io
import json
import os
import sys
import tempfile
from dataclasses import dataclass
from typing import Any

import pytest
from hypothesis import HealthCheck, settings

from stream.cli import main

pytest_plugins = ["tests.kafka.broker", "tests.dashboard.browser"]

# No deadline, because an example may be the one that compiles a kernel.
settings.register_profile(
    "stepahead",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("stepahead")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _no_skip_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _no_skip_in_ci((yield))


def _no_skip_in_ci(report):
    """A test is skipped for want of a tool, such as Java or Chromium, and CI must have them all."""
    if report.skipped and not hasattr(report, "wasxfail") and os.environ.get("CI") == "true":
        _, _, reason = report.longrepr
        report.outcome, report.longrepr = "failed", f"With CI=true nothing is skipped. {reason}"
    return report


@dataclass(frozen=True)
class Finished:
    """A command's exit code and what it printed."""

    code: int
    out: str
    err: str

    @property
    def records(self) -> list[dict[str, Any]]:
        """Stdout, read as JSON Lines."""
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture(autouse=True)
def _no_settings_from_the_shell(monkeypatch):
    for name in list(os.environ):
        if name.startswith("STEPAHEAD_") and not name.startswith("STEPAHEAD_TEST_"):
            monkeypatch.delenv(name)


@pytest.fixture
def cli(capfd, monkeypatch, tmp_path):
    """Run `stepahead ARGUMENTS` in this process, with `tmp_path` as the working folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments: object, stdin: str | bytes | None = None) -> Finished:
        capfd.readouterr()
        with _piped(stdin) as pipe, monkeypatch.context() as patch:
            patch.setattr(sys, "stdin", pipe)
            code = main([str(argument) for argument in arguments])
        return Finished(code, *capfd.readouterr())

    return run


def _piped(content: str | bytes | None) -> io.TextIOWrapper:
    """A stdin with a real file descriptor."""
    file = tempfile.TemporaryFile()  # noqa: SIM115
    file.write(content.encode() if isinstance(content, str) else content or b"")
    file.seek(0)
    return io.TextIOWrapper(file, encoding="utf-8")
