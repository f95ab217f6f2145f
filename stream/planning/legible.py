"""A forecast's tables in words and rounded figures, for a terminal or a page."""

from statistics import geometric_mean

import polars as pl

from stream.logs.writing.digits import MOST_DECIMALS, decimals
from stream.planning.tables import Tables

TEXTS = ("series", "model", "time", "start", "end", "ahead", "note")
"""The columns that are not numbers."""

_HEADINGS = {
    "mae": "MAE",
    "seasonal_naive_mae": "seasonal naive's",
    "vs_seasonal_naive": "ratio",
}
_LARGEST_PLAIN = 1e12
# One perfect forecast would otherwise make the geometric mean 0, whatever the other series did.
_LEAST_RATIO = 0.01
_NOTICEABLE = 0.02


def heading(tables: Tables, name: str) -> str:
    reaches = tables.accuracy["ahead"].unique()
    reach = f"{reaches[0]} ahead" if len(reaches) == 1 else "over the horizon"
    if name == "accuracy":
        return f"Accuracy so far, {reach}"
    if name == "totals":
        return f"Totals, {reach}"
    zone = getattr(tables.forecast["time"].dtype, "time_zone", None)
    is_timed = zone and tables.forecast["time"].is_not_null().any()
    ranges = "ranges" if tables.level is None else f"{100 * tables.level:g}% ranges"
    return f"Forecast with {ranges}" + (f", times in {zone}" if is_timed else "")


def legend(tables: Tables, name: str) -> str:
    if name == "totals" and _totals_differ(tables):
        return (
            "A total is the sum to be expected. A step's forecast is a median, which is often 0 "
            "for a slow seller, so the steps may add up to less."
        )
    if name != "accuracy":
        return ""
    return " ".join(
        [
            *_over_all_series(tables.accuracy),
            "MAE is the mean absolute error of past forecasts that far ahead. Seasonal naive "
            "repeats the last season, so a ratio below 1 is better than that.",
        ]
    )


def texts(table: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """Each cell as text, without the columns that say nothing."""
    idle = [name for name in TEXTS if name in table and table[name].is_null().all()]
    idle += [name for name in ("model", "ahead") if tables.accuracy[name].n_unique() == 1]
    places, shown = decimals(table), table.drop(idle, strict=False)
    columns = (_text_of(column, places, tables.has_weekdays) for column in shown)
    return pl.DataFrame(each.rename(_HEADINGS.get(each.name, each.name)) for each in columns)


def _text_of(column: pl.Series, places: pl.Series, weekdays: bool) -> pl.Series:
    if column.dtype == pl.Datetime:
        seconds = ":%S%.f" * (column.dt.second(fractional=True) > 0).any()
        return column.dt.to_string(f"%a %Y-%m-%d %H:%M{seconds}").fill_null("-")
    if column.dtype == pl.Date:
        return column.dt.to_string("%a " * weekdays + "%Y-%m-%d").fill_null("-")
    if column.dtype == pl.String:
        return column.fill_null("")
    fixed = {"covered": ".1%", "vs_seasonal_naive": ".2f"}.get(column.name)
    fixed = "," if column.dtype.is_integer() else fixed
    cells = (
        "-" if number is None else format(number, fixed or _format(number, count))
        for number, count in zip(column, places, strict=True)
    )
    return pl.Series(column.name, cells, pl.String)


def _format(number: float, places: int) -> str:
    return ".3g" if abs(number) >= _LARGEST_PLAIN or places == MOST_DECIMALS else f"z,.{places}f"


def _totals_differ(tables: Tables) -> bool:
    sums = tables.forecast.group_by("series", "model").agg(pl.col("forecast").sum())
    both = tables.totals.join(sums, ["series", "model"])
    return (both["total"] - both["forecast"] > _NOTICEABLE * both["total"].abs()).any()


def _over_all_series(accuracy: pl.DataFrame) -> list[str]:
    """Series differ in scale, so only ratios are averaged."""
    scored = accuracy.drop_nulls("vs_seasonal_naive")
    return [
        f"Over {own.height:,} series, {model} has a mean ratio of "
        f"{geometric_mean(own['vs_seasonal_naive'].clip(_LEAST_RATIO)):.2f}."
        for (model,), own in scored.group_by("model", maintain_order=True)
        if own.height > 1
    ]
