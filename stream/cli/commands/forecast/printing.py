"""A forecast's tables for a terminal."""

from typing import TYPE_CHECKING

import polars as pl

from stream.cli import terminal
from stream.cli.terminal import printable
from stream.planning import legible
from stream.planning.tables import Tables

if TYPE_CHECKING:
    from rich.console import Console


def show(console: "Console", tables: Tables, top: int) -> None:
    """At most `top` rows of each table, and of the forecast only whole series if any fits."""
    top = top or tables.forecast.height
    for name, table in tables.named.items():
        shown = table.head(_whole_series(table, top) if name == "forecast" else top)
        console.print(legible.heading(tables, name), style="bold")
        _show_table(console, legible.texts(shown, tables))
        if shown.height < table.height:
            rest = f"The first {shown.height:,} of {table.height:,} rows; --top 0 shows all."
            console.print(rest, style="dim")
        if legend := legible.legend(tables, name):
            console.print(legend, style="dim")
        if name != "accuracy":
            console.print()


def _whole_series(forecast: pl.DataFrame, top: int) -> int:
    """The most rows, up to `top`, that end with a series' last step; else `top`."""
    if forecast.height <= top:
        return top
    starts = (forecast["step"].head(top + 1) == 1).arg_true()
    return starts[-1] or top


def _show_table(console: "Console", texts: pl.DataFrame) -> None:
    table = terminal.table([], [])
    for name in texts.columns:
        is_text = name in legible.TEXTS
        table.add_column(name, justify="left" if is_text else "right", overflow="fold")
    for row in texts.iter_rows():
        table.add_row(*map(printable, row))
    terminal.show(console, table)
