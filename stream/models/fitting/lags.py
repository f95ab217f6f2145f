"""Vectors of lagged values, newest first, and the linear recurrences that act on them."""

from stream.models.core import Vector, compiled, scratch

MOST_LAGS = 200

_TOLERANCE, _WIDENING, _HOPELESS = 2.0**-14, 1.5, 1e6
"""A root's excess over the radius is sought from the first of these, in steps, up to the last."""


@compiled
def push(lags: Vector, value: float) -> None:
    """Put a value in front. The oldest drops out."""
    for i in range(len(lags)):
        lags[i], value = value, lags[i]


@compiled
def copy_into(space: Vector, values: Vector) -> None:
    """Copy `values` to the start of `space`. A slice assignment takes far longer to compile."""
    for i in range(len(values)):
        space[i] = values[i]


@compiled
def reflect(coefficients: Vector, order: int, reflection: float, scale: float) -> None:
    """Levinson's step on `order` coefficients: `a ← scale·(a - reflection·reversed a)`."""
    for i in range((order + 1) // 2):
        near, far = coefficients[i], coefficients[order - 1 - i]
        coefficients[i] = scale * (near - reflection * far)
        coefficients[order - 1 - i] = scale * (far - reflection * near)


@compiled
def stabilise(coefficients: Vector, sign: float, radius: float) -> None:
    """Shrink a recurrence until no solution grows faster than `radius` to the power of time.

    The recurrence is `x[t] = sign·Σ a[j]·x[t-1-j]`. All its roots shrink by one factor, so its
    frequencies are kept. Roots on the circle itself, as of a ramp or a season, are left alone.
    """
    excess = _TOLERANCE
    if is_within(coefficients, sign, radius + excess):
        return
    while excess < _HOPELESS and not is_within(coefficients, sign, radius + excess):
        excess *= _WIDENING
    power = 1.0
    for j in range(len(coefficients)):
        power *= radius / (radius + excess)
        coefficients[j] = coefficients[j] * power if excess < _HOPELESS else 0.0


@compiled
def is_within(coefficients: Vector, sign: float, radius: float) -> bool:
    """Whether all roots lie within `radius`: Schur and Cohn's test, Levinson's steps backwards."""
    scaled = scratch(MOST_LAGS)
    power, shrink = sign, 1 / radius
    for j in range(len(coefficients)):
        power *= shrink
        scaled[j] = coefficients[j] * power
    for order in range(len(coefficients) - 1, -1, -1):
        reflection = scaled[order]
        if not abs(reflection) < 1:
            return False
        if order:
            reflect(scaled, order, -reflection, 1 / (1 - reflection * reflection))
    return True
