"""Whole columns of values: a survey decides the decimal mark, and `parse` reads with it."""

import math
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from stream.messages import limits, values
from stream.messages.fields import DecimalMark, Fields
from stream.messages.rejection import AmbiguousError, UnusableError, quoted
from stream.messages.values import NUMBER, THOUSANDS, NumberFormat

_CONVINCING = 20
"""The lead in numbers by which one decimal mark settles the matter."""


class Numbers(NamedTuple):
    """A value is NaN where it is missing, and also where it is `bad`."""

    values: NDArray[np.float64]
    bad: NDArray[np.bool_]


class NumberSurvey:
    """Looks at columns, chunk by chunk, for numbers that only one decimal mark can explain."""

    def __init__(self, fields: Fields) -> None:
        self._fields = fields
        self._only: dict[DecimalMark, int] = {".": 0, ",": 0}
        self._doubtful: str | None = None

    @property
    def settled(self) -> bool:
        """Whether more rows need not be shown."""
        return bool(self._fields.decimal) or abs(self._only["."] - self._only[","]) >= _CONVINCING

    @property
    def has_evidence(self) -> bool:
        """Whether the numbers so far favour one mark."""
        return self._only["."] != self._only[","]

    def add(self, column: pl.Series) -> None:
        if column.dtype != pl.String or self._fields.decimal:
            return
        marked = column.filter(column.str.contains("[.,]")).str.strip_chars(" \t$€£¥₹%−-()")
        point, comma = _spells(marked, "."), _spells(marked, ",")
        self._only["."] += int((point & ~comma).sum())
        self._only[","] += int((comma & ~point).sum())
        doubtful = marked.filter(point & comma & marked.str.contains(",", literal=True))
        self._doubtful = self._doubtful or next(iter(doubtful), None)

    def format(self, likely: DecimalMark | None = None) -> NumberFormat:
        """The format, or `AmbiguousError`. `likely` settles a column of numbers like 1,234."""
        point, comma = self._only["."], self._only[","]
        if point != comma:
            return NumberFormat.given(self._fields, "." if point > comma else ",")
        if self._doubtful and not likely:
            raise AmbiguousError(
                f"the comma in {quoted(self._doubtful)} could be a decimal or a thousands mark; "
                "pass --decimal , or --decimal ."
            )
        return NumberFormat.given(self._fields, likely if self._doubtful else ".")


def parse(column: pl.Series, format: NumberFormat) -> Numbers:
    """What `values.read` makes of each cell, for a column of text or of any numeric type."""
    if column.dtype.is_numeric() or column.dtype == pl.Null:
        numbers = _floats(column)
    elif column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Object):
        numbers = np.where(column.is_null().to_numpy(), math.nan, math.inf)
    else:
        numbers = _from_text(column.cast(pl.String), format)
    bad = np.isinf(numbers)
    numbers[bad] = math.nan
    for missing in format.missing_numbers:
        numbers[numbers == missing] = math.nan
    return Numbers(numbers, bad)


def share(column: pl.Series, fields: Fields) -> float:
    """The part of a sample's cells, missing ones aside, that are numbers with either mark."""
    point, comma = (parse(column, NumberFormat.given(fields, mark)) for mark in THOUSANDS)
    numbers = int(np.sum(~np.isnan(point.values) | ~np.isnan(comma.values)))
    return numbers / max(numbers + int(np.sum(point.bad & comma.bad)), 1)


def explain(cell: object, format: NumberFormat) -> str:
    """Why a cell is `bad`."""
    try:
        values.read(cell, format)
    except UnusableError as error:
        return error.detail
    return f"{quoted(cell)} is not a number"


def _from_text(column: pl.Series, format: NumberFormat) -> NDArray[np.float64]:
    """Infinite where a cell is bad. Each pass takes what the faster one before it has left."""
    numbers = np.full(len(column), math.nan) if format.decimal == "," else _floats(column)
    rows = np.flatnonzero(~np.isfinite(numbers))
    if len(rows) and format.decimal:
        rest = column.gather(rows)
        bare = rest.str.replace_all(THOUSANDS[format.decimal], "").str.replace(
            ",", ".", literal=True
        )
        numbers[rows] = np.where(_spells(rest, format.decimal).to_numpy(), _floats(bare), math.nan)
        rows = rows[~np.isfinite(numbers[rows])]
    if len(rows):
        cells = column.gather(rows).to_list()
        known = {cell: _read_or_infinite(cell, format) for cell in set(cells)}
        numbers[rows] = [known[cell] for cell in cells]
    numbers[(column.str.len_bytes() > limits.NUMBER_LENGTH).arg_true().to_numpy()] = math.inf
    return numbers


def _floats(column: pl.Series) -> NDArray[np.float64]:
    floats: NDArray[np.float64] = column.cast(pl.Float64, strict=False).to_numpy()
    return floats + 0.0


def _spells(column: pl.Series, mark: DecimalMark) -> pl.Series:
    return column.str.contains(f"^(?:{NUMBER[mark]})$").fill_null(False)


def _read_or_infinite(cell: str | None, format: NumberFormat) -> float:
    try:
        return values.read(cell, format)
    except UnusableError:
        return math.inf
