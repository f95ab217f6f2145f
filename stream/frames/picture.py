"""A frame's recent past and its forecast, as a Plotly figure."""

from html import escape
from itertools import cycle
from typing import Any

import numpy as np
import polars as pl
from plotly.subplots import make_subplots

from stream.engine.batch import Results
from stream.frames.jobs import Horizon, tables_from
from stream.frames.reading import FrameLog, warn
from stream.messages import encode
from stream.planning import HORIZON, legible

PANELS = 6

_PAST_HORIZONS, _LEAST_PAST = 4, 60
_PANEL_HEIGHT, _MARGIN = 220, 140
_INK, _BAND = "#1b2333", "rgba(53, 102, 224, 0.18)"
_TONES = ("#3566e0", "#d9730d", "#0f9d7a", "#a347d1")


def plot(frame: Any, horizon: Horizon = HORIZON, **settings: Any) -> Any:
    """Draw what `forecast` gives for the same arguments, after the values that led up to it.

    Returns a Plotly figure, which a notebook shows, with a panel for each of the first six series.
    """
    seen: list[pl.DataFrame] = []
    with FrameLog(frame, {"horizon": horizon, **settings}) as source:
        names = list(next(source.log.stored()).names[:PANELS])
        tables = tables_from(source, lambda results: seen.append(_values_of(results, names)))
    warn(source.remarks)
    past = pl.concat(seen).unique(["series", "time"], maintain_order=True)
    figure = make_subplots(len(names), subplot_titles=[escape(name, False) for name in names])
    for row, name in enumerate(names, 1):
        coming, before = (each.filter(series=name) for each in (tables.forecast, past))
        zone = source.settings.plan_for(name).timezone
        if is_zoned := coming["time"].dtype == pl.Datetime:
            zone = source.settings.timezone
        for trace in _traces(*_on_one_axis(before, coming, zone, is_zoned)):
            figure.add_scatter(**trace, showlegend=row == 1 and "name" in trace, row=row, col=1)
    title, count = legible.heading(tables, "forecast"), tables.totals["series"].n_unique()
    return figure.update_layout(
        title=title + f": the first {PANELS} of {count:,} series" * (count > PANELS),
        height=_PANEL_HEIGHT * len(names) + _MARGIN,
        template="plotly_white",
        hovermode="x unified",
    )


def _values_of(results: Results, names: list[str]) -> pl.DataFrame:
    codes = [code for code, name in enumerate(results.names) if name in names]
    own = results[np.isin(results.rows["series"], codes)]
    return encode.frame(own).select("series", "time", "value")


def _on_one_axis(
    past: pl.DataFrame, coming: pl.DataFrame, zone: str, is_zoned: bool
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """By the wall clock, or else in steps from the last value."""
    past = past.tail(max(_PAST_HORIZONS * coming["step"].n_unique(), _LEAST_PAST))
    if coming["time"].has_nulls():
        steps = pl.int_range(1 - past.height, 1)
        return past.with_columns(time=steps), coming.with_columns(time="step")
    wall = pl.col("time").dt.convert_time_zone(zone).dt.replace_time_zone(None)
    return past.with_columns(wall), coming.with_columns(wall) if is_zoned else coming


def _traces(past: pl.DataFrame, coming: pl.DataFrame) -> list[dict[str, Any]]:
    def line(table: pl.DataFrame, column: str, **style: Any) -> dict[str, Any]:
        mode = "lines" if table.height > 1 else "markers"
        return {"x": table["time"].to_list(), "y": table[column].to_list(), "mode": mode, **style}

    models = coming.partition_by("model")
    edge = {"line_width": 0, "line_color": _BAND, "hovertemplate": "%{y:.4~r}<extra></extra>"}
    traces = [line(past, "value", name="observed", line_color=_INK, line_width=1.5)]
    for first in models[:1]:
        traces.append(line(first, "lower", **edge))
        traces.append(line(first, "upper", name="range", fill="tonexty", fillcolor=_BAND, **edge))
    for own, tone in zip(models, cycle(_TONES)):
        name = escape(own["model"][0], False) if len(models) > 1 else "forecast"
        traces.append(line(own, "forecast", name=name, line_color=tone))
    return traces
