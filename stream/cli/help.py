"""Makes `--help` say everything one way, with no Python types."""

from typing import Any

from typer.core import TyperArgument, TyperCommand, TyperGroup


class _Plain:
    def format_help(self: Any, context: Any, formatter: Any) -> None:
        for parameter in self.get_params(context):
            _reword(parameter)
        super().format_help(context, formatter)  # type: ignore[misc]


class PlainCommand(_Plain, TyperCommand):
    pass


class PlainGroup(_Plain, TyperGroup):
    pass


def with_default(text: str, default: object) -> str:
    return f"{text} Default: `{default}`." if default else text


def _reword(parameter: Any) -> None:
    """The parser ends with the help, so nothing is checked against the limits that go here."""
    is_switch = getattr(parameter, "is_flag", False)
    if is_switch or isinstance(parameter, TyperArgument):
        parameter.display_type_rich = lambda ctx: None
    elif parameter.show_default:
        parameter.help = with_default(parameter.help, parameter.default)
    parameter.show_default, parameter.min, parameter.max = False, None, None
