"""The reader's check of its own guess, before anything is learned.

Each check knows one sign of a wrong guess, and what else the table might mean. Those other guesses
are given as flags, and each is tried on the rows before it is taken or advised. So a user who
follows the advice in an error gets a result.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from stream.engine.batch import NO_TIME
from stream.logs import vocabulary
from stream.logs.columns import time_columns, value_columns
from stream.logs.columns.calendar_columns import holds_years
from stream.logs.columns.roles import Roles
from stream.logs.columns.sample import Sample
from stream.logs.columns.time_columns import NO_COLUMN
from stream.logs.errors import LogError, listed, quoted, spelled
from stream.logs.tables.cells import Kind
from stream.messages.fields import Fields
from stream.models.core.duration import DAY, HOUR, MINUTE

Flags = dict[str, str | tuple[str, ...]]
Assign = Callable[[Sample, Fields, str | None], Roles]

_MANY = 0.4
"""The share of duplicates that is a sign. Two series that are taken for one give a half."""
_FEWEST = 3
_HOURS = frozenset(vocabulary.CLOCK)
_MOST_TRIED = 12
_AS_STEPS: tuple[Flags, str] = {"time": NO_COLUMN}, "to count rows as steps"


@dataclass(frozen=True)
class _Doubt:
    cause: str
    others: Sequence[Flags] = ()
    """The next likely guesses. The first that is sound is taken."""
    advice: Sequence[tuple[Flags, str]] = ()
    """Guesses that only the user can choose, and what each is for."""
    grave: bool = True
    """False if the first guess is better than refusing the file."""


@dataclass(frozen=True)
class _Guess:
    sample: Sample
    fields: Fields
    aggregate: str | None
    roles: Roles

    def doubt(self) -> _Doubt | None:
        return next(filter(None, (check(self) for check in _CHECKS)), None)

    def flagged(self, flags: Flags) -> tuple[Fields, str | None]:
        given = {flag: flags[flag] for flag in flags if flag in Fields.model_fields}
        aggregate = str(flags.get("aggregate", "")) or self.aggregate
        return self.fields.model_copy(update=given), aggregate

    def instead(self, flags: Flags, assign: Assign) -> Roles | None:
        """The roles under these flags, if they pass every check, as a guess of ours must."""
        try:
            other = replace(self, roles=assign(self.sample, *self.flagged(flags)))
        except LogError:
            return None
        return None if other.doubt() else other.roles

    def works(self, flags: Flags, assign: Assign) -> bool:
        """Whether the user who gives these flags gets a result. A flag waives some checks."""
        fields, aggregate = self.flagged(flags)
        try:
            other = _Guess(self.sample, fields, aggregate, assign(self.sample, fields, aggregate))
        except LogError:
            return False
        doubt = other.doubt()
        return not (doubt and doubt.grave)

    def spare(self, *kinds: Kind) -> list[str]:
        return [name for name in self.roles.spare(self.sample) if self.sample.kind(name) in kinds]


def sound(
    sample: Sample, fields: Fields, aggregate: str | None, assign: Assign, *, settled: bool
) -> Roles:
    """The first guess at the roles that passes the checks, or `LogError`.

    Roles that the log's past has `settled` are never changed, and a pipe is never refused for its
    first rows alone.
    """
    guess = _Guess(sample, fields, aggregate, assign(sample, fields, aggregate))
    doubt = None if sample.traits.resolved else (_duplicates(guess) if settled else guess.doubt())
    if doubt is None:
        return guess.roles
    tried = ((flags, guess.instead(flags, assign)) for flags in doubt.others[:_MOST_TRIED])
    flags, other = next((each for each in tried if each[1]), (None, None))
    if other and not settled:
        return other
    if sample.live or not doubt.grave:
        return guess.roles
    choices = [(flags, "to read it anew")] if flags else []
    choices += [choice for choice in doubt.advice if guess.works(choice[0], assign)]
    advice = ", or ".join(f"{spelled(flags)} {purpose}" for flags, purpose in choices)
    raise LogError(f"{sample.where}: {doubt.cause}" + f"; pass {advice}" * bool(advice))


def _unused_dates(guess: _Guess) -> _Doubt | None:
    """Rows count as steps, though a column looks like dates."""
    sample, roles, fields = guess.sample, guess.roles, guess.fields
    if roles.timing or roles.grid or fields.time or len(sample.columns) < 2:
        return None
    names = guess.spare(Kind.NUMBER) + ([] if fields.value else list(roles.values))
    dated = [name for name in sample.among(names) if time_columns.resembles_times(sample, name)]
    if not dated or list(roles.values) == dated:
        return None
    return _Doubt(
        f"{quoted(dated[0])} looks like dates, but they do not tell the rows apart",
        [{"time": name} for name in dated],
        [
            ({"time": dated[0], "aggregate": "sum", "step": "1d"}, "to add up each day's rows"),
            _AS_STEPS,
        ],
        # A meter may well read 1850 and then 1851.
        grave=not holds_years(sample, dated[0]),
    )


def _unread_times(guess: _Guess) -> _Doubt | None:
    timing = guess.roles.timing
    if guess.fields.time or not timing or np.mean(timing.roughly(guess.sample) != NO_TIME) >= 0.5:
        return None
    others: list[Flags] = [{"time": name} for name in guess.spare(Kind.TIME)]
    return _Doubt(f"most of {timing} cannot be read", others, grave=False)


def _dates_as_labels(guess: _Guess) -> _Doubt | None:
    """Series are named by years that outnumber the times, which then only date the export."""
    sample, roles, fields = guess.sample, guess.roles, guess.fields
    if fields.time or not roles.timing or roles.timing.columns[0] not in sample.cells:
        return None
    labels = [] if fields.series else sample.among(roles.series)
    moments = sample.cells[roles.timing.columns[0]].n_unique()
    years = [
        name
        for name in labels
        if vocabulary.speaks_of_time(name)
        and holds_years(sample, name)
        and sample.cells[name].n_unique() > moments
    ]
    others: list[Flags] = [{"time": name} for name in years]
    return _Doubt(f"{listed(years)} looks like dates", others, grave=False) if years else None


def _hours_as_labels(guess: _Guess) -> _Doubt | None:
    """Series are named by numbered hours, or their parts, beside a time that has only dates."""
    sample, roles = guess.sample, guess.roles
    if guess.fields.series or not roles.timing or len(roles.timing.columns) > 1:
        return None
    numbers = [name for name in sample.among(roles.series) if sample.kind(name) is Kind.NUMBER]
    hours = [name for name in numbers if vocabulary.words(name) & _HOURS]
    if not hours or (roles.timing.roughly(sample) % DAY).any():
        return None
    parts = [name for name in numbers if vocabulary.last_word(name) in vocabulary.PERIOD]
    rest = tuple(name for name in roles.series if name not in (*hours, *parts))
    hourly: Flags = {"time": f"{roles.timing.columns[0]},{hours[0]}"}
    means: Flags = {"series": rest or (NO_COLUMN,), "value": tuple(roles.values)}
    means |= {"aggregate": "mean", "step": "1h"}
    return _Doubt(
        f"{listed(hours + parts)} would name the series, but seems to be part of the time",
        [] if parts else [hourly],
        [
            (hourly | means, "for hourly means"),
            ({"series": tuple(roles.series)}, "if that is right"),
        ],
    )


def _no_readings(guess: _Guess) -> _Doubt | None:
    """All that would be forecast is words, dates, a row number or an id."""
    sample, roles = guess.sample, guess.roles
    names = sample.among(roles.values)
    if guess.fields.value or roles.grid or not names or sample.cells.height < _FEWEST:
        return None
    spare, timing, first = guess.spare(Kind.NUMBER), roles.timing, quoted(names[0])
    others = [name for name in spare if value_columns.is_measure(sample, name, timing, ())]
    words = all(sample.kind(name) is Kind.WORD for name in names) and others
    looks = (value_columns.semblance(sample, name, timing) for name in names)
    if words and not sample.cells[names[0]].cast(pl.String).str.contains(r"^\W*\d").any():
        cause, choices = f"{first} holds no numbers", others
    elif len(sample.columns) > 1 and (look := next(looks)) and all(looks):
        cause, choices = f"{first} looks like {look}, and no column like readings", names
    else:
        return None
    counting: Flags = {"aggregate": "count", "step": _step(guess)}
    advice: list[tuple[Flags, str]] = [({"value": (choices[0],)}, "to forecast that column")]
    return _Doubt(cause, advice=advice + [(counting, "to count the rows")] * bool(roles.timing))


def _duplicates(guess: _Guess) -> _Doubt | None:
    """Many rows would be lost for having the time of another. A row that is there twice is not."""
    sample, roles, fields = guess.sample, guess.roles, guess.fields
    told = fields.series or [vocabulary.plain(name) for name in roles.series] == ["series"]
    if guess.aggregate or told or not roles.timing:
        return None
    keys = sample.among(dict.fromkeys([*roles.timing.columns, *roles.series]))
    rows = _with_values(sample, roles).drop_nulls(keys)
    kept = rows.select(keys).n_unique() if keys else rows.height
    # Comparing whole rows is slow, so it is done only once the keys alone repeat too often.
    if not _are_many(rows.height - kept, rows.height):
        return None
    rows = rows.unique(maintain_order=True)
    if not _are_many(lost := rows.height - kept, rows.height):
        return None
    others: list[Flags] = [] if fields.time else [{"time": n} for n in guess.spare(Kind.TIME)]
    labels = [n for n in guess.spare(Kind.WORD, Kind.NUMBER) if not vocabulary.is_remark(n)]
    others += [{"series": (*roles.series, name)} for name in labels]
    adding: Flags = {"aggregate": "sum", "step": _step(guess)}
    return _Doubt(
        f"{lost:,} of {rows.height:,} rows have the time of an earlier one in {roles.timing}, and "
        "would be lost as duplicates",
        others,
        [(adding, "to add them up (or mean, last, max or count)"), _AS_STEPS],
        grave=lost >= _FEWEST,
    )


def _single_values(guess: _Guess) -> _Doubt | None:
    """Most series have one value, so their labels name rows. One moment of many series is sound."""
    sample, roles = guess.sample, guess.roles
    certain = all(vocabulary.plain(name) in vocabulary.SERIES for name in roles.series)
    if guess.fields.series or certain or roles.grid or not sample.whole:
        return None
    sizes = sample.cells.select(roles.series).group_by(roles.series).len("\0")["\0"]
    moments = sample.cells.select(roles.timing.columns).n_unique() if roles.timing else len(sizes)
    if moments < _FEWEST or 2 * (sizes == 1).sum() <= sample.cells.height:
        return None
    kept = tuple(name for name in roles.series if 2 * sample.cells[name].n_unique() <= len(sizes))
    without: Flags = {"series": kept or (NO_COLUMN,)}
    return _Doubt(
        f"most series by {listed(roles.series)} would have one value",
        [without],
        [
            (without | {"aggregate": "sum", "step": _step(guess)}, "to add up the rows"),
            ({"series": tuple(roles.series)}, "if that is right"),
        ],
    )


def _are_many(lost: int, rows: int) -> bool:
    return lost >= max(2, _MANY * rows)


def _with_values(sample: Sample, roles: Roles) -> pl.DataFrame:
    """The rows that fill the fullest column of values. Others may hold another field's reading."""
    columns = [sample.cells[name] for name in sample.among(roles.values)]
    fullest = min(columns, key=lambda column: column.null_count(), default=None)
    if fullest is None:
        return sample.cells
    is_filled = fullest != "" if fullest.dtype == pl.String else fullest.is_not_null()
    return sample.cells.filter(is_filled)


def _step(guess: _Guess) -> str:
    """A step to advise: the longest that the times are rounded to, or are usually apart by."""
    micros = guess.roles.timing.roughly(guess.sample) if guess.roles.timing else np.zeros(0, int)
    micros = np.unique(micros[micros != NO_TIME])
    days = micros.view("datetime64[us]")
    if len(micros) > 1 and (days == days.astype("datetime64[M]")).all():
        return "1y" if (days == days.astype("datetime64[Y]")).all() else "1mo"
    usual = np.median(np.diff(micros)) if len(micros) > 1 else 0
    steps = {"1d": DAY, "1h": HOUR, "1m": MINUTE}.items()
    return next((name for name, n in steps if usual >= n or not (micros % n).any()), "1s")


_CHECKS = (
    _unused_dates,
    _unread_times,
    _dates_as_labels,
    _hours_as_labels,
    _no_readings,
    _duplicates,
    _single_values,
)
