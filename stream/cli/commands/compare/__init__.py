"""`stepahead compare`: which model suits a log, as config."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from stream.cli import flags
from stream.cli.flags.files import Files, count, path
from stream.cli.outputs import check_outputs
from stream.cli.settings.command import command
from stream.cli.settings.config import Config
from stream.cli.settings.flag import Flag, Group

CANDIDATES = Group(
    "Comparing",
    Flag(
        "model",
        "SPEC",
        "Compare only this model, tuning what the spec leaves out. Repeat it for several.",
        repeatable=True,
        separator=" ",
    ),
    Flag("horizon", "LENGTH", "Rank by the error over this many steps, or a duration.", "1"),
    *flags.MODELS.only("min", "max").flags,
)


class Metric(StrEnum):
    MAE = "mae"
    RMSE = "rmse"


@command(CANDIDATES, flags.OUTPUTS, flags.FIELDS, flags.FEATURES, flags.TIME, flags.FILES)
def compare(
    config: Config,
    files: Files,
    metric: Annotated[
        Metric,
        typer.Option(
            metavar="mae|rmse",
            help="The error to rank by. Use rmse where the mean matters.",
            rich_help_panel=CANDIDATES.title,
        ),
    ] = Metric.MAE,
    points: Annotated[
        int, count("The most values to use, over all series.", CANDIDATES, least=100)
    ] = 200_000,
    river: Annotated[
        bool,
        typer.Option(
            help="Also score River's HoltWinters and SNARIMAX, as baselines. Default: yes.",
            rich_help_panel=CANDIDATES.title,
        ),
    ] = True,
    report: Annotated[Path | None, path("Write an HTML page that opens offline.")] = None,
) -> None:
    """Rank models on your own data, tune them, and print the winner as config.

    Models are tuned on the earlier half of each series and ranked on the later half.
    Sent to a file, the output is a config: `stepahead compare sales.csv > stepahead.toml`
    """
    check_outputs({"--report": report}, [*files, *config.files])

    from stream.cli.commands.compare import work

    work.run(config, files, metric.value, points, river, report)
