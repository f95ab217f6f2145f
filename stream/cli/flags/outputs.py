"""The flags for the files of a run over a log. They are no settings, so no config file has them."""

from pathlib import Path
from typing import Annotated

import typer

_PANEL = "Outputs"


def path(help: str) -> object:
    return typer.Option(metavar="PATH", help=help, readable=False, rich_help_panel=_PANEL)


def count(help: str) -> object:
    return typer.Option(metavar="COUNT", min=0, help=help, rich_help_panel=_PANEL)


def _switch(flag: str, help: str) -> object:
    return typer.Option(flag, help=help, rich_help_panel=_PANEL)


Rejected = Annotated[
    Path | None, path("Write what could not be used, and why: `.jsonl` or `.csv`.")
]
State = Annotated[
    Path | None, path("Resume from this file, with its settings, if it exists; then save it.")
]
Flush = Annotated[
    bool, _switch("--flush", "No more follows, so release held readings and close open steps.")
]
ForgetSettings = Annotated[
    bool,
    _switch(
        "--forget-settings",
        "With `--state`: use only the settings given now, and none of the state's.",
    ),
]
