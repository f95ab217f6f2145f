"""`stepahead inspect`: the shape of each series in a log, or how a topic would be read."""

from pathlib import Path
from typing import Annotated

import typer

from stream.cli import flags
from stream.cli.errors import UsageError
from stream.cli.flags.reading import REGISTRY
from stream.cli.help import with_default
from stream.cli.outputs import check_outputs
from stream.cli.settings.command import command
from stream.cli.settings.config import Config
from stream.cli.settings.flag import Flag, Group

DETAIL = 3
TOPIC = Group("Kafka", Flag("input", "TOPIC", "A topic to look at, in place of a log.", None, True))


@command(flags.FEATURES, flags.TIME, flags.FIELDS, flags.FILES, TOPIC, flags.CONNECTION, REGISTRY)
def inspect(
    config: Config,
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[FILE]...",
            readable=False,
            show_default=False,
            help="One log, in one file or several. `-` is stdin.",
        ),
    ] = None,
    only: Annotated[
        str, typer.Option(metavar="GLOB", help="Look only at the series whose names match.")
    ] = "*",
    detail: Annotated[
        int | None,
        typer.Option(
            metavar="COUNT",
            min=0,
            max=100,
            help=with_default("The most series to show in full; of a topic, none.", str(DETAIL)),
        ),
    ] = None,
    lags: Annotated[
        int, typer.Option(metavar="COUNT", min=1, max=1000, help="Lags of the ACF and PACF.")
    ] = 16,
    sample: Annotated[
        int,
        typer.Option(
            metavar="COUNT", min=1, max=10**6, help="How many of a topic's latest records to read."
        ),
    ] = 20_000,
    report: Annotated[
        Path | None,
        typer.Option(metavar="PATH", readable=False, help="Write an HTML page that opens offline."),
    ] = None,
) -> None:
    """Show a log's step, gaps, trend, periods, ACF and PACF, or how a topic would be read.

    For a log: `stepahead inspect sensors.csv --only 'pump-7*' --report pump.html`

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
