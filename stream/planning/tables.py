"""The three tables of a forecast: each step, the totals, and the accuracy so far."""

from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from stream.engine.batch import LATEST
from stream.engine.engine import Engine
from stream.engine.outlook import HorizonError, Outlook
from stream.logs.errors import listed
from stream.messages import encode
from stream.models.core import Duration
from stream.models.core.duration import DAY
from stream.planning.survey import Survey

MOST_ROWS = 20_000_000

_UNITS = {"1s": "second", "1m": "minute", "1h": "hour", "1d": "day", "1w": "week"}
_UNITS |= {"1mo": "month", "1q": "quarter", "1y": "year"}
_KEYS = "series", "model"
_NAMES_SHOWN = 3
_FOR_EVENTS = "to add up events such as orders, pass --aggregate sum --step 1d"


@dataclass(frozen=True)
class Tables:
    outlook: Outlook
    forecast: pl.DataFrame
    totals: pl.DataFrame
    accuracy: pl.DataFrame
    remarks: list[str]
    """Sentences on the series that have a note."""
    level: float | None
    """The level of the ranges, or None if rules vary it."""
    has_weekdays: bool
    """False if every step is in months, so that a date stands for more than its day."""

    @property
    def named(self) -> dict[str, pl.DataFrame]:
        return {"forecast": self.forecast, "totals": self.totals, "accuracy": self.accuracy}


def rows_due(engine: Engine, names: Iterable[str] = ()) -> int:
    """The rows of a forecast of the engine's series and these. Raises `HorizonError` if too many.

    A horizon in time counts as one step for as long as the series' step is unknown.
    """
    everyone, rows = {*engine, *names}, 0
    for name in everyone:
        plan = engine.settings.plan_for(name)
        steps = plan.horizon
        if isinstance(steps, Duration):
            steps = steps.in_steps(engine.step(name) if name in engine else plan.step) or 1
        rows += len(plan.model) * steps
    if rows > MOST_ROWS:
        raise HorizonError(
            f"the forecast of {len(everyone):,} series would have {rows:,} rows, and the limit is "
            f"{MOST_ROWS:,}; shorten --horizon, or forecast fewer series or models at a time"
        )
    return rows


def tables_of(engine: Engine, survey: Survey) -> Tables:
    """Raises `HorizonError` if the horizon does not fit a series, or the table is too large."""
    rows_due(engine)
    outlook = _outlook(engine, survey)
    rows = encode.frame(outlook)
    if not survey.has_times:
        rows = rows.with_columns(time=pl.lit(None, rows["time"].dtype))
    series, notes = _series(engine, rows, survey), _notes(survey)
    # `each` has a row for each model of each series, in the order of `rows`.
    each = encode.totals_frame(outlook).join(series, "series", "left", maintain_order="left")
    marks = (pl.when(note.applies).then(note.text) for note in notes)
    each = each.with_columns(
        note=pl.concat_str(marks, separator="; ", ignore_nulls=True).replace("", None)
    )
    rows = rows.with_columns(_local_times(rows, series, engine.settings.timezone))
    level, *other_levels = {plan.level for plan in engine.settings.plans}
    return Tables(
        outlook,
        forecast=rows.join(each.select(*_KEYS, "note"), _KEYS, "left", maintain_order="left"),
        totals=_totals(each, rows["time"]),
        accuracy=_accuracy(each),
        remarks=[remark for note in notes if (remark := note.remark(each))],
        level=None if other_levels else level,
        has_weekdays=any(step and not step.months for step in map(engine.step, engine)),
    )


def _distance(steps: int, step: str | None) -> str:
    """How far ahead forecasts over so many steps reach.

    >>> _distance(14, "1d"), _distance(1, "1h"), _distance(12, "5m"), _distance(3, None)
    ('1 to 14 days', '1 hour', '1 to 12 steps of 5m', '1 to 3 steps')
    """
    unit = _UNITS.get(step or "", "step")
    reach = f"1 to {steps:,} {unit}s" if steps > 1 else f"1 {unit}"
    return f"{reach} of {step}" if step and step not in _UNITS else reach


def _outlook(engine: Engine, survey: Survey) -> Outlook:
    try:
        outlook = engine.forecast()
    except HorizonError as error:
        is_uneven = survey.has_times and not all(map(engine.step, engine))
        raise HorizonError(str(error) + f", and {_FOR_EVENTS}" * is_uneven) from None
    if outlook.rows["time"].max(initial=0) > LATEST - DAY:
        raise HorizonError("the forecast would run past the year 9999; shorten --horizon")
    return outlook


def _series(engine: Engine, rows: pl.DataFrame, survey: Survey) -> pl.DataFrame:
    """For each series: its `step` and that step's `length`, its `zone`, whether it
    `is_aggregated`, its `last` time, and the `start` of its forecast.
    """

    def facts(name: str) -> tuple[object, ...]:
        step = engine.step(name) if survey.has_times else None
        plan, last = engine.settings.plan_for(name), engine.last_time(name)
        is_aggregated = bool(plan.aggregate)
        return name, step and str(step), step and step.typical, plan.timezone, last, is_aggregated

    texts, whole = pl.String(), pl.Int64()
    schema = {"series": texts, "step": texts, "length": whole, "zone": texts, "last": whole}
    schema |= {"is_aggregated": pl.Boolean()}
    known = pl.DataFrame(list(map(facts, engine)), schema, orient="row")
    starts = rows.group_by("series").agg(start=pl.col("time").min())
    last = pl.col("last").cast(rows["time"].dtype)
    return known.join(starts, "series", "left").with_columns(last)


def _local_times(rows: pl.DataFrame, series: pl.DataFrame, zone: str) -> pl.Series:
    """The forecast's times in `zone`, or dates if every series goes by whole days of its own."""
    if rows["time"].null_count() == rows.height or (series["length"] < DAY).any():
        return rows["time"].dt.convert_time_zone(zone)
    dates = []
    for (own,), group in series.group_by("zone"):
        # Where clocks change at midnight, a day may begin at 01:00, and so then do its forecasts.
        if not (_begins_day(group["start"], own) | _begins_day(group["last"], own)).all():
            return rows["time"].dt.convert_time_zone(zone)
        is_own = pl.col("series").is_in(group["series"].implode())
        dates.append(pl.when(is_own).then(pl.col("time").dt.convert_time_zone(own).dt.date()))
    return rows.select(time=pl.coalesce(dates)).to_series()


def _begins_day(times: pl.Series, zone: str) -> pl.Series:
    local = times.dt.convert_time_zone(zone)
    return local.dt.date() != local.dt.offset_by("-1us").dt.date()


@dataclass(frozen=True)
class _Note:
    """The `text` in the note column wherever it `applies`, and the `advice` that is said once."""

    applies: pl.Expr
    text: pl.Expr
    advice: str

    def remark(self, each: pl.DataFrame) -> str | None:
        names = each.filter(self.applies)["series"].unique(maintain_order=True).to_list()
        return f"{listed(names, _NAMES_SHOWN)}: {self.advice}" if names else None


def _notes(survey: Survey) -> list[_Note]:
    count, start = pl.col("count"), pl.col("start").to_physical()
    unit = _UNITS.get(str(survey.step), "step")
    return [
        _Note(
            pl.col("series").is_in(survey.sparse),
            pl.lit(f"too high if {unit}s with no row are 0"),
            f"many {unit}s have no row, and none has a 0. They are taken as unknown; if they were "
            f"0, as for an item that did not sell, pass --aggregate sum --step {survey.step}",
        ),
        _Note(
            pl.col("short"),
            pl.format("short history: {} values", count).str.replace(" 1 values", " 1 value"),
            "too little history to forecast well this far ahead",
        ),
        _Note(
            pl.lit(survey.has_times) & start.is_null() & (count > 1),
            pl.lit("no fixed step"),
            f"the times keep to no step, so the forecast has none; give --step, and {_FOR_EVENTS}",
        ),
        _Note(
            start + pl.col("length") // 2 < start.max().over("length"),
            pl.lit("ends before the others"),
            "the values end before those of other series, so the forecast starts earlier",
        ),
    ]


def _totals(each: pl.DataFrame, times: pl.Series) -> pl.DataFrame:
    ends = each["steps"].cum_sum()
    spanned = each.with_columns(
        start=times.gather(ends - each["steps"]), end=times.gather(ends - 1)
    )
    if times.dtype == pl.Date:
        spanned = spanned.with_columns(end=_last_day(pl.col("end")))
    return spanned.select("series", "total", "lower", "upper", "model", "start", "end", "note")


def _last_day(date: pl.Expr) -> pl.Expr:
    """The last day of the step with this date, if the date is known to be its first.

    Any other date is kept, since many files name a week or a month by its last day.
    """
    # A new series is forecast with the step that most others have, and of two such the longer.
    known = pl.col("step").sort_by(pl.len().over("step"), "length").drop_nulls()
    step = pl.col("step").fill_null(known.last())
    begins_week = step.str.ends_with("w") & (date == date.dt.truncate("1w"))
    begins_month = step.str.contains("mo|q|y") & (date == date.dt.month_start())
    is_first = pl.col("is_aggregated") | begins_week | begins_month
    return pl.when(is_first).then(date.dt.offset_by(step).dt.offset_by("-1d")).otherwise(date)


def _accuracy(each: pl.DataFrame) -> pl.DataFrame:
    mae, naive = pl.col("mae"), pl.col("naive_mae")
    return each.select(
        "series",
        "model",
        ahead=pl.Series(map(_distance, each["steps"], each["step"]), dtype=pl.String),
        scored="scored",
        mae=mae,
        seasonal_naive_mae=naive,
        vs_seasonal_naive=pl.when(naive > 0).then(mae / naive),
        covered="coverage",
    )
