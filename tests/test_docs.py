"""The examples in the README, the docs and the docstrings run, and the reference is complete.

A fence with `title="NAME"` is saved under that name. Any other `python` fence runs, and a `toml`
fence must be a valid config. A `console` fence runs if `<!-- run -->` stands above it, and each
line of output that it shows must appear, with `…` for anything. `<!-- run with kafka -->` also
gives it a broker. A command that ends in `&` runs until the page ends. A `json` fence with
`record="KIND"` must be what the product reads or writes.
"""

import contextlib
import doctest
import importlib
import json
import os
import re
import shlex
import signal
import subprocess
import sys
import textwrap
import time
import tomllib
from dataclasses import dataclass
from pathlib import Path

import jsonschema
import numpy as np
import pytest

from stream import Engine, Observations, Settings
from stream.cli.app import build
from stream.cli.commands import COMMANDS
from stream.cli.settings.config import Config, every_flag
from stream.dashboard.options import DashboardOptions
from stream.kafka.options import WorkerOptions
from stream.messages import encode, status
from stream.notify.wording import Wording
from tests.kafka.broker import free_ports
from tests.messages.records import decode

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
WEBHOOK_PORT = "8099"
"""The port of the guide's stand-in for a chat, which a test swaps for a free one."""
PATIENCE_SECONDS = 180
FENCE = re.compile(
    r"^(?P<marked> *<!-- run(?: with kafka)? -->\n+)?"
    r"(?P<indent> *)```(?P<language>\w*)(?P<info>.*)\n"
    r"(?P<text>(?s:.*?))^(?P=indent)```$",
    re.MULTILINE,
)


@dataclass(frozen=True)
class Fence:
    language: str
    labels: dict[str, str]
    marked: str
    text: str


def fences(page: Path) -> list[Fence]:
    return [
        Fence(
            match["language"],
            dict(re.findall(r'(\w+)="([\w.-]+)"', match["info"])),
            match["marked"] or "",
            textwrap.dedent(match["text"]),
        )
        for match in FENCE.finditer(page.read_text(encoding="utf-8"))
    ]


def has_examples(page: Path) -> bool:
    return any(fence.marked or fence.language in ("python", "toml") for fence in fences(page))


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


class Terminal:
    """Runs a page's commands, and hears what those in the background print."""

    def __init__(self, cli):
        self.cli, self.jobs, self.log = cli, [], Path("background.log")
        self.log.touch()

    def follow(self, text: str) -> None:
        for example in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
            command, *shown = example.splitlines()
            printed = self.run(command)
            for line in shown:
                assert self.shows(line, printed), (
                    f"`{command}` did not print: {line}\n{printed}{self.log.read_text()}"
                )
            assert all(job.poll() is None for job in self.jobs), self.log.read_text()

    def run(self, command: str) -> str:
        """In this process where it can be, since a new one takes seconds to start."""
        if command.startswith("stepahead ") and not re.search(r"[|<>;&$*]", command):
            done = self.cli(*shlex.split(command)[1:])
            assert done.code == 0, done.err
            return done.out + done.err
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        bash, env = ["bash", "-c", command.removesuffix(" &")], os.environ | {"PATH": path}
        if command.endswith(" &"):
            with self.log.open("a") as log:
                job = subprocess.Popen(bash, env=env, stdout=log, stderr=log, process_group=0)
            self.jobs.append(job)
            return ""
        shell = subprocess.run(bash, env=env, capture_output=True, text=True)
        assert shell.returncode == 0, shell.stderr
        return shell.stdout + shell.stderr

    def shows(self, line: str, printed: str) -> bool:
        wanted = pattern_of(re.sub(r"\s", "", line))
        give_up = time.monotonic() + (PATIENCE_SECONDS if self.jobs else 0)
        while not re.search(wanted, re.sub(r"[^\S\n]", "", printed + self.log.read_text())):
            if time.monotonic() >= give_up:
                return False
            time.sleep(0.1)
        return True

    def close(self) -> None:
        for job in self.jobs:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(job.pid, signal.SIGKILL)
            job.wait()


def pattern_of(shown: str) -> str:
    return ".*".join(map(re.escape, shown.split("…")))


@pytest.fixture
def terminal(cli):
    with contextlib.closing(Terminal(cli)) as terminal:
        yield terminal


def use_broker(broker, monkeypatch) -> None:
    """Other tests share the broker and the machine, so the default names and port will not do."""
    names = {key: broker.name() for key in ("INPUT", "OUTPUT", "GROUP")}
    for key, value in (names | {"BOOTSTRAP": broker.bootstrap, "PORT": "0"}).items():
        monkeypatch.setenv(f"STEPAHEAD_{key}", value)


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_of_a_page_run(page, terminal, monkeypatch, request):
    monkeypatch.setattr("stream.models.registry._registered", {})
    namespace, [port] = {"__name__": "__main__"}, free_ports(1)
    for fence in fences(page):
        text = fence.text.replace(WEBHOOK_PORT, str(port))
        if "kafka" in fence.marked and "STEPAHEAD_BOOTSTRAP" not in os.environ:
            use_broker(request.getfixturevalue("broker"), monkeypatch)
        if "title" in fence.labels:
            Path(fence.labels["title"]).write_text(text, encoding="utf-8")
        elif fence.language == "python":
            exec(compile(text, page.name, "exec"), namespace)
        if fence.language == "toml":
            check_config(text)
        elif fence.marked:
            terminal.follow(text)


def shown_records() -> dict[str, dict]:
    found = [fence for page in PAGES for fence in fences(page) if "record" in fence.labels]
    return {fence.labels["record"]: json.loads(fence.text) for fence in found}


