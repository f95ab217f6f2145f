"""`stepahead inspect`: the shape of each series in a log, or how a topic would be read."""

from pathlib import Path
from typing import Annotated

import typer

from stream.cli import flags
from stream.cli.errors import UsageError
from stream.cli.flags.files import count, inputs, path
from stream.cli.outputs import check_outputs
from stream.cli.settings.command import command
from stream.cli.settings.config import Config
from stream.cli.settings.flag import Flag, Group

DETAIL = 3
_SHOWN = Group("What to show")
_TOPIC = Group(
    "Kafka", Flag("input", "TOPIC", "A topic to look at, in place of a file.", repeatable=True)
)
_FILES = inputs("Several files are read as one; `-` is stdin. For a topic, give `--input` instead.")
_ONLY = typer.Option(
    metavar="GLOB", help="Look only at the series whose names match.", rich_help_panel=_SHOWN.title
)
_DETAIL = f"The most series to show in full. Default: `{DETAIL}`, but none of a topic."


@command(
    _SHOWN,
    _TOPIC,
    flags.BROKERS,
    flags.FIELDS,
    flags.FEATURES,
    flags.TIME,
    flags.FILES,
    flags.SECURITY,
    flags.REGISTRY,
)
def inspect(
    config: Config,
    files: Annotated[list[Path] | None, _FILES] = None,
    only: Annotated[str, _ONLY] = "*",
    detail: Annotated[int | None, count(_DETAIL, _SHOWN, most=100)] = None,
    lags: Annotated[int, count("Lags of the autocorrelation.", _SHOWN, least=1, most=1000)] = 16,
    sample: Annotated[
        int, count("How many of a topic's latest records to read.", _TOPIC, least=1, most=10**6)
    ] = 20_000,
    report: Annotated[Path | None, path("Write an HTML page that opens offline.", _SHOWN)] = None,
) -> None:
    """Show a file's step, gaps, trend, periods and autocorrelation, or how a topic would be read.

    For a file: `stepahead inspect sensors.csv --only 'pump-7*' --report pump.html`

    For a topic: `stepahead inspect --input sensors`. That shows its format, fields and series, and
    the `run` command that suits it. It writes nothing to Kafka.
    """
    if not (files or "input" in config):
        raise UsageError("name the FILE to inspect, or a topic with --input")
    check_outputs({"--report": report}, [*(files or ()), *config.files])

    from stream.cli.commands.inspect import work

    if files:
        work.run(config, files, work.View(only, DETAIL if detail is None else detail, lags, report))
    else:
        from stream.cli.commands.inspect import topic

        topic.run(config, sample, work.View(only, detail or 0, lags, report))
