"""From a pandas or polars frame to a polars one, and back. Neither way needs PyArrow."""

import sys
from datetime import date
from typing import Any

import numpy as np
import polars as pl


def to_polars(frame: Any) -> pl.DataFrame:
    if isinstance(frame, pl.LazyFrame):
        return frame.collect()
    if isinstance(frame, pl.DataFrame | pl.Series):
        return frame.to_frame() if isinstance(frame, pl.Series) else frame
    if _is_pandas(frame):
        return _from_pandas(frame)
    raise TypeError(f"expected a pandas or polars frame, not {type(frame).__name__}")


def like(frame: Any, table: pl.DataFrame) -> Any:
    """A table as the kind of frame that was given."""
    if isinstance(frame, pl.LazyFrame):
        return table.lazy()
    if not _is_pandas(frame):
        return table
    return sys.modules["pandas"].DataFrame({column.name: _to_pandas(column) for column in table})


def _is_pandas(frame: Any) -> bool:
    # Whoever has a pandas frame has imported pandas.
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(frame, pandas.DataFrame | pandas.Series)


def _from_pandas(frame: Any) -> pl.DataFrame:
    """The index becomes columns, but for a level of row numbers with no name."""
    if frame.ndim == 1:
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    levels = map(frame.index.get_level_values, range(frame.index.nlevels))
    named = [
        (level.name, level.to_series())
        for level in levels
        if level.name not in list(frame.columns) and (level.name or level.dtype.kind not in "iu")
    ]
    columns: dict[str, pl.Series] = {}
    for label, cells in [*named, *frame.items()]:
        column = _column(cells)
        unnamed = "time" if column.dtype.is_temporal() else ""
        parts = label if isinstance(label, tuple) else [unnamed if label is None else label]
        name = "/".join(filter(None, map(str, parts)))
        while name in columns:
            name += " "  # The reader numbers the names that differ by no more than this.
        columns[name] = column
    return pl.DataFrame(columns)


def _column(cells: Any) -> pl.Series:
    if cells.dtype.name == "category":
        cells = cells.astype(object).infer_objects()
    if cells.dtype.name.startswith("period"):
        cells = cells.dt.to_timestamp()
    if cells.dtype.kind == "M":
        zone = getattr(cells.dtype, "tz", None)
        naive = cells.dt.tz_convert(None) if zone else cells
        times = pl.Series(naive.to_numpy("datetime64[us]"))
        # A fixed offset is no zone that polars knows.
        name = getattr(zone, "key", None) or getattr(zone, "zone", None) or "UTC"
        return times.dt.convert_time_zone(name) if zone else times
    if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "biuf":
        return pl.Series(cells.to_numpy(), nan_to_null=True)
    objects = cells.to_numpy(object, na_value=None).tolist()
    kinds = set(map(type, objects)) - {type(None)}
    if kinds <= {str} or kinds in ({bool}, {date}) or kinds <= {int, float}:
        return pl.Series(objects, strict=False)
    return pl.Series([None if each is None else str(each) for each in objects], dtype=pl.String)


def _to_pandas(column: pl.Series) -> Any:
    series = sys.modules["pandas"].Series
    if zone := getattr(column.dtype, "time_zone", None):
        return series(column.to_numpy()).dt.tz_localize("UTC").dt.tz_convert(zone)
    if column.dtype == pl.Date:
        column = column.cast(pl.Datetime("us"))
    return series(column.to_list() if column.dtype == pl.List else column.to_numpy())
