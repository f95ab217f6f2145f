"""The files that a command reads and writes. They are no settings, so no config file has them."""

from pathlib import Path
from typing import Annotated

import typer

from stream.cli.settings.flag import Group

OUTPUTS = Group("Outputs")
RESUMING = Group("From one run to the next")
TOP = 60
"""The rows of a printed table, unless `--top` says otherwise."""


def inputs(help: str) -> object:
    return typer.Argument(metavar="FILE", readable=False, show_default=False, help=help)


def path(help: str, group: Group = OUTPUTS) -> object:
    return typer.Option(metavar="PATH", help=help, readable=False, rich_help_panel=group.title)


def count(help: str, group: Group = OUTPUTS, least: int = 0, most: int | None = None) -> object:
    return typer.Option(
        metavar="COUNT", min=least, max=most, help=help, rich_help_panel=group.title
    )


def _switch(flag: str, help: str) -> object:
    return typer.Option(flag, help=help, rich_help_panel=RESUMING.title)


Files = Annotated[
    list[Path],
    inputs("CSV, JSON, Parquet, xlsx and more. Several files are read as one; `-` is stdin."),
]
Rejected = Annotated[
    Path | None, path("Write the rows that could not be used, and why: `.jsonl` or `.csv`.")
]
State = Annotated[
    Path | None,
    path(
        "Keep what is learned in this file. If it exists, go on from it, with its settings.",
        RESUMING,
    ),
]
Flush = Annotated[
    bool, _switch("--flush", "No more data follows, so release held readings and close open steps.")
]
ForgetSettings = Annotated[
    bool, _switch("--forget-settings", "Use only the settings given now, and none of the state's.")
]
