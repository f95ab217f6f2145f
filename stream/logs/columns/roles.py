"""What each column of a table is for: the time, the series' name, a value, or nothing."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from stream.logs import vocabulary
from stream.logs.columns import grid, series_columns, time_columns, value_columns
from stream.logs.columns.grid import Grid
from stream.logs.columns.sample import Sample
from stream.logs.columns.time_columns import NO_COLUMN
from stream.logs.columns.time_parts import Timing
from stream.logs.errors import LogError, listed, quoted
from stream.logs.tables.cells import FOOTNOTE, Kind
from stream.logs.tables.table import is_unnamed
from stream.messages.fields import Fields

VALUE = "value"
_LONG_VALUES = "metricvalue", "varvalue", "tagvalue", "obsvalue", "datavalue"
_UNIT = re.compile(r"[-+]?[\d.,]*\d(\s?(?:°\w?|%[Rr][Hh]|[^\W\d][\w/²³]{0,5}))")


@dataclass
class Roles:
    timing: Timing | None
    series: list[str]
    values: dict[str, str]
    """Each column of values, and the name that it gives its series."""
    alone: bool
    grid: Grid | None = None
    units: dict[str, str] = field(default_factory=dict)
    """The unit that a column has after each of its numbers."""
    known: set[str] | None = None
    """Columns whose role is settled. Others may yet show numbers; None if no more are wanted."""
    unused: list[str] = field(default_factory=list)
    absent: dict[str, str] = field(default_factory=dict)
    """The values that earlier parts of the log had, and this table lacks."""
    counts_rows: bool = False

    def is_measure(self, sample: Sample, name: str) -> bool:
        return value_columns.is_measure(sample, name, self.timing, self.series)

    def spare(self, sample: Sample) -> list[str]:
        """The columns that have no role."""
        times = self.timing.columns if self.timing else ()
        used = {*times, *self.series, *self.values, *sample.features.values()}
        return [name for name in sample.columns if name not in used]

    def admit(self, sample: Sample, fields: Fields) -> None:
        """Take up the columns that were empty or absent in the rows before these."""
        if (
            sample.traits.sparse
            and not (self.series or fields.series)
            and "series" in sample.columns
        ):
            self.series = ["series"]
        if self.known is None or self.known.issuperset(sample.columns):
            return
        self.known.update(sample.features.values())
        new = [name for name in sample.columns if name not in self.known]
        if fields.value:
            found = asked(sample, fields, self.known)
        else:
            new = [name for name in new if sample.filled(name)]
            found = {n: _label(sample.title(n)) for n in new if self.is_measure(sample, n)}
        self.known.update(new)
        self.values |= found

    def __str__(self) -> str:
        when = [str(part) for part in (self.timing, self.grid) if part]
        parts = [f"time {' and '.join(when)}" if when else "no time column, so rows count as steps"]
        if self.counts_rows:
            parts.append("rows counted")
        elif self.values and not self.grid:
            parts.append(f"value{'s' * (len(self.values) > 1)} {listed(list(self.values), 8)}")
        if self.series:
            parts.append(f"series by {listed(self.series)}")
        if self.absent:
            parts.append(f"no {listed(list(self.absent), 4)} this time")
        if self.unused:
            parts.append(f"not using {listed(self.unused, 4)}")
        return "; ".join(parts)


def assign(sample: Sample, fields: Fields, aggregate: str | None) -> Roles:
    if sample.traits.resolved:
        when = Timing({"time": "time"}) if sample.filled("time") else None
        return Roles(when, ["series"], {VALUE: VALUE}, alone=True)
    series = named_series(sample, fields)
    if shaped := (None if fields.value or fields.time else grid.of_dates(sample, fields)):
        labels = [name for name in sample.columns if sample.kind(name) is not Kind.NUMBER]
        labels = [name for name in labels if name not in sample.features.values()]
        series = series or series_columns.of_rows(
            sample, [n for n in labels if n not in shaped.offsets]
        )
        return Roles(None, series, dict.fromkeys(shaped.offsets, VALUE), True, shaped)
    when = time_columns.find(sample, fields) or grid.years(sample)
    taken = {*series, *(when.columns if when else ())}
    shaped = None if fields.value else grid.within(sample, when)
    values = dict.fromkeys(shaped.offsets, VALUE) if shaped else asked(sample, fields, taken)
    taken.update(values, sample.features.values())
    free = [name for name in sample.columns if name not in taken]
    if not fields.series:
        series = series_columns.find(
            sample, free, when, has_values=bool(values), events=bool(aggregate)
        )
        free = [name for name in free if name not in series]
    if shaped:
        return Roles(when, series, values, True, shaped)
    roles = _with_values(Roles(when, series, values, True), sample, free, fields, aggregate)
    if not fields.series and len(roles.values) == 1:
        roles.series += series_columns.measures(
            sample, [name for name in free if name not in roles.values]
        )
    if not fields.value:
        spare = (name for name in free if name not in roles.values and name not in roles.series)
        roles.unused = [name for name in spare if sample.filled(name)]
    roles.units = units(sample, roles.values, {})
    return roles


def _with_values(
    roles: Roles, sample: Sample, free: Sequence[str], fields: Fields, aggregate: str | None
) -> Roles:
    if fields.value:
        roles.alone = len(fields.value) == 1 and "*" not in fields.value[0]
        roles.known = set(sample.columns) if sample.traits.sparse else None
    elif named := _named_value(sample, free):
        roles.values = {named: named if vocabulary.plain(named) in _LONG_VALUES else VALUE}
    elif aggregate == "count":
        roles.counts_rows = True
    else:
        chosen = _measures(roles, sample, free)
        # An empty column counts, so that a series' name does not depend on the day.
        empty = [name for name in free if not sample.filled(name) and _may_fill(name)]
        roles.alone = len({*chosen, *empty}) == 1
        roles.values = {name: _label(sample.title(name), alone=roles.alone) for name in chosen}
        roles.known = {name for name in sample.columns if sample.filled(name)} | set(chosen)
    return roles


def _measures(roles: Roles, sample: Sample, free: Sequence[str]) -> list[str]:
    chosen = (
        [name for name in free if sample.filled(name) and roles.is_measure(sample, name)]
        or [name for name in free if sample.kind(name) is Kind.NUMBER]
        or [name for name in free if sample.kind(name) is Kind.BLANK][:1]
    )
    if chosen or (sample.live and len(free) == 1):
        return chosen or list(free)
    raise LogError(
        f"{sample.where}: found no column of numbers to forecast among {listed(sample.columns)}; "
        "name it with --value, or pass --aggregate count with a --step to count the rows"
    )


def _may_fill(name: str) -> bool:
    return not (is_unnamed(name) or re.search(vocabulary.REMARK, name))


def named_series(sample: Sample, fields: Fields) -> list[str]:
    given = (name for name in fields.series if name.lower() != NO_COLUMN or sample.matches(name))
    return [sample.column(name, "--series") for name in given]


def asked(sample: Sample, fields: Fields, taken: set[str]) -> dict[str, str]:
    """The columns that `--value` names. A series is named as the flag spells it."""
    values: dict[str, str] = {}
    for flag in fields.value:
        found = sample.matches(flag)
        if "*" in flag and flag not in found:
            wanted = [name for name in found if sample.kind(name) in (Kind.NUMBER, Kind.BLANK)]
            values |= {name: _label(name) for name in wanted if name not in taken}
        elif found:
            name = sample.column(flag, "--value")
            values[name] = _label(name if flag.isdecimal() else flag, alone=not fields.value[1:])
        if not found and not sample.traits.sparse:
            raise sample.no_column(flag, "--value")
    features = sample.features.values()
    return {name: label for name, label in values.items() if name not in features} or values


def likely_features(values: Iterable[str]) -> list[str]:
    """The columns that are named like causes of another one, as the price is of sales."""
    words = {name: vocabulary.words(name) for name in values}
    causes = [name for name in words if words[name] & vocabulary.CAUSES]
    effects = [name for name in words if words[name] & vocabulary.EFFECTS and name not in causes]
    return causes if effects else []


def _named_value(sample: Sample, free: Sequence[str]) -> str | None:
    """The column that a well-known layout keeps its values in. Other numbers are beside it."""
    plain = {vocabulary.plain(name): name for name in reversed(sample.columns)}
    names = [VALUE, *["y"] * ("ds" in plain), *["state"] * ("entityid" in plain), *_LONG_VALUES]
    return next((plain[name] for name in names if plain.get(name) in free), None)


def _label(name: str, *, alone: bool = False) -> str:
    unnamed = alone and re.fullmatch(r"column \d+|0", name)
    return VALUE if unnamed or name.lower() == VALUE else name


def units(sample: Sample, values: Iterable[str], before: Mapping[str, str]) -> dict[str, str]:
    """The unit after the numbers of each column that has one, now or `before`."""
    found = {n: _unit(sample, n, before.get(n)) for n in values if n in sample.cells}
    return {name: unit for name, unit in found.items() if unit}


def _unit(sample: Sample, name: str, before: str | None) -> str | None:
    """The one unit in a column's cells. With two, such as MiB and GiB, neither can be dropped."""
    cells = sample.examples(name)
    matches = (_UNIT.fullmatch(cell) for cell in cells if not re.search(FOOTNOTE, cell))
    units = Counter(m[1] for m in matches if m and not re.fullmatch(r"[eE]\d+", m[1]))
    if 2 * units.total() <= len(cells):
        return before
    units.update(filter(None, [before]))
    if len(units) > 1:
        raise LogError(
            f"{sample.where}, column {quoted(name)}: its numbers are in several units "
            f"({listed([unit.strip() for unit in units])}); export them unformatted"
        )
    return next(iter(units))