def real_records() -> dict[str, dict]:
    """What comes of a pump that reports every five minutes, and stops for two hours."""
    times = np.datetime64("2026-03-02") + np.arange(4 * 288) * np.timedelta64(5, "m")
    flow = np.random.default_rng(0).normal(130, 1, len(times)).round(1)
    flow[720:744] = 0
    readings = Observations.of("pump-7", times, flow)
    plan = Observations.of("bread", ["2026-01-12"], [np.nan], {"promotion": [True]}, [True])
    outcome = Engine(Settings(horizon=2)).process(readings)
    opening, closing = outcome.incidents
    _, [rejection] = decode('{"value": "ERR"}', b"pump-7")
    at_ten = np.searchsorted(times, np.datetime64("2026-03-04T10:00"))
    written = {
        "observation": encode.observations(readings)[1][at_ten],
        "plan": encode.observations(plan)[1][0],
        "result": encode.records(outcome.results)[1][at_ten],
        "opening": encode.incident(opening),
        "closing": encode.incident(closing),
        "rejection": encode.rejected(rejection, "observations", 0),
        "rules": status.rules(Settings(rules=[{"series": "pump-*", "limit_below": 10}]))[1],
        "warning": status.warning("split", "observations[0] has records without a key, which")[1],
    }
    records = {kind: json.loads(each) for kind, each in written.items()}
    wording = Wording("http://localhost:8050")
    chat = {"text": wording.line(opening), "link": wording.link(opening)}
    return records | {"webhook": records["opening"] | chat}


def as_shown(real, shown):
    """A real value with its numbers rounded, and its text cut where the manual cuts it."""
    if isinstance(real, dict):
        return {key: as_shown(value, shown.get(key)) for key, value in real.items()}
    if isinstance(real, list):
        return [as_shown(*pair) for pair in zip(real, shown, strict=True)]
    if isinstance(real, str) and isinstance(shown, str) and re.fullmatch(pattern_of(shown), real):
        return shown
    return round(real, 2) if isinstance(real, float) else real


def test_the_example_records_are_those_that_are_written():
    shown = shown_records()
    assert as_shown(real_records(), shown) == shown


@pytest.mark.parametrize(
    ("kind", "schema"),
    [
        ("observation", "observation"),
        ("plan", "observation"),
        ("result", "result"),
        ("opening", "incident"),
        ("closing", "incident"),
        ("rejection", "rejected"),
    ],
)
def test_an_example_record_fits_its_schema(kind, schema):
    published = (ROOT / "docs" / "schemas" / f"{schema}.json").read_text(encoding="utf-8")
    jsonschema.validate(shown_records()[kind], json.loads(published))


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


def prose_of(page: Path) -> str:
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def links_of(page: Path) -> list[tuple[Path, str]]:
    """The file that each link within the project leads to, and its anchor."""
    prose = re.sub(r"`[^`]*`", "", prose_of(page))
    targets = re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose)
    return [((page.parent / (file or page.name)).resolve(), anchor) for file, anchor in targets]


def anchors_of(page: Path) -> set[str]:
    """The anchors that GitHub gives the page's headings."""
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings_that_exist(page):
    links = links_of(page)
    assert [file for file, _ in links if not file.exists()] == []
    assert [(file, at) for file, at in links if at and at not in anchors_of(file)] == []


def test_the_readme_leads_to_every_page_and_some_page_shows_every_image():
    readme, *pages = (page.resolve() for page in PAGES)
    assert set(pages) <= {file for file, _ in links_of(readme)}
    images = {image.resolve() for image in (ROOT / "docs" / "images").iterdir()}
    assert images <= {file for page in PAGES for file, _ in links_of(page)}


def flags_of_command(name: str) -> set[str]:
    parameters = build(name).commands[name].params
    return {
        option
        for each in parameters
        for option in each.opts + each.secondary_opts
        if option.startswith("--")
    }


def every_option() -> set[str]:
    return set().union(*map(flags_of_command, COMMANDS)) - {"--help"}


def named_flags(text: str) -> list[str]:
    return re.findall(r"`(--[a-z][a-z-]*)", text)


def test_the_command_reference_has_a_row_for_each_flag_and_a_section_for_each_command():
    page = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")
    assert set(re.findall(r"^## `(\w+)", page, re.MULTILINE)) == set(COMMANDS)
    first_cells = re.findall(r"^\| (`--.*?) \|", page, re.MULTILINE)
    # These mean one thing to a worker, and another to `replay`.
    twice = ["--output", "--state"]
    assert sorted(named_flags(" ".join(first_cells))) == sorted([*every_option(), *twice])


def test_the_manual_names_no_flag_that_does_not_exist():
    pages = [page for page in PAGES if page.name != "performance.md"]
    named = {flag for page in pages for flag in named_flags(prose_of(page))}
    assert named - every_option() == {"--help", "--version", "--build-arg"}


def test_the_config_reference_says_which_flags_are_no_keys_and_which_keys_are_no_flags():
    page = (ROOT / "docs" / "configuration.md").read_text(encoding="utf-8")

    def paragraph(start: str) -> str:
        return page[page.index(start) :].partition("\n\n")[0]

    settings = every_flag().values()
    plain = {flag for flag in every_option() if not flag.startswith("--no-")}
    single = named_flags(paragraph("These flags concern a single run"))
    assert set(single) == plain - {flag.option for flag in settings}
    secrets = re.findall(r"`(\w+)`", paragraph("Secrets have no flag"))
    assert set(secrets) == {flag.key for flag in settings if flag.secret}
