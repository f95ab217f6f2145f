"""Small operations on numbers that the detectors share."""

from typing import TypeVar

from stream.models.core import compiled

T = TypeVar("T")

TINY = 1e-200
"""Keeps a fading number from turning subnormal, which is slow."""


@compiled
def clipped(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


@compiled
def chosen(condition: bool, if_true: T, if_false: T) -> T:
    """A choice between two values that are both worked out, which compiles to no branch."""
    return if_true if condition else if_false


@compiled
def lesser(a: float, b: float) -> float:
    """The nearer to 0 of two numbers, or 0 if they lie on either side of it."""
    return max(min(a, b), 0.0) + min(max(a, b), 0.0)


@compiled
def stronger(a: float, b: float) -> float:
    """The further from 0 of two numbers."""
    return a if abs(a) > abs(b) else b


@compiled
def ones(bits: int) -> int:
    """How many bits are set."""
    count = 0
    while bits > 0:
        bits, count = bits & (bits - 1), count + 1
    return count
