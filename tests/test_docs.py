"""The examples in the README, the docs and the docstrings run, and the reference is complete.

A fence with `title="NAME"` is saved under that name. A `python` fence runs, as a doctest if it
has prompts. A `toml` fence must be a valid config. A `console` fence runs if `<!-- run -->`
stands above it, and each line of output that it shows must appear, with `…` for anything.
`<!-- run with kafka -->` also gives it a broker.
"""

import doctest
import importlib
import os
import re
import shlex
import subprocess
import sys
import textwrap
import tomllib
from dataclasses import dataclass
from pathlib import Path

import pytest

from stream.cli.app import build
from stream.cli.commands import COMMANDS
from stream.cli.settings.config import Config, every_flag
from stream.dashboard.options import DashboardOptions
from stream.kafka.options import WorkerOptions

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
FENCE = re.compile(
    r"^(?P<marked> *<!-- run(?: with kafka)? -->\n+)?"
    r"(?P<indent> *)```(?P<language>\w*)(?P<info>.*)\n"
    r"(?P<text>(?s:.*?))^(?P=indent)```$",
    re.MULTILINE,
)


@dataclass(frozen=True)
class Fence:
    language: str
    title: str | None
    marked: str
    text: str


def fences(page: Path) -> list[Fence]:
    return [
        Fence(
            match["language"],
            next(iter(re.findall(r'title="([\w.-]+)"', match["info"])), None),
            match["marked"] or "",
            textwrap.dedent(match["text"]),
        )
        for match in FENCE.finditer(page.read_text(encoding="utf-8"))
    ]


def has_examples(page: Path) -> bool:
    return any(fence.marked or fence.language in ("python", "toml") for fence in fences(page))


def run_python(text: str, namespace: dict, name: str) -> None:
    if ">>> " not in text:
        return exec(compile(text, name, "exec"), namespace)
    test = doctest.DocTestParser().get_doctest(text, {}, name, name, 0)
    test.globs = namespace
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert doctest.DocTestRunner(optionflags=flags).run(test, clear_globs=False).failed == 0
    return None


def check_config(text: str) -> None:
    if text.startswith("[project"):
        assert tomllib.loads(text)
        return
    Path("example.toml").write_text(text, encoding="utf-8")
    config = Config(list(every_flag().values()), {"config": "example.toml"})
    assert all([config.settings, config.fields, config.read_options, config.connection])
    assert config.part(WorkerOptions)
    if "token_file" not in config:
        assert config.part(DashboardOptions)


def run_command(command: str, cli) -> str:
    """In this process where it can be, since a new one takes seconds to start."""
    if command.startswith("stepahead ") and not re.search(r"[|<>;&$*]", command):
        done = cli(*shlex.split(command, comments=True)[1:])
        assert done.code == 0, done.err
        return done.out + done.err
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    shell = subprocess.run(
        ["bash", "-c", command], env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert shell.returncode == 0, shell.stderr
    return shell.stdout + shell.stderr


def run_console(text: str, cli) -> None:
    for example in re.split(r"^\$ ", text.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
        command, *shown = example.splitlines()
        printed = re.sub(r"[^\S\n]|─", "", run_command(command, cli))
        for line in shown:
            pattern = ".*".join(map(re.escape, re.sub(r"\s|─", "", line).split("…")))
            assert re.search(pattern, printed), f"`{command}` did not print: {line}\n{printed}"


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_of_a_page_run(page, cli, monkeypatch, request):
    monkeypatch.setattr("stream.models.registry._registered", {})
    namespace = {"__name__": "__main__"}
    for fence in fences(page):
        if fence.title:
            Path(fence.title).write_text(fence.text, encoding="utf-8")
        if fence.language == "python":
            run_python(fence.text, namespace, page.name)
        elif fence.language == "toml":
            check_config(fence.text)
        elif fence.marked:
            if "kafka" in fence.marked:
                broker = request.getfixturevalue("broker")
                monkeypatch.setenv("STEPAHEAD_BOOTSTRAP", broker.bootstrap)
                monkeypatch.setenv("STEPAHEAD_GROUP", broker.name())
            run_console(fence.text, cli)


def modules_with_examples() -> list[str]:
    files = [file for file in (ROOT / "stream").rglob("*.py") if b">>> " in file.read_bytes()]
    names = [".".join(file.relative_to(ROOT).with_suffix("").parts) for file in files]
    return sorted(name.removesuffix(".__init__") for name in names)


@pytest.mark.parametrize("name", modules_with_examples())
def test_the_examples_in_docstrings_run(name, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    failed, attempted = doctest.testmod(importlib.import_module(name), optionflags=flags)
    assert attempted > 0
    assert failed == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_that_exist(page):
    prose = re.sub(r"`[^`]*`", "", FENCE.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def flags_of_command(name: str) -> set[str]:
    parameters = build(name).commands[name].params
    return {
        option
        for each in parameters
        for option in each.opts + each.secondary_opts
        if option.startswith("--")
    }


def test_the_command_reference_names_exactly_the_commands_and_flags_there_are():
    page = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")
    flags = {"--help", "--version"}.union(*map(flags_of_command, COMMANDS))
    assert set(re.findall(r"^## `(\w+)", page, re.MULTILINE)) == set(COMMANDS)
    assert set(re.findall(r"`(--[a-z][a-z-]*)", page)) == flags


def test_the_config_reference_names_exactly_the_keys_there_are():
    page = (ROOT / "docs" / "configuration.md").read_text(encoding="utf-8")
    _, _, keys = page.partition("\n## Keys\n")
    rows = re.findall(r"^\| (`.*?) \|", keys, re.MULTILINE)
    assert set(re.findall(r"`(\w+)`", " ".join(rows))) == {*every_flag(), "rules"} - {"config"}
