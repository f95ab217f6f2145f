"""The autocorrelation function (ACF) and the partial one (PACF)."""

import numpy as np

from stream.models.core import Vector

_EXPLAINED = 1e-12
"""With less than this share of the variance left, further lags have nothing to add."""


def acf(values: Vector, lags: int) -> Vector:
    """The autocorrelations at lags 0 to `lags`, each from the pairs with no missing (NaN) value."""
    if np.nanmax(values) == np.nanmin(values):
        return np.eye(1, lags + 1).ravel()
    centred = np.nan_to_num(values - np.nanmean(values))
    covariances = _lagged_products(centred / np.abs(centred).max(), lags)
    if np.isnan(values).any():
        pairs = np.rint(_lagged_products(np.isfinite(values).astype(np.float64), lags))
        covariances *= (len(values) - np.arange(lags + 1)) / np.maximum(pairs, 1)
    return np.asarray(np.clip(covariances / covariances[0], -1, 1))


def _lagged_products(values: Vector, lags: int) -> Vector:
    size = 1 << (len(values) + lags).bit_length()
    return np.fft.irfft(np.abs(np.fft.rfft(values, size)) ** 2, size)[: lags + 1]


def bartlett_errors(correlations: Vector, count: int) -> Vector:
    """The standard error at each lag, if the true ACF ends before that lag."""
    earlier = np.cumsum(np.r_[0, 0, correlations[1:-1] ** 2])[: len(correlations)]
    return np.asarray(np.sqrt((1 + 2 * earlier) / count))


def yule_walker(correlations: Vector) -> tuple[Vector, Vector]:
    """The autoregression that has this ACF, and the PACF from lag 0, by Durbin and Levinson."""
    coefficients, partial, variance = np.zeros(0), np.ones(len(correlations)), 1.0
    for lag in range(1, len(correlations)):
        unexplained = correlations[lag] - coefficients @ correlations[lag - 1 : 0 : -1]
        reflection = min(max(unexplained / variance, -1.0), 1.0) if variance > _EXPLAINED else 0.0
        partial[lag] = reflection
        coefficients = np.r_[coefficients - reflection * coefficients[::-1], reflection]
        variance *= 1 - reflection**2
    return coefficients, partial
