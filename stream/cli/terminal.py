"""Text and tables for a terminal, in which a user's names and values stay plain text."""

import math
import re
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.console import Console
    from rich.table import Table

# Control characters, line and direction overrides, and the surrogates of undecodable file names.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
# A pipe has no width, and a table that is cut or wrapped there is no use to `grep`.
_PIPE_WIDTH = 2000
_FOUR_DIGITS, _TOO_LONG_TO_READ = 999.95, 1e12


def printable(text: str) -> str:
    r"""Spell out whatever could move the cursor or forge a line.

    >>> print(printable("pump\x1b[2J\n7"))
    pump\x1b[2J\n7
    """
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def figure(number: float | None) -> str:
    """A number to about four significant digits, or a dash for none.

    >>> [figure(x) for x in (0.012345, 31.0, 123456.7, 1e15, None)]
    ['0.01235', '31', '123,457', '1e+15', '-']
    """
    if number is None or math.isnan(number):
        return "-"
    return f"{number:,.0f}" if _FOUR_DIGITS <= abs(number) < _TOO_LONG_TO_READ else f"{number:.4g}"


def counted(count: int, noun: str) -> str:
    """
    >>> counted(1, "reading"), counted(1200, "reading")
    ('1 reading', '1,200 readings')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def console(stderr: bool = False) -> "Console":
    """A console that reads no markup in strings. Style with `rich.text.Text`."""
    from rich.console import Console

    class PipeAware(Console):
        def on_broken_pipe(self) -> None:
            raise BrokenPipeError

    width = None if (sys.stderr if stderr else sys.stdout).isatty() else _PIPE_WIDTH
    return PipeAware(stderr=stderr, width=width, markup=False, emoji=False, highlight=False)


def table(text: list[str], numbers: list[str]) -> "Table":
    """An empty table with these columns of text, and then these of numbers."""
    from rich import box
    from rich.table import Table

    result = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in text:
        result.add_column(heading, overflow="fold")
    for heading in numbers:
        result.add_column(heading, justify="right", no_wrap=True)
    return result


def filled(text: list[str], numbers: list[str], rows: Iterable[Iterable[Any]]) -> "Table":
    """A table of these rows, whose cells are text or numbers."""
    result = table(text, numbers)
    for row in rows:
        result.add_row(*(printable(x) if isinstance(x, str) else figure(x) for x in row))
    return result


def show(console: "Console", table: "Table") -> None:
    """Print a table without the spaces that rich pads its last column with."""
    if console.is_terminal:
        return console.print(table)
    for line in console.render_lines(table, pad=False):
        console.out("".join(segment.text for segment in line).rstrip())
    return None
