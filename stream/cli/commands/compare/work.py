"""The work of `compare`: read a sample of the log, rank the models, show the result."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

from rich import progress as bars
from rich.console import Console

from stream.analysis.compare import summary
from stream.analysis.compare.backtest import horizon_of, replayed
from stream.analysis.compare.ranking import Comparison, Progress, compare, every_model
from stream.analysis.compare.scoring import Metric
from stream.analysis.sample import SHORTEST, History, Sample
from stream.cli import first_run, terminal
from stream.cli.errors import UsageError
from stream.cli.outputs import takes_stdout
from stream.cli.reading import Reading
from stream.cli.settings.config import Config
from stream.dashboard.report import Report
from stream.engine.horizon.length import HorizonError
from stream.logs.writing.atomic import replacing

log = logging.getLogger(__name__)

_MODELS_DRAWN = 3
_LONGEST_TASK = 50


def run(
    config: Config, files: list[Path], metric: Metric, points: int, river: bool, report: Path | None
) -> None:
    settings = config.settings
    models = settings.model if "model" in config else ()
    sample = Sample(settings, points)
    with Reading(files, config.fields, config.read_options, settings, live=False) as reading:
        first_run.compile_side_by_side(
            settings,
            more_models=models or every_model(),
            meanwhile=_import_river if river else None,
        )
        for observations in reading.batches():
            reading.count(sample.add(observations))
        reading.count(sample.flush())
    if not (histories := sample.histories()):
        raise UsageError(
            f"no series in {', '.join(map(str, files))} has the {SHORTEST} values "
            "that a comparison needs; give a longer log"
        )
    histories = _long_enough(histories)
    with _progress() as progress:
        comparison = compare(histories, models, metric, river, progress)
    method, toml = summary.method(comparison, sample.series), summary.config(comparison, settings)
    _show(terminal.console(stderr=takes_stdout(report)), comparison, method, toml)
    if report:
        page = _page(files, comparison, method, toml)
        page.add_rejected(reading.rejected)
        with replacing(report) as file:
            file.write(page.html())


def _import_river() -> None:
    import_module("stream.analysis.compare.peers")


def _long_enough(histories: list[History]) -> list[History]:
    """The series whose later half holds a whole horizon."""
    needed = {}
    for history in histories:
        try:
            needed[history] = 2 * horizon_of(history)
        except HorizonError as error:
            raise UsageError(f"{history.name}: {error}") from None
    if kept := [history for history in histories if len(history.values) >= needed[history]]:
        return kept
    longest = max(histories, key=lambda history: len(history.values))
    raise UsageError(
        f"a comparison {needed[longest] // 2:,} steps ahead needs {needed[longest]:,} values of a "
        f"series, and the longest has {len(longest.values):,}; give a shorter --horizon"
    )


@contextmanager
def _progress() -> Iterator[Progress]:
    """A bar on a terminal, and otherwise a line of the log for each task."""
    if not sys.stderr.isatty():
        yield lambda task, done, total: log.info("Tuning %s (%d of %d)", task, done + 1, total)
        return
    name = bars.TextColumn("Tuning {task.description}", markup=False)
    columns = bars.BarColumn(), bars.MofNCompleteColumn(), bars.TimeElapsedColumn(), name
    with bars.Progress(*columns, console=terminal.console(stderr=True), transient=True) as bar:
        row = bar.add_task("")
        yield lambda task, done, total: bar.update(
            row, description=terminal.printable(task[:_LONGEST_TASK]), completed=done, total=total
        )


def _show(console: Console, comparison: Comparison, method: list[str], toml: str) -> None:
    """Into a file or a pipe, all but the config is written as comments, so the whole is one."""
    with console.capture() as capture:
        console.print("\n".join(method))
        for table in summary.tables(comparison):
            console.print(f"\n{table.heading}", style="bold")
            console.print(terminal.filled(table.texts, table.numbers, table.rows))
        console.print("\nThe winner, for `stepahead run --config FILE`:", style="bold")
    mark = "" if console.file.isatty() else "# "
    lines = [f"{mark}{line}".rstrip() for line in capture.get().splitlines()]
    console.file.write("\n".join([*lines, toml]))


def _page(files: list[Path], comparison: Comparison, method: list[str], toml: str) -> Report:
    page = Report(", ".join(file.name for file in files), "Models compared")
    page.add_text("Method", *method)
    for table in summary.tables(comparison):
        page.add_table(table.heading, [*table.texts, *table.numbers], table.rows)
    page.add_code("The winner as config", toml)
    best = [standing.spec for standing in comparison.standings if standing.spec][:_MODELS_DRAWN]
    for spec in best:
        for _, results in replayed(spec, comparison.histories):
            page.add(results)
    return page
