"""`stepahead inspect`: the shape of each series in a log."""

from pathlib import Path
from typing import Annotated

import typer

from stream.cli import flags
from stream.cli.outputs import check_outputs
from stream.cli.settings.command import Files, command
from stream.cli.settings.config import Config


@command(flags.FEATURES, flags.TIME, flags.FIELDS, flags.FILES)
def inspect(
    config: Config,
    files: Files,
    only: Annotated[
        str, typer.Option(metavar="GLOB", help="Look only at the series whose names match.")
    ] = "*",
    detail: Annotated[
        int, typer.Option(metavar="COUNT", min=0, max=100, help="The most series to show in full.")
    ] = 3,
    lags: Annotated[
        int, typer.Option(metavar="COUNT", min=1, max=1000, help="Lags of the ACF and PACF.")
    ] = 16,
    report: Annotated[
        Path | None,
        typer.Option(metavar="PATH", readable=False, help="Write an HTML page that opens offline."),
    ] = None,
) -> None:
    """Show a log's step, gaps, trend, periods, ACF and PACF, and the ARIMA orders that suit it.

    For example: `stepahead inspect sensors.csv --only 'pump-7*' --report pump.html`
    """
    check_outputs({"--report": report}, [*files, *config.files])

    from stream.cli.commands.inspect import work

    work.run(config, files, only, detail, lags, report)
