"""How a table writes its times and numbers, decided from as much of it as it takes."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import msgspec
import polars as pl

from stream.logs.columns.roles import Roles
from stream.logs.columns.sample import Sample, text_of
from stream.logs.errors import LogError, listed, quoted
from stream.logs.recipes import Recipe
from stream.logs.tables.cells import Kind
from stream.messages.fields import DateOrder, DecimalMark, Fields
from stream.messages.instants import TimeFormat
from stream.messages.numbers import NumberSurvey
from stream.messages.rejection import AmbiguousError
from stream.messages.times import TimeSurvey
from stream.messages.values import NumberFormat

_LAST_ROWS = 8
_NAMES_SHOWN = 3
_SPELLED: dict[DateOrder, str] = {"dmy": r"dd\W?mm\W?yy", "mdy": r"mm\W?dd\W?yy"}
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class CellFormats:
    """The order of a table's dates and its decimal mark, each settled when it is first needed.

    `later` gives the table's cells after the sample's, or is None on a pipe, where only the past
    can be known. Where the table leaves a doubt, what was settled `before` stands. Failing that,
    `elsewhere` gives the date order of the log's files taken together.
    """

    def __init__(
        self,
        sample: Sample,
        roles: Roles,
        fields: Fields,
        later: Callable[[], Iterator[pl.DataFrame]] | None,
        elsewhere: Callable[[], DateOrder | None],
        before: Recipe,
    ) -> None:
        self._before = before
        self._sample, self._roles, self._fields = sample, roles, fields
        self._later, self._elsewhere = later, elsewhere
        self._times, self._numbers = TimeSurvey(fields), NumberSurvey(fields)
        self._time_format: TimeFormat | None = None
        self.number_format = NumberFormat.given(fields, ".")
        self._mark_is_known = bool(fields.decimal)
        self._has_marks = False
        self._assumed: str | None = None

    @property
    def notes(self) -> list[str]:
        order = self._time_format.order if self._time_format else None
        comma = self.number_format.decimal == "," and not self._assumed
        notes = [order and f"dates {_ORDERS[order]}", comma and "decimal commas", self._assumed]
        return [note for note in notes if note]

    @property
    def decimal(self) -> DecimalMark | None:
        """The decimal mark, once no later row can change it."""
        return self.number_format.decimal if self._mark_is_known else None

    def settled(self, recipe: Recipe) -> Recipe:
        """The recipe with what the table has shown, or else what was known before."""
        before, times = self._before, self._time_format or TimeFormat(compact=())
        order = times.order if self._times.shows_order else None
        decimal = self.number_format.decimal if self._has_marks else None
        return msgspec.structs.replace(
            recipe,
            date_order=self._fields.date_order or order or before.date_order,
            time_unit=times.unit,
            compact=times.compact,
            decimal=self._fields.decimal or decimal or before.decimal,
            missing=self._fields.missing,
        )

    def of_times(self, column: pl.Series) -> TimeFormat:
        """The format for these times, which are the next of the table's."""
        known = self._time_format
        if known is None:
            ahead = map(self._times_in, self._later()) if self._later else ()
            _show(self._times, itertools.chain([column], ahead))
            self._time_format = self._decided_times()
        elif known.order is None and not self._later and _has_short_date(column):
            self._times.add(column)
            self._time_format = replace(known, order=self._decided_times().order)
        assert self._time_format
        return self._time_format

    def survey_numbers(self, columns: list[pl.Series]) -> None:
        """Settle `number_format` for these values. Whole numbers never cause a survey."""
        texts = [column for column in columns if column.dtype == pl.String]
        if self._mark_is_known or not any(text.str.contains("[.,]").any() for text in texts):
            return
        later = self._later() if self._later else ()
        ahead = (cells[name] for cells in later for name in self._roles.values if name in cells)
        _show(self._numbers, itertools.chain(texts, ahead))
        self.number_format = self._decided_numbers(texts)
        self._has_marks = True
        self._mark_is_known = self._numbers.settled or self._later is not None

    @property
    def _value_names(self) -> str:
        return listed(list(self._roles.values), _NAMES_SHOWN)

    def _times_in(self, cells: pl.DataFrame) -> pl.Series:
        assert self._roles.timing
        return self._roles.timing.of(cells)

    def _decided_times(self) -> TimeFormat:
        assert self._roles.timing
        before = self._before
        try:
            return self._times.format(
                TimeFormat(before.date_order, before.time_unit, before.compact)
            )
        except AmbiguousError as error:
            doubt = LogError(f"{self._sample.where}, column {self._roles.timing}: {error}")
        name = self._roles.timing.columns[0]
        heading = " ".join([name, *self._sample.traits.captions.get(name, ())]).lower()
        if spelled := [order for order, shape in _SPELLED.items() if re.search(shape, heading)]:
            return TimeFormat(spelled[0])
        if order := self._elsewhere():
            return TimeFormat(order)
        raise doubt

    def _decided_numbers(self, texts: list[pl.Series]) -> NumberFormat:
        sample, roles = self._sample, self._roles
        marked = pl.concat(
            [text_of(text.filter(text.str.contains(r"\d[.,]|[.,]\d"))) for text in texts]
        )
        if self._before.decimal and not self._numbers.has_evidence:
            return NumberFormat.given(self._fields, self._before.decimal)
        if not self._numbers.settled and _all_doubtful(marked):
            times = roles.time_columns
            others = [n for n in sample.columns if sample.kind(n) is Kind.NUMBER and n not in times]
            if not self._numbers.has_evidence:
                _show(self._numbers, (sample.cells[name] for name in others))
            if not self._numbers.has_evidence:
                return NumberFormat.given(self._fields, self._conventional(texts, marked[0]))
        try:
            return self._numbers.format()
        except AmbiguousError as error:
            raise LogError(f"{sample.where}, {self._value_names}: {error}") from None

    def _conventional(self, texts: list[pl.Series], example: str) -> DecimalMark:
        """The mark where every number is like 1,234 or 1.234, and only habit can tell."""
        delimiter = self._sample.traits.delimiter
        # Beside 987, a number such as 1.012 is more likely its neighbour than a thousandth of it.
        hundreds = any(text.str.contains(r"^\s*-?[1-9]\d\d\s*$").any() for text in texts)
        if "." in example:
            if delimiter != ";":
                return "."
            mark = None if hundreds or self._has_dotted_dates() else "."
        elif delimiter == ";":
            mark = None if hundreds else ","
        else:
            mark = "." if hundreds or delimiter == "," else None
        if mark is None:
            raise LogError(
                f"{self._sample.where}, column {self._value_names}: the mark in "
                f"{quoted(example)} could be a decimal or a thousands mark; "
                "pass --decimal , or --decimal ."
            )
        meaning = example.replace(",", "." if mark == "," else "")
        self._assumed = f"{quoted(example)} read as {meaning} (see --decimal)"
        return "," if mark == "," else "."

    def _has_dotted_dates(self) -> bool:
        names = self._roles.time_columns[:1]
        cells = (cell for name in names for cell in self._sample.examples(name))
        return any(re.match(r"\d\d?\.\d\d?\.\d\d", cell) for cell in cells)


def date_order(columns: Iterable[pl.Series], fields: Fields) -> DateOrder | None:
    """The order that these times have between them, if they show one."""
    _show(survey := TimeSurvey(fields), columns)
    try:
        return survey.format().order
    except AmbiguousError:
        return None


def _show(survey: TimeSurvey | NumberSurvey, columns: Iterable[pl.Series]) -> None:
    for column in columns:
        survey.add(column)
        if survey.settled:
            return


def _all_doubtful(marked: pl.Series) -> bool:
    """Whether every number is like 1,234 or 1.234."""
    return len(marked) > 0 and marked.str.contains(r"^[-+$€£]?[1-9]\d{0,2}[.,]\d{3}$").all()


def _has_short_date(column: pl.Series) -> bool:
    """Whether dates such as 03/04/25 have set in on a pipe whose first lines had none."""
    return any(re.match(r"\s*\d\d?[-/.]\d\d?[-/.]", str(cell)) for cell in column.tail(_LAST_ROWS))
