"""From rows of cells to readings. Each cell of values is a reading or is rejected."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from stream.engine.batch import NO_TIME, Observations
from stream.logs import vocabulary
from stream.logs.columns.cell_formats import CellFormats
from stream.logs.columns.roles import Roles
from stream.logs.columns.sample import Sample, text_of
from stream.logs.columns.value_columns import VALUE
from stream.logs.errors import listed, quoted
from stream.logs.readings import skipped_rows
from stream.logs.readings.catalogue import Catalogue
from stream.logs.readings.features import Columns, Features, present
from stream.logs.readings.labels import UNUSABLE, Labels
from stream.logs.readings.omitted_dates import OmittedDates
from stream.logs.tables.cells import FOOTNOTE
from stream.logs.tables.table import Condensed, Outline, Rows, column_of
from stream.messages import numbers, times
from stream.messages.fields import Fields
from stream.messages.instants import TimeFormat, Times
from stream.messages.rejection import Reason, Rejection, UnusableError
from stream.messages.values import NumberFormat

_ABSENT = -2
"""In place of a series, where a record lacks the field."""
_WIDE = {chr(ord(plain) + 0xFEE0): plain for plain in "0123456789+-.,"}
"""The full-width forms that East Asian keyboards type."""
_Item = TypeVar("_Item", bound=np.generic)


class Parsed(NamedTuple):
    """What some rows gave. Origins are line numbers."""

    readings: Observations
    rejections: list[Rejection]
    skipped: int


class _Cells(NamedTuple):
    """A row for each row and a column for each field. Only `usable` cells become readings."""

    series: NDArray[np.int32]
    value: NDArray[np.float64]
    usable: NDArray[np.bool_]


class Interpreter:
    def __init__(
        self,
        sample: Sample,
        roles: Roles,
        formats: CellFormats,
        fields: Fields,
        catalogue: Catalogue,
        features: Features,
    ) -> None:
        self._traits, self._where = sample.traits, sample.where
        self._columns = sample.columns
        self._roles, self._formats, self._fields = roles, formats, fields
        self._catalogue, self._features = catalogue, features
        optional = sample.traits.sparse and not fields.series
        self._labels = Labels(catalogue, sample.traits.titles, optional=optional)
        self._summaries = skipped_rows.Summaries(sample, roles.timing)
        self._omitted_dates = OmittedDates(sample, roles.timing)
        self._newest_first: bool | None = None
        self.has_local_times = False

    def outline(self) -> Outline | None:
        """How to condense the rows to come, if they are plain readings in settled columns."""
        roles, columns = self._roles, self._columns
        if not (roles.timing and roles.values) or roles.grid or roles.counts_rows or roles.units:
            return None
        settled = roles.known is None or roles.known.issuperset(columns)
        if self._features.names or self._omitted_dates or not settled:
            return None
        groups = roles.series, roles.timing.columns, roles.values
        labels, when, values = ([columns.index(name) for name in group] for group in groups)
        return Outline(len(columns), labels, when, values, self._formats.decimal)

    def parse(self, rows: Rows | Condensed) -> Parsed:
        if isinstance(rows, Condensed):
            return self._expanded(rows) or self.parse(rows.in_full())
        rejections = list(rows.broken)
        if self._roles.timing:
            rows, when = self._timed(rows, rejections)
        else:
            rows = self._untimed(rows)
            when = Times(np.zeros(len(rows.lines), np.int64), np.ones(len(rows.lines), np.bool_))
        names = self._features.names
        sample = Sample(rows.cells, self._traits, self._fields, self._where, features=names)
        self._roles.admit(sample, self._fields)
        self._formats.survey_numbers(values := self._value_columns(rows.cells))
        given = self._features.read(sample, list(self._roles.values)) if names else {}
        cells = self._cells(rows, values, present(given, len(rows.lines)), rejections)
        readings = self._readings(cells, rows.lines, when, given)
        rejections.sort(key=lambda rejection: rejection.origin)
        return Parsed(readings, rejections, rows.skipped)

    def _expanded(self, rows: Condensed) -> Parsed | None:
        """None if any row is to be rejected or skipped, for which the rows are needed in full."""
        roles, examples, repeats = self._roles, rows.examples, rows.repeats
        when = self._times(examples)[0]
        if (when.micros == NO_TIME).any() or self._summaries.among(examples).any():
            return None
        codes = self._labels.codes([examples[name] for name in roles.series], examples.height)
        by_field = [
            self._labels.series(codes, field, roles.alone and place == 0)
            for place, field in enumerate(roles.values.values())
        ]
        if ((series := np.column_stack(by_field)) == UNUSABLE).any():
            return None
        values = repeats.values
        for missing in self._formats.number_format.missing_numbers:
            values[values == missing] = np.nan
        cells = _Cells(series.take(repeats.label, axis=0), values, np.ones(values.shape, np.bool_))
        when = Times(when.micros.take(repeats.time), when.local.take(repeats.time))
        return Parsed(self._readings(cells, rows.lines, when, {}), [], 0)

    def _times(self, cells: pl.DataFrame) -> tuple[Times, pl.Series, TimeFormat]:
        """The rows' times, with the column and the format that they were read from."""
        assert self._roles.timing
        column = self._roles.timing.of(cells)
        format = self._formats.of_times(column) if len(column) else TimeFormat()
        when = times.parse(column, format)
        if (offset := self._roles.timing.offset) is not None:
            when = Times(when.micros - offset * when.local, np.zeros_like(when.local))
        return when, column, format

    def _timed(self, rows: Rows, rejections: list[Rejection]) -> tuple[Rows, Times]:
        """The rows whose time can be read, and their times."""
        rows = replace(rows, cells=self._omitted_dates.filled(rows.cells))
        if (sums := self._summaries.among(rows.cells)).any():
            rows = _only(rows, ~sums, int(sums.sum()))
        when, column, format = self._times(rows.cells)
        unread = when.micros == NO_TIME
        if not unread.any():
            return rows, when
        stays, skipped = np.ones_like(unread), 0
        if not self._traits.sparse:
            stays, skipped = skipped_rows.without(rows, unread, self._where)
        bad = np.flatnonzero(unread & stays)
        for row, cell in zip(bad.tolist(), column.gather(bad).cast(pl.String), strict=True):
            rejections.append(_rejected(rows, row, "bad_time", times.explain(cell, format)))
        return _only(rows, ~unread, skipped), Times(when.micros[~unread], when.local[~unread])

    def _untimed(self, rows: Rows) -> Rows:
        """The rows of a table with no time, without those of totals, rules and headers.

        No unread time gives those away, so a row is suspect if it has no number, or a total.
        """
        cells, roles = rows.cells, self._roles
        if self._traits.sparse or not cells.height:
            return rows
        digits = pl.col(list(roles.values) or cells.columns).cast(pl.String).str.contains(r"^\W*\d")
        suspects = ~cells.select(pl.any_horizontal(digits).fill_null(False)).to_series().to_numpy()
        totals = skipped_rows.matching(cells.to_series(), vocabulary.TOTAL)
        # A series may be called Total, but then it has more rows than the last.
        if cells.columns[0] not in roles.series or not totals[:-1].any():
            suspects |= totals
        if not suspects.any():
            return rows
        stays, skipped = skipped_rows.without(rows, suspects, self._where)
        if cells.width == 1:
            # An empty line is no row, but "" is how a lone missing value is written.
            stays |= (cells.to_series() == "").fill_null(False).to_numpy()
        return _only(rows, stays, skipped)

    def _cells(
        self,
        rows: Rows,
        columns: list[pl.Series],
        featured: NDArray[np.bool_],
        rejections: list[Rejection],
    ) -> _Cells:
        """The series and the value of each cell. Those that are unusable go to `rejections`.

        A record that is `featured` but lacks every value gets empty ones, and so may be a plan.
        """
        roles, height = self._roles, len(rows.lines)
        fields = {VALUE: VALUE} if roles.counts_rows else roles.values
        format = self._formats.number_format
        lacking = np.full(height, self._traits.sparse)
        for column in columns if self._traits.sparse else ():
            lacking &= column.is_null().to_numpy()
        codes = self._labels.codes([column_of(rows.cells, name) for name in roles.series], height)
        shape = height, len(fields)
        cells = _Cells(np.full(shape, _ABSENT, np.int32), np.empty(shape), np.ones(shape, np.bool_))
        for place, (column, field) in enumerate(zip(columns, fields.values(), strict=True)):
            series, usable = cells.series[:, place], cells.usable[:, place]
            alone = roles.alone and (place == 0 or roles.grid is not None)
            cells.value[:, place], bad = _numbers(column, format)
            if self._traits.sparse:
                usable[:] = column.is_not_null().to_numpy() | (lacking & featured)
                series[usable] = self._labels.series(codes[usable], field, alone)
            else:
                series[:] = self._labels.series(codes, field, alone)
            for row in np.flatnonzero(bad | (series == UNUSABLE)).tolist():
                detail = f"column {quoted(column.name)}: {numbers.explain(column[row], format)}"
                rejections.append(self._unusable(rows, row, (codes[row], field, alone), detail))
                usable[row] = False
        if self._traits.sparse:
            rejections += self._valueless(rows, lacking & ~(featured & bool(columns)))
        return cells

    def _value_columns(self, cells: pl.DataFrame) -> list[pl.Series]:
        if self._roles.counts_rows:
            return [pl.Series(VALUE, np.ones(cells.height))]
        units = self._roles.units
        columns = (column_of(cells, name) for name in self._roles.values)
        return [
            text_of(c).str.strip_suffix(units[c.name]) if c.name in units else c for c in columns
        ]

    def _unusable(self, rows: Rows, row: int, label: tuple[int, str, bool], why: str) -> Rejection:
        try:
            number = self._labels.number(*label)
        except UnusableError as error:
            return _rejected(rows, row, error.reason, error.detail)
        return _rejected(rows, row, "bad_value", why, self._catalogue.name(number))

    def _valueless(self, rows: Rows, lacking: NDArray[np.bool_]) -> Iterator[Rejection]:
        wanted = listed(list(self._fields.value or self._roles.values))
        detail = f"no field {wanted} among {listed(rows.cells.columns)}; name one with --value"
        return (
            _rejected(rows, row, "no_value", detail) for row in np.flatnonzero(lacking).tolist()
        )

    def _readings(
        self, cells: _Cells, lines: NDArray[np.int64], when: Times, features: Columns
    ) -> Observations:
        roles, width = self._roles, cells.usable.shape[1]
        kept = slice(None) if cells.usable.all() else cells.usable.ravel()

        def spread(of_rows: NDArray[_Item]) -> NDArray[_Item]:
            return (of_rows if width == 1 else of_rows.repeat(width))[kept]

        series = cells.series.ravel()[kept]
        if roles.timing or roles.grid:
            grid = roles.grid
            time = grid.times(when.micros).ravel()[kept] if grid else spread(when.micros)
            time = self._in_utc(series, time, spread(when.local))
        else:
            # A value that is rejected has still taken its step.
            named = cells.series >= 0
            time = self._catalogue.count_steps(cells.series[named])[cells.usable[named]]
        value = cells.value.ravel()[kept]
        given = {name: spread(column) for name, column in features.items()}
        return Observations(self._catalogue.names, series, time, value, spread(lines), given)

    def _in_utc(
        self, series: NDArray[np.int32], time: NDArray[np.int64], local: NDArray[np.bool_]
    ) -> NDArray[np.int64]:
        if not local.any():
            return time
        self.has_local_times = True
        if self._newest_first is None:
            self._newest_first = bool(np.sign(np.diff(time)).sum() < 0)
        rows = slice(None) if local.all() else local
        time = time.copy()
        time[rows] = self._catalogue.to_utc(series[rows], time[rows], self._newest_first)
        return time


def _numbers(column: pl.Series, format: NumberFormat) -> numbers.Numbers:
    """The column's numbers, also with a footnote's mark, a sign set apart or wide digits."""
    found = numbers.parse(column, format)
    if column.dtype == pl.String and found.bad.any():
        rows = np.flatnonzero(found.bad)
        bare = text_of(column.gather(rows)).str.replace_many(_WIDE)
        bare = bare.str.replace(rf"(\d){FOOTNOTE}", "${1}")
        bare = bare.str.replace(r"^([-+]) +(\d)", "${1}${2}")
        found.values[rows], found.bad[rows] = numbers.parse(bare, format)
    return found


def _only(rows: Rows, kept: NDArray[np.bool_], skipped: int) -> Rows:
    cells = rows.cells.filter(kept)
    return replace(rows, cells=cells, lines=rows.lines[kept], skipped=rows.skipped + skipped)


def _rejected(
    rows: Rows, row: int, reason: Reason, detail: str, series: str | None = None
) -> Rejection:
    line = int(rows.lines[row])
    return Rejection(reason, detail, line, rows.payload(line), series)
