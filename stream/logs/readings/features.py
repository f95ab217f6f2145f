"""The cells of features, as numbers and words. One that cannot be read only counts as absent."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from stream.logs.columns.cell_formats import CellFormats
from stream.logs.columns.sample import Sample
from stream.messages import features, numbers
from stream.messages.fields import DecimalMark, Fields
from stream.messages.values import NumberFormat

Columns = dict[str, NDArray[Any]]

_ABSENT = np.array(None)
_UNIT = re.compile(r"(?<=\d)\s?°\w?$")


class Features:
    def __init__(self, names: Sequence[str], fields: Fields, formats: CellFormats) -> None:
        self.names = names
        self.found: set[str] = set()
        """The features that the table has had a column for."""
        self._fields, self._formats = fields, formats
        self._survey = numbers.NumberSurvey(fields)

    def read(self, sample: Sample, forecast: Sequence[str]) -> Columns:
        """A column for each feature. One that is itself `forecast` would give its value away."""
        given = {f: sample.cells[n] for f, n in sample.features.items() if n not in forecast}
        self.found.update(sample.features)
        format = NumberFormat.given(self._fields, self._mark(sample, list(given.values())))
        absent = np.full(sample.cells.height, np.nan)
        return {
            name: _read(given[name], format) if name in given else absent for name in self.names
        }

    def _mark(self, sample: Sample, columns: list[pl.Series]) -> DecimalMark:
        """The features' own decimal mark, or else that of the values, or else the usual one."""
        for column in () if self._survey.settled else columns:
            self._survey.add(column)
        if self._survey.has_evidence:
            return self._survey.format().decimal or "."
        return self._formats.decimal or ("," if sample.traits.delimiter == ";" else ".")


def present(columns: Columns, height: int) -> NDArray[np.bool_]:
    """Which rows have any feature."""
    found = np.zeros(height, np.bool_)
    for column in columns.values():
        found |= (column != _ABSENT) if column.dtype == object else ~np.isnan(column)
    return found


def joined(parts: Sequence[Columns]) -> Columns:
    return {name: _joined([part[name] for part in parts]) for name in parts[0]}


def _read(column: pl.Series, format: NumberFormat) -> NDArray[Any]:
    if column.dtype.is_numeric():
        return numbers.parse(column, format).values
    text = column.cast(pl.String)
    found = numbers.parse(text, format).values
    rest = np.flatnonzero(np.isnan(found))
    cells = text.gather(rest).to_list()
    meaning = {cell: features.read(cell and _UNIT.sub("", cell), format) for cell in set(cells)}
    if any(isinstance(each, str) for each in meaning.values()):
        found = found.astype(object)
    found[rest] = np.array([meaning[cell] for cell in cells], found.dtype)
    return found


def _joined(parts: list[NDArray[Any]]) -> NDArray[Any]:
    if any(part.dtype == object for part in parts):
        parts = [part if part.dtype == object else _as_objects(part) for part in parts]
    return np.concatenate(parts)


def _as_objects(numbers: NDArray[np.float64]) -> NDArray[Any]:
    objects = numbers.astype(object)
    objects[np.isnan(numbers)] = None
    return objects
