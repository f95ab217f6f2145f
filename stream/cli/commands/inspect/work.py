"""The work of `inspect`: read a sample of the log, examine each series, show the findings."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import track
from rich.table import Table as Grid

from stream.analysis.compare.summary import Table
from stream.analysis.inspection.census import Census
from stream.analysis.inspection.effects import worth
from stream.analysis.inspection.findings import examine, run_auto
from stream.analysis.inspection.summary import Summary, overview
from stream.analysis.sample import MOST_SERIES, SHORTEST, History, Sample
from stream.cli import first_run, terminal
from stream.cli.commands.inspect.correlogram import plot
from stream.cli.errors import UsageError
from stream.cli.outputs import takes_stdout
from stream.cli.reading import Reading
from stream.cli.settings.config import Config
from stream.dashboard.report import Report
from stream.engine.globs import matches
from stream.logs.writing.atomic import replacing

POINTS = 600_000
"""The most values that are examined, over all series."""
_NAMES_SUGGESTED = 5

Facts = list[tuple[str, str]]
Learned = dict[str, Facts]
"""What a replay of a series has taught, by heading."""


@dataclass(frozen=True)
class View:
    """What is to be shown, each part named as its flag is."""

    only: str
    detail: int
    lags: int
    report: Path | None


def run(config: Config, files: list[Path], view: View) -> None:
    page = Report(", ".join(file.name for file in files), "Inspected")
    sample, census = _read(config, files, view.only, page)
    analyse(sample, census, view, page, ", ".join(map(str, files)))


def analyse(sample: Sample, census: Census, view: View, page: Report, source: str) -> None:
    detail, report = view.detail, view.report
    names = matching(census, view.only, source)
    histories = {history.name: history for history in sample.histories()}
    summaries = _summaries(sample, census, names, histories, view.lags)
    console = terminal.console(stderr=takes_stdout(report))
    if len(names) > 1 or not detail:
        table = overview(summaries, len(names))
        _show_table(console, table)
        _add_table(page, table.heading, table)
    # Those that have something to show come first.
    for summary in sorted(summaries, key=lambda each: not each.correlograms())[:detail]:
        auto = _auto(summary, histories.get(summary.name), page if report else None)
        _show(console, summary, auto)
        _add(page, summary, auto)
    if len(names) > detail:
        console.print("To see another series in full, pass --only NAME or a higher --detail.")
    if report:
        with replacing(report) as file:
            file.write(page.html())


def _read(config: Config, files: list[Path], only: str, page: Report) -> tuple[Sample, Census]:
    sample, census = Sample(config.settings, POINTS, only), Census()
    with Reading(files, config.fields, config.read_options, config.settings, live=False) as reading:
        first_run.compile_side_by_side(config.settings)
        for observations in reading.batches():
            reading.count(outcome := sample.add(observations))
            census.add(outcome.results)
        reading.count(outcome := sample.flush())
        census.add(outcome.results)
    page.add_rejected(reading.rejected)
    return sample, census


def matching(census: Census, only: str, source: str) -> list[str]:
    if not census:
        raise UsageError(f"{source} has no values to inspect")
    names = sorted(name for name in census if matches(name, only))
    if not names:
        some = ", ".join(map(repr, sorted(census)[:_NAMES_SUGGESTED]))
        raise UsageError(f"--only {only!r} matches no series; the log has such names as {some}")
    return names


def _summaries(
    sample: Sample, census: Census, names: list[str], histories: dict[str, History], lags: int
) -> list[Summary]:
    """The series of the sample and, where there is room, those too short to be in it."""
    short = [name for name in names if census[name].count < SHORTEST]
    chosen = sorted([*histories, *short][:MOST_SERIES])
    bar: dict[str, Any] = {"console": terminal.console(stderr=True), "transient": True}
    return [
        Summary(
            name,
            sample.step(name),
            census[name],
            examine(histories[name], lags) if name in histories else None,
        )
        for name in (track(chosen, "Examining", **bar) if sys.stderr.isatty() else chosen)
    ]


def _auto(summary: Summary, history: History | None, page: Report | None) -> Learned:
    if not history:
        return {}
    explanation, results = run_auto(history)
    if page:
        page.add(results)
    learned = {"What auto has learned": summary.auto(explanation)}
    if "effects" in explanation and (facts := worth(explanation["effects"])):
        learned["What drives the value, in its own units"] = facts
    return learned


def _show(console: Console, summary: Summary, auto: Learned) -> None:
    show_facts(console, terminal.printable(summary.name), summary.facts(), "bold underline")
    for title, correlogram in summary.correlograms():
        console.print(title, style="bold")
        for line in plot(correlogram, console.width, console.options.ascii_only):
            console.print(line, no_wrap=True, overflow="crop")
        console.print(*correlogram.reading(), sep="\n", end="\n\n")
    if orders := summary.orders():
        _show_table(console, orders)
    for heading, facts in auto.items():
        show_facts(console, heading, facts, "bold")


def show_facts(console: Console, heading: str, facts: Facts, style: str) -> None:
    grid = Grid.grid(padding=(0, 2))
    grid.add_column(style="dim", no_wrap=True)
    grid.add_column(overflow="fold")
    for fact in facts:
        grid.add_row(*map(terminal.printable, fact))
    console.print(heading, style=style)
    terminal.show(console, grid)
    console.print()


def _show_table(console: Console, table: Table) -> None:
    console.print(table.heading, style="bold")
    terminal.show(console, terminal.filled(table.texts, table.numbers, table.rows))
    console.print()


def _add(page: Report, summary: Summary, auto: Learned) -> None:
    page.add_facts(summary.name, summary.facts())
    for title, correlogram in summary.correlograms():
        page.add_text(f"{summary.name}: {title.lower()}", *correlogram.reading())
        page.add_correlogram("ACF", correlogram.acf[1:].tolist(), correlogram.band)
        page.add_correlogram("PACF", correlogram.pacf[1:].tolist(), correlogram.band)
    if orders := summary.orders():
        _add_table(page, f"{summary.name}: {orders.heading}", orders)
    for heading, facts in auto.items():
        page.add_facts(f"{summary.name}: {heading.lower()}", facts)


def _add_table(page: Report, heading: str, table: Table) -> None:
    page.add_table(heading, [*table.texts, *table.numbers], table.rows)
