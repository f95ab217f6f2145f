"""ARMA orders for a stationary series, fitted by conditional least squares and ranked by BIC."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from stream.models.core import Matrix, Vector

HIGHEST_P, HIGHEST_Q = 4, 2

_VALUES_A_LAG, _VALUES_A_COEFFICIENT = 10, 5
_LEAST_ERROR = 1e-9
_ITERATIONS, _HALVINGS, _LEAST_PROGRESS = 15, 6, 1e-6
_PADDING = 1000
_INVERTIBLE = 0.99


@dataclass(frozen=True)
class Order:
    """`aic = ln σ² + 2r/n` and `bic = ln σ² + r·ln(n)/n`, where `r` counts the coefficients."""

    p: int
    q: int
    sigma: float
    aic: float
    bic: float


def ranked_orders(values: Vector) -> list[Order]:
    """Every order that the values can support, all fitted to the same ones, by rising BIC."""
    highest_p = min(HIGHEST_P, len(values) // _VALUES_A_LAG)
    unit = float(values.std())
    windows = sliding_window_view((values - values.mean()) / unit, highest_p + 1)[:, ::-1]
    n, orders = len(windows), []
    for p, q in itertools.product(range(highest_p + 1), range(HIGHEST_Q + 1)):
        if (r := 1 + p + q) <= max(n // _VALUES_A_COEFFICIENT, 1):
            inputs = np.vstack([np.ones(n), windows[:, 1 : p + 1].T])
            sigma = unit * max(_conditional_error(windows[:, 0], inputs, q), _LEAST_ERROR)
            fit = 2 * math.log(sigma)
            orders.append(Order(p, q, sigma, fit + 2 * r / n, fit + r * math.log(n) / n))
    return sorted(orders, key=lambda order: order.bic)


def _conditional_error(target: Vector, inputs: Matrix, q: int) -> float:
    """The least RMS of the innovations, taking earlier ones as zero, by Gauss and Newton."""
    theta = np.zeros(q)
    residuals, filtered = _innovations(target, inputs, theta)
    for _ in range(_ITERATIONS if q else 0):
        echo = _inverse_filter(residuals, theta)
        slopes = np.vstack([filtered, *(np.r_[np.zeros(j), echo[:-j]] for j in range(1, q + 1))])
        step = np.linalg.lstsq(slopes.T, residuals)[0][-q:]
        trials = (theta + step / 2**halvings for halvings in range(_HALVINGS))
        for trial in filter(_is_invertible, trials):
            better, refiltered = _innovations(target, inputs, trial)
            if better @ better < (1 - _LEAST_PROGRESS) * (residuals @ residuals):
                theta, residuals, filtered = trial, better, refiltered
                break
        else:
            break
    return float(np.sqrt(np.mean(residuals**2)))


def _innovations(target: Vector, inputs: Matrix, theta: Vector) -> tuple[Vector, Matrix]:
    """Given the MA part, the rest is a linear regression on filtered values."""
    target, inputs = _inverse_filter(target, theta), _inverse_filter(inputs, theta)
    return target - np.linalg.lstsq(inputs.T, target)[0] @ inputs, inputs


def _inverse_filter(rows: Matrix, theta: Vector) -> Matrix:
    """Solve `e[t] + Σ θ[j]·e[t-j] = x[t]`. The padding lets the response die before it wraps."""
    length = rows.shape[-1]
    size = 1 << (length + _PADDING).bit_length()
    spectrum = np.fft.rfft(rows, size) / np.fft.rfft(np.r_[1, theta], size)
    return np.fft.irfft(spectrum, size)[..., :length]


def _is_invertible(theta: Vector) -> bool:
    return bool((np.abs(np.roots(np.r_[1, theta])) < _INVERTIBLE).all())
