"""The commands `replay` and `forecast`, on a frame."""

import os
from collections.abc import Callable
from datetime import timedelta
from typing import Any, Literal, get_args

import polars as pl

from stream.engine.batch import Results
from stream.engine.engine import Engine
from stream.frames.conversion import like
from stream.frames.reading import FrameLog, warn
from stream.messages import encode
from stream.models.core.duration import SECOND
from stream.planning import HORIZON
from stream.planning.ending import Ending
from stream.planning.survey import Survey
from stream.planning.tables import Tables, rows_due, tables_of

Horizon = int | str | timedelta
Table = Literal["forecast", "totals", "accuracy"]

_MOST_THREADS = 8
_THREADS = min(os.cpu_count() or 1, _MOST_THREADS)


def replay(frame: Any, **settings: Any) -> Any:
    """Forecast each reading of a pandas or polars frame from those before it.

    Columns are found as in a file, and each series is sorted by time. The keywords are the flags of
    `stepahead replay`. Returns the results, with times in UTC, as the same kind of frame.

    >>> sales = pl.DataFrame({"day": ["2026-03-02", "2026-03-01"], "sold": [5, 3]})
    >>> replay(sales, model="naive")["forecast"].to_list()
    [None, 3.0]
    """
    with FrameLog(frame, settings) as source:
        engine = Engine(source.settings, _THREADS)
        tables = [encode.frame(outcome.results) for outcome in source.learned_by(engine)]
        tables.append(encode.frame(source.counted(engine.flush()).results))
    warn(source.remarks)
    return like(frame, pl.concat(tables, how="diagonal"))


def forecast(
    frame: Any, horizon: Horizon = HORIZON, *, table: Table = "forecast", **settings: Any
) -> Any:
    """What comes after a pandas or polars frame, for `horizon` steps or a time such as `"14d"`.

    Columns are found as in a file, and the keywords are the flags of `stepahead forecast`. Returns
    the same kind of frame: the forecast at each step, or the `table` of totals or of accuracy.

    >>> days = pl.date_range(pl.date(2025, 1, 1), pl.date(2026, 3, 1), eager=True)
    >>> plan = forecast(pl.DataFrame({"day": days, "sold": 5}), "2d")
    >>> plan.select(pl.col("time").cast(str), "forecast").rows()
    [('2026-03-02', 5.0), ('2026-03-03', 5.0)]
    """
    if table not in get_args(Table):
        raise ValueError(f"table must be one of {', '.join(get_args(Table))}, not {table!r}")
    with FrameLog(frame, {"horizon": horizon, **settings}) as source:
        tables = tables_from(source)
        found = tables.named[table]
        found = found.with_columns(_as_given(c, source) for c in found if c.dtype.is_temporal())
    warn(source.remarks)
    return like(frame, found)


def tables_from(source: FrameLog, watch: Callable[[Results], object] = lambda _: None) -> Tables:
    """Learn a frame and forecast it. `watch` is shown the results on the way."""
    survey = Survey(source.log, source.settings)
    engine = Engine(survey.suited(source.settings), _THREADS, ahead=False)
    rows_due(engine, survey.names)
    for outcome in source.learned_by(engine):
        watch(outcome.results)
    ending = Ending(engine, survey, source.flush)
    for outcome in ending.outcomes():
        watch(source.counted(outcome).results)
    tables = tables_of(engine, survey)
    source.remarks += filter(None, [ending.remark, *tables.remarks])
    return tables


def _as_given(times: pl.Series, source: FrameLog) -> pl.Series:
    """The times in the type of the frame's own, so that the two can be joined."""
    given, zone = source.time_column, source.settings.timezone
    if given is None:
        return times
    if given.dtype.is_integer() and times.dtype == pl.Datetime:
        # Periods that are numbered 1, 2, 3 have been read as seconds.
        last = max(batch.time.max() for batch in source.log.stored())
        return times.dt.epoch("s") if last // SECOND == given.max() else times
    if not isinstance(given.dtype, pl.Datetime):
        return times
    if times.dtype == pl.Date:
        times = times.cast(pl.Datetime("us"))
        if given.dtype.time_zone:
            times = _first_instants(times, zone)
    times = times.dt.cast_time_unit(given.dtype.time_unit)
    if given.dtype.time_zone:
        return times.dt.convert_time_zone(given.dtype.time_zone)
    return times.dt.replace_time_zone(None)


def _first_instants(midnights: pl.Series, zone: str) -> pl.Series:
    """Where clocks change at midnight, a day may begin at 01:00."""
    first, second = (
        midnights.dt.offset_by(hours).dt.replace_time_zone(
            zone, ambiguous="earliest", non_existent="null"
        )
        for hours in ("0h", "1h")
    )
    return first.fill_null(second)
