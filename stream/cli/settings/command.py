"""How a function becomes a command that takes groups of flags."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from stream.cli.help import with_default
from stream.cli.settings.config import Config
from stream.cli.settings.flag import Flag, Group

Files = Annotated[
    list[Path],
    typer.Argument(
        metavar="FILE",
        readable=False,
        show_default=False,
        help="One log, in one file or several: CSV, JSON, Parquet, xlsx and more. `-` is stdin.",
    ),
]


GENERAL = Group(
    "General",
    Flag("config", "PATH", "A TOML file of settings, named as these flags are."),
    Flag("log_format", "plain|json", "How the log on stderr is written.", "plain"),
    Flag("log_level", "LEVEL", "The least that is logged: debug, info, warning or error.", "info"),
)

Command = Callable[..., None]


def command(*groups: Group, service: bool = False) -> Callable[[Command], Command]:
    """Give a command these flags. Its first parameter gets a `Config`; the others are typer's.

    A `service` runs until it is stopped, so its log lines carry the time.
    """
    flags = [(group.title, flag) for group in (*groups, GENERAL) for flag in group.flags]

    def decorate(function: Command) -> Command:
        @functools.wraps(function)
        def invoke(**arguments: Any) -> None:
            given = {flag.key: arguments.pop(flag.key, None) for _, flag in flags}
            config = Config([flag for _, flag in flags], given)
            config.start_logging(timed=service)
            function(config, **arguments)

        _, *own = inspect.signature(function).parameters.values()
        shared = [_parameter(title, flag) for title, flag in flags if not flag.secret]
        vars(invoke)["__signature__"] = inspect.Signature([*own, *shared])
        vars(invoke)["flags"] = [flag for _, flag in flags]
        invoke.__annotations__ = {each.name: each.annotation for each in [*own, *shared]}
        return invoke

    return decorate


def _parameter(title: str, flag: Flag) -> inspect.Parameter:
    """Every flag defaults to None, so that one left out yields to the variable and the file."""
    switch = flag.metavar is None
    option = typer.Option(
        flag.option,
        metavar=flag.metavar,
        help=with_default(flag.help, flag.default),
        show_default=False,
        rich_help_panel=title,
    )
    kind = bool | None if switch else list[str] | None if flag.repeatable else str | None
    annotation: Any = Annotated[kind, option]
    return inspect.Parameter(
        flag.key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )
