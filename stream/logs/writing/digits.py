"""How much of a table's numbers is worth showing to a person."""

import polars as pl

MOST_DECIMALS = 6
_RATIOS = ("vs_seasonal_naive", "covered")
"""The columns that are not in their series' units."""

_SIZE_DIGITS, _RANGE_DIGITS = 3, 2


def decimals(table: pl.DataFrame) -> pl.Series:
    """For each row, enough for three digits of its series' numbers and two of their range.

    >>> sizes = {"lower": [1200.0, 0.0, 1013.21], "upper": [1500.0, 2.0, 1013.29]}
    >>> decimals(pl.DataFrame({"series": ["a", "b", "c"], **sizes})).to_list()
    [0, 2, 3]
    """
    numbers = pl.selectors.float().exclude(_RATIOS)
    needs = [_showing(_SIZE_DIGITS, pl.max_horizontal(numbers.abs()))]
    if "upper" in table.columns:
        needs.append(_showing(_RANGE_DIGITS, pl.col("upper") - pl.col("lower")))
    most = pl.max_horizontal(needs).fill_null(0).clip(0, MOST_DECIMALS).cast(pl.Int64)
    return table.select(most).to_series()


def _showing(digits: int, sizes: pl.Expr) -> pl.Expr:
    """The decimals that show so many digits of each series' largest size."""
    size = sizes.max().over("series")
    return pl.when(size > 0).then(digits - 1 - size.log10().floor())
