"""Makes `--help` say everything one way, with no Python types."""

import re
from typing import Any

from typer.core import TyperArgument, TyperCommand, TyperGroup

GENERAL = "General"
"""The title of the last panel, which has `--help` itself."""


class _Plain:
    def format_help(self: Any, context: Any, formatter: Any) -> None:
        for parameter in self.get_params(context):
            _reword(parameter)
        super().format_help(context, formatter)  # type: ignore[misc]


class PlainCommand(_Plain, TyperCommand):
    def get_help_option(self, context: Any) -> Any:
        option: Any = super().get_help_option(context)
        option.rich_help_panel = GENERAL
        return option

    def collect_usage_pieces(self, context: Any) -> list[str]:
        """Typer would put a required argument in braces."""
        return [re.sub("[{}]", "", piece) for piece in super().collect_usage_pieces(context)]


class PlainGroup(_Plain, TyperGroup):
    pass


def with_default(text: str, default: object) -> str:
    """A default that is no value, such as "detected", is written likewise in the text itself."""
    return f"{text} Default: `{default}`." if default else text


def _reword(parameter: Any) -> None:
    """The parser ends with the help, so nothing is checked against the limits that go here."""
    is_switch = getattr(parameter, "is_flag", False)
    if is_switch or isinstance(parameter, TyperArgument):
        parameter.display_type_rich = lambda ctx: None
    elif parameter.show_default:
        parameter.help = with_default(parameter.help, parameter.default)
    parameter.show_default, parameter.min, parameter.max = False, None, None
