"""Whether a series rises, falls or wanders, and how many differences make it stationary."""

import numpy as np

from stream.analysis.correlation import acf
from stream.models.core import Vector
from stream.models.fitting.arma import MOST_DIFFERENCES

FEWEST = 8
"""Fewer values are neither tested nor fitted."""

_BLOCKS, _FEWEST_BLOCKS = 12, 6
_KENDALL_99, _KPSS_95 = 2.58, 0.463
"""The critical values of the two tests."""
_ROUNDING = 1e-14


def steady_slope(values: Vector, periods: list[int]) -> float | None:
    """The change per step, if the series keeps one direction. NaN values are missing.

    The values are cut into blocks of whole seasons. Kendall's test on the blocks' medians decides,
    and Theil and Sen's median of slopes measures, so neither outliers nor the season count.
    """
    unit = max([1, *(period for period in periods if _FEWEST_BLOCKS * period <= len(values))])
    size = unit * max(len(values) // (_BLOCKS * unit), 1)
    blocks = values[len(values) % size :].reshape(-1, size)
    (places,) = np.nonzero(np.isfinite(blocks).any(axis=1))
    medians, count = np.nanmedian(blocks[places], axis=1), len(places)
    earlier, later = np.triu_indices(count, 1)
    slopes = (medians[later] - medians[earlier]) / (places[later] - places[earlier]) / size
    spread = np.sqrt(count * (count - 1) * (2 * count + 5) / 18)
    return float(np.median(slopes)) if abs(np.sign(slopes).sum()) > _KENDALL_99 * spread else None


def kpss(values: Vector) -> float:
    """The statistic of Kwiatkowski, Phillips, Schmidt and Shin. It is large if the level moves."""
    centred = values - values.mean()
    centred /= np.abs(centred).max()
    lags = int(12 * (len(values) / 100) ** 0.25) // 2  # Half of Schwert's rule.
    taper = 1 - np.arange(1, lags + 1) / (lags + 1)
    long_run = centred.var() * (1 + 2 * taper @ acf(centred, lags)[1:])
    return float(np.mean(np.cumsum(centred) ** 2) / len(values) / long_run)


def is_flat(values: Vector, size: float) -> bool:
    """Whether values differ by no more than the rounding of numbers of this size."""
    known = values[np.isfinite(values)]
    return len(known) == 0 or bool(np.ptp(known) <= _ROUNDING * size)


def differences_needed(values: Vector, size: float) -> int:
    """How often to difference before the KPSS test finds a fixed level, at 5%."""
    for order in range(MOST_DIFFERENCES):
        known = values[np.isfinite(values)]
        if len(known) < FEWEST or is_flat(known, size) or kpss(known) < _KPSS_95:
            return order
        values = np.diff(values)
    return MOST_DIFFERENCES
