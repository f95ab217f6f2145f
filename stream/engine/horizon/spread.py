"""How errors spread: their size at each distance, and their shape once that is divided out."""

import math
from typing import Final

import numpy as np

from stream.engine.horizon.length import LONGEST_HORIZON
from stream.models.core import State, Vector, Vector32, compiled, scratch

OCTAVES = (LONGEST_HORIZON - 1).bit_length() + 1
"""Distances are pooled in octaves: 1, 2, 3 to 4, 5 to 8, and so on."""
DUST = 1e-20
"""Fading sums end at 0 below this, as subnormal numbers are slow."""

_LARGEST_SIZE = 1e6
_PRIOR_WEIGHT = 3.5
"""The forecasts that an octave's prior is worth."""
_MARGIN = 0.28
"""The share that is added to a size that rests on no errors."""
_FURTHEST_LEAN = 0.4
"""The most that the nearer octaves' power is believed to differ from the usual one."""
_SHARE_IN_OCTAVE = 0.35
"""About this share of the steps up to a distance lie in its octave."""
_SIDE = 32
"""The histogram's cells on each side of 0."""
_CELLS_PER_LOG, _FINEST = 6.0, 0.5
"""The histogram's cells widen with the logarithm of the error, up to 100 times its mean size."""


@compiled
def octave_of(distance: int) -> int:
    octave = 0
    while 1 << octave < distance:
        octave += 1
    return octave


@compiled
def worth(distance: float) -> float:
    """What one forecast's errors in an octave weigh. They are alike, so n count as its root."""
    return math.sqrt(max(_SHARE_IN_OCTAVE * distance, 1.0))


class Growth(State):
    """The mean size of errors by distance, as weighted sums for each octave.

    An octave's prior is the size in the one before, grown by a power of the distance. The power is
    `usual`, or the more cautious `blind` while no errors can correct it, and it `follows` the
    nearer octaves by this share. A size that rests on few forecasts is given a margin.
    """

    usual: Final[float]
    blind: Final[float]
    follows: Final[float]
    weights: Vector32
    sizes: Vector32
    distances: Vector32

    def add(self, distance: int, size: float, weight: float) -> None:
        octave = octave_of(distance)
        self.weights[octave] += weight
        self.sizes[octave] += weight * min(size, _LARGEST_SIZE)
        self.distances[octave] += weight * distance

    def fade(self, kept: float) -> None:
        for sums in (self.weights, self.sizes, self.distances):
            _fade(sums, kept)

    def at(self, distance: int) -> float:
        size = scratch(1)
        self.fill(distance, size)
        return float(size[0])

    def fill(self, first: int, out: Vector) -> None:
        """The sizes from a distance on, by straight lines between those of the octaves.

        The line in hand runs from `low` at the distance `near` to `high` at `far`. `size` is `high`
        without its margin.
        """
        octave, nearest = 0, self._size(0, 1.0)
        near, far, size = 0.0, 1.0, nearest
        low = high = nearest
        for index in range(len(out)):
            while far < first + index and octave + 1 < OCTAVES:
                near, low, power = far, high, self._power(far, size / nearest)
                if near < 1 << octave and not self.weights[octave + 1]:
                    # The rest of the last octave with errors goes on as it began.
                    far = float(1 << octave)
                    size, high = size * (far / near) ** power, high * (far / near) ** power
                    continue
                octave += 1
                weight = self.weights[octave]
                far = (self.distances[octave] + (1 << octave)) / (weight + 1)
                power += (self.blind - self.usual) / (1 + weight)
                size = self._size(octave, size * (far / near) ** power)
                high = size * (1 + _MARGIN / (1 + weight / (2 * worth(far))))
            out[index] = low + (high - low) * (first + index - near) / (far - near)

    def _power(self, distance: float, grown: float) -> float:
        """How errors should go on from a distance, by which they have grown this many times."""
        so_far = math.log(grown) / math.log(distance) - self.usual if distance > 1 else 0.0
        return self.usual + self.follows * min(max(so_far, -_FURTHEST_LEAN), _FURTHEST_LEAN)

    def _size(self, octave: int, prior: float) -> float:
        total = self.sizes[octave] + _PRIOR_WEIGHT * prior
        return float(total / (self.weights[octave] + _PRIOR_WEIGHT))


class Shape(State):
    """A histogram of errors in units of their expected size, which starts as Student's t."""

    prior_weight: Final[float]
    weights: Vector32

    def add(self, error: float, weight: float) -> None:
        depth = _CELLS_PER_LOG * math.log1p(abs(error) / _FINEST)
        cell = int(depth) if depth < _SIDE else _SIDE - 1
        self.weights[_SIDE + cell if error >= 0 else _SIDE - 1 - cell] += weight

    def fade(self, kept: float) -> None:
        _fade(self.weights, kept)

    def reaches(self, tail: float) -> tuple[float, float]:
        """How far below and above 0 errors go, leaving this share on each side."""
        total = self.prior_weight
        for weight in self.weights:
            total += weight
        return self._reach(tail * total, _SIDE - 1, -1), self._reach(tail * total, _SIDE, 1)

    def _reach(self, beyond: float, innermost: int, way: int) -> float:
        for cell in range(_SIDE - 1, -1, -1):
            weight = self.weights[innermost + way * cell] + self.prior_weight * _PRIOR[cell]
            if weight >= beyond:
                return float(_EDGES[cell + 1] - (_EDGES[cell + 1] - _EDGES[cell]) * beyond / weight)
            beyond -= weight
        return 0.0


@compiled
def _fade(sums: Vector32, kept: float) -> None:
    for index in range(len(sums)):
        sums[index] = sums[index] * kept if sums[index] > DUST else 0.0


def _students_t(x: Vector) -> Vector:
    """The distribution function for four degrees of freedom, at which the mean size is 1."""
    bent = x / np.sqrt(1 + x * x / 4)
    return np.asarray(0.5 + 3 / 8 * bent * (1 - bent * bent / 12))


_EDGES = _FINEST * np.expm1(np.arange(_SIDE + 1) / _CELLS_PER_LOG)
_PRIOR = np.diff(_students_t(_EDGES))


def new_growth(usual: float, blind: float, follows: float) -> Growth:
    weights, sizes, distances = np.zeros((3, OCTAVES), np.float32)
    return Growth(
        usual=usual, blind=blind, follows=follows, weights=weights, sizes=sizes, distances=distances
    )


def new_shape(prior_weight: float) -> Shape:
    return Shape(prior_weight=prior_weight, weights=np.zeros(2 * _SIDE, np.float32))
