"""What each column of a table is for: the time, the series' name, a value, or nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from stream.logs.columns import grid, series_columns, time_columns, value_columns
from stream.logs.columns.grid import Grid
from stream.logs.columns.sample import Sample
from stream.logs.columns.time_columns import NO_COLUMN
from stream.logs.columns.time_parts import Timing
from stream.logs.columns.value_columns import VALUE
from stream.logs.errors import LogError, listed
from stream.logs.tables.cells import Kind
from stream.messages.fields import Fields

_VALUES_SHOWN, _OTHERS_SHOWN = 8, 4


@dataclass
class Roles:
    timing: Timing | None
    series: list[str]
    values: dict[str, str]
    """Each column of values, and the name that it gives its series."""
    alone: bool
    """True if the first column of values names its series by their labels alone."""
    grid: Grid | None = None
    units: dict[str, str] = field(default_factory=dict)
    """The unit that a column has after each of its numbers."""
    known: set[str] | None = None
    """Columns whose role is settled. Others may yet show numbers; None if no more are wanted."""
    unused: list[str] = field(default_factory=list)
    absent: dict[str, str] = field(default_factory=dict)
    """The values that earlier parts of the log had, and this table lacks."""
    counts_rows: bool = False

    @property
    def time_columns(self) -> tuple[str, ...]:
        return self.timing.columns if self.timing else ()

    def is_measure(self, sample: Sample, name: str) -> bool:
        return value_columns.is_measure(sample, name, self.timing, self.series)

    def spare(self, sample: Sample) -> list[str]:
        """The columns that have no role."""
        used = {*self.time_columns, *self.series, *self.values, *sample.features.values()}
        return [name for name in sample.columns if name not in used]

    def admit(self, sample: Sample, fields: Fields) -> None:
        """Take up the columns that were empty or absent in the rows before these."""
        is_unlabelled = not (self.series or fields.series)
        if sample.traits.sparse and is_unlabelled and "series" in sample.columns:
            self.series = ["series"]
        if self.known is None or self.known.issuperset(sample.columns):
            return
        self.known.update(sample.features.values())
        new = [name for name in sample.columns if name not in self.known]
        if fields.value:
            found = value_columns.asked(sample, fields, self.known)
        else:
            new = [name for name in new if sample.filled(name)]
            chosen = (name for name in new if self.is_measure(sample, name))
            found = {name: value_columns.field_name(sample.title(name)) for name in chosen}
        self.known.update(new)
        self.values |= found

    def __str__(self) -> str:
        when = [str(part) for part in (self.timing, self.grid) if part]
        parts = [f"time {' and '.join(when)}" if when else "no time column, so rows count as steps"]
        if self.counts_rows:
            parts.append("rows counted")
        elif self.values and not self.grid:
            names = listed(list(self.values), _VALUES_SHOWN)
            parts.append(f"value{'s' * (len(self.values) > 1)} {names}")
        if self.series:
            parts.append(f"series by {listed(self.series)}")
        if self.absent:
            parts.append(f"no {listed(list(self.absent), _OTHERS_SHOWN)} this time")
        if self.unused:
            parts.append(f"not using {listed(self.unused, _OTHERS_SHOWN)}")
        return "; ".join(parts)


def assign(sample: Sample, fields: Fields, aggregate: str | None) -> Roles:
    """The likeliest roles: first what flags name, then the time, the series and the values."""
    if sample.traits.resolved:
        timing = Timing({"time": "time"}) if sample.filled("time") else None
        return Roles(timing, ["series"], {VALUE: VALUE}, alone=True)
    series = named_series(sample, fields)
    if dates := (None if fields.value or fields.time else grid.of_dates(sample, fields)):
        return _of_date_grid(sample, dates, series)
    timing = time_columns.find(sample, fields) or grid.years(sample)
    roles = Roles(timing, series, {}, alone=True)
    roles.grid = None if fields.value else grid.within(sample, timing)
    if roles.grid:
        roles.values = dict.fromkeys(roles.grid.offsets, VALUE)
    else:
        roles.values = value_columns.asked(sample, fields, {*series, *roles.time_columns})
    if not fields.series:
        roles.series = series_columns.find(
            sample,
            roles.spare(sample),
            timing,
            has_values=bool(roles.values),
            events=bool(aggregate),
        )
    if roles.grid:
        return roles
    _choose_values(roles, sample, fields, aggregate)
    if not fields.series and len(roles.values) == 1:
        roles.series += series_columns.measures(sample, roles.spare(sample))
    if not fields.value:
        roles.unused = [name for name in roles.spare(sample) if sample.filled(name)]
    roles.units = value_columns.units(sample, roles.values, {})
    return roles


def _of_date_grid(sample: Sample, dates: Grid, series: list[str]) -> Roles:
    """Each row is a series, and its other cells name it."""
    roles = Roles(None, series, dict.fromkeys(dates.offsets, VALUE), alone=True, grid=dates)
    if not series:
        labels = [name for name in roles.spare(sample) if sample.kind(name) is not Kind.NUMBER]
        roles.series = series_columns.of_rows(sample, labels)
    return roles


def _choose_values(roles: Roles, sample: Sample, fields: Fields, aggregate: str | None) -> None:
    free = roles.spare(sample)
    if fields.value:
        roles.alone = len(fields.value) == 1 and "*" not in fields.value[0]
        roles.known = set(sample.columns) if sample.traits.sparse else None
    elif named := value_columns.by_name(sample, free):
        roles.values = named
    elif aggregate == "count":
        roles.counts_rows = True
    else:
        chosen = _measures(roles, sample, free)
        # An empty column counts, so that a series' name does not depend on the day.
        empty = [name for name in free if not sample.filled(name) and value_columns.may_fill(name)]
        roles.alone = len({*chosen, *empty}) == 1
        roles.values = {
            name: value_columns.field_name(sample.title(name), alone=roles.alone) for name in chosen
        }
        roles.known = {name for name in sample.columns if sample.filled(name)} | set(chosen)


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


def named_series(sample: Sample, fields: Fields) -> list[str]:
    """The columns that `--series` names."""
    given = (name for name in fields.series if name.lower() != NO_COLUMN or sample.matches(name))
    return [sample.column(name, "--series") for name in given]
