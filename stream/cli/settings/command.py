"""How a function becomes a command that takes groups of flags."""

import functools
import inspect
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer

from stream.cli.help import GENERAL, with_default
from stream.cli.settings.config import Config
from stream.cli.settings.flag import Flag, Group

_GENERAL = Group(
    GENERAL,
    Flag("config", "PATH", "A TOML file of settings, whose keys are named as these flags are."),
    Flag("log_format", "plain|json", "How messages on stderr are written.", "plain"),
    Flag("log_level", "LEVEL", "Which messages to show: debug, info, warning or error.", "info"),
)

Command = Callable[..., None]


def command(*groups: Group, service: bool = False) -> Callable[[Command], Command]:
    """Give a command these flags. Its first parameter gets a `Config`; the others are typer's.

    `--help` shows the groups in this order. One of the function's own options joins a group by
    naming its title as the panel. A `service` runs until it is stopped, so its log has times.
    """
    groups = (*groups, _GENERAL)
    flags = [flag for group in groups for flag in group.flags]

    def decorate(function: Command) -> Command:
        @functools.wraps(function)
        def invoke(**arguments: Any) -> None:
            given = {flag.key: arguments.pop(flag.key, None) for flag in flags}
            config = Config(flags, given)
            config.start_logging(timed=service)
            function(config, **arguments)

        parameters = _parameters(function, groups)
        vars(invoke).update(__signature__=inspect.Signature(parameters), flags=flags)
        invoke.__annotations__ = {each.name: each.annotation for each in parameters}
        return invoke

    return decorate


def _parameters(function: Command, groups: Sequence[Group]) -> list[inspect.Parameter]:
    """Those that typer is to see, in the order of the help."""
    _, *own = inspect.signature(function).parameters.values()
    shared = [_parameter(g.title, flag) for g in groups for flag in g.flags if not flag.secret]
    panels = [None, *(group.title for group in groups)]
    return sorted(
        [*shared, *(each.replace(kind=each.KEYWORD_ONLY) for each in own)],
        key=lambda each: panels.index(each.annotation.__metadata__[0].rich_help_panel),
    )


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
