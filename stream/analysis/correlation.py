"""The autocorrelation function (ACF), the partial one (PACF), and their 95% bands."""

import numpy as np

from stream.models.core import Vector

Z95 = 1.959963984540054


def acf(values: Vector, lags: int) -> Vector:
    """The autocorrelations at lags 0 to `lags`. Pairs with a missing (NaN) value add nothing."""
    centred = np.nan_to_num(values - np.nanmean(values))
    if np.nanmax(values) == np.nanmin(values):
        return np.eye(1, lags + 1)[0]
    size = 1 << (len(values) + lags).bit_length()
    spectrum = np.fft.rfft(centred / np.abs(centred).max(), size)
    covariances = np.fft.irfft(np.abs(spectrum) ** 2, size)[: lags + 1]
    return np.asarray(covariances / covariances[0])


def acf_band(correlations: Vector, count: int) -> Vector:
    """Bartlett's band: how far from zero each lag may lie if the ACF ends before it."""
    earlier = np.cumsum(np.r_[0, 0, correlations[1:-1] ** 2])[: len(correlations)]
    return Z95 * np.sqrt((1 + 2 * earlier) / count)


def pacf_band(lags: int, count: int) -> Vector:
    """How far from zero each lag may lie if the PACF ends before it."""
    return np.full(lags + 1, Z95 / np.sqrt(count))


def yule_walker(correlations: Vector) -> tuple[Vector, Vector]:
    """The autoregression that has this ACF, and the PACF from lag 0, by Durbin and Levinson."""
    coefficients, partial, variance = np.zeros(0), np.ones(len(correlations)), 1.0
    for lag in range(1, len(correlations)):
        unexplained = correlations[lag] - coefficients @ correlations[lag - 1 : 0 : -1]
        partial[lag] = reflection = unexplained / variance if variance > 1e-12 else 0.0
        coefficients = np.r_[coefficients - reflection * coefficients[::-1], reflection]
        variance *= 1 - reflection**2
    return coefficients, partial
