"""A polynomial and harmonics, fitted to a sliding window at a cost that its length does not set."""

import math
from typing import Annotated, Final, Self

import numpy as np

from stream.models.core import Matrix, State, Vector, Within, compiled, scratch
from stream.models.fitting.triangular import back_substitute, clear, decompose, dot

LONGEST_WINDOW = 100_000
HIGHEST_DEGREE = 5
MOST_HARMONICS = 24
COLLAPSE = 1e-4
"""A running sum that falls to this share of its peak has lost digits, and is summed afresh."""

_ROW = HIGHEST_DEGREE + 2 * MOST_HARMONICS + 2
_SQUARE = _ROW * _ROW
_COLLINEAR = 1e-11


class SlidingFit(State):
    """The normal equations of the latest points, as running sums.

    A point's row is `1, u, u², …, sin a, cos a, sin 2a, …, y - offset`, where `a` is its angle in
    the season and `u = (x - centre) / reach` stays near [-1, 1]. `sums` adds up each row times
    itself, and `lagged`, if wanted, each row times the next. Both are summed afresh, about a new
    centre and offset, whenever half the window has been replaced.
    """

    degree: Final[int]
    xs: Vector
    ys: Vector
    angles: Vector
    sums: Matrix
    lagged: Matrix
    coefficients: Vector
    oldest: Annotated[int, Within("ys")] = 0
    count: Annotated[int, Within("ys", inclusive=True)] = 0
    centre: float = 0.0
    reach: float = 1.0
    offset: float = 0.0
    peak: float = 0.0
    until_refresh: int = 0

    @classmethod
    def empty(cls, window: int, degree: int, harmonics: int = 0, lagged: bool = False) -> Self:
        terms = degree + 1 + 2 * harmonics
        return cls(
            degree=degree,
            xs=np.zeros(window),
            ys=np.zeros(window),
            angles=np.zeros(window if harmonics else 0),
            sums=np.zeros((terms + 1, terms + 1)),
            lagged=np.zeros((terms + 1, terms + 1) if lagged else (0, 0)),
            coefficients=np.zeros(terms),
        )

    def add(self, x: float, angle: float, y: float) -> None:
        """Take in a point, later than the others. A full window drops its oldest."""
        if self.count == len(self.ys):
            self._tally(self.oldest, self._place(1), -1.0)
            self.oldest = self._place(1)
            self.count -= 1
        place = self._place(self.count)
        self.xs[place], self.ys[place] = x, y
        if len(self.angles):
            self.angles[place] = angle
        self.count += 1
        self._tally(place, self._place(self.count - 2) if self.count > 1 else -1, 1.0)
        self.peak = max(self.peak, self.sums[-1, -1])
        self.until_refresh -= 1
        drifted = abs(x - self.centre) > 2 * self.reach
        if self.until_refresh <= 0 or drifted or self.sums[-1, -1] < COLLAPSE * self.peak:
            self._refresh()

    def solve(self, start: int, stop: int) -> None:
        """Fit the terms from `start` to before `stop` to what the earlier terms leave."""
        size = stop - start
        factor = scratch(_SQUARE)[: (size + 1) * (size + 1)].reshape(size + 1, size + 1)
        for i in range(size):
            sums = self.sums[start + i]
            for j in range(i, size):
                factor[i, j] = sums[start + j]
            factor[i, size] = sums[-1] - dot(self.coefficients[:start], sums)
        factor[size, size] = 0.0
        decompose(factor, _COLLINEAR * self.count)
        back_substitute(factor, self.coefficients[start:stop], 0, size, 0.0)
        for i in range(stop, len(self.coefficients)):
            self.coefficients[i] = 0.0

    def supported_degree(self) -> int:
        """The degree to fit so far: until the window is full, each term waits for two points."""
        if self.count == len(self.ys):
            return self.degree
        return min(self.degree, max(self.count // 2 - 1, 0))

    def at(self, x: float, angle: float) -> float:
        """The fitted curve."""
        row = scratch(_ROW)
        self._terms(x, angle, row)
        return self.offset + dot(self.coefficients, row)

    def residual_products(self, sums: Matrix) -> float:
        """`Σ τ[j]²` over the residuals if given `sums`, and `Σ τ[j]·τ[j+1]` if given `lagged`."""
        total = sums[-1, -1] - dot(self.coefficients, sums[-1])
        for i in range(len(self.coefficients)):
            total -= self.coefficients[i] * (sums[i, -1] - dot(self.coefficients, sums[i]))
        return float(total)

    def _place(self, index: int) -> int:
        place = self.oldest + index
        return place if place < len(self.ys) else place - len(self.ys)

    def _terms(self, x: float, angle: float, row: Vector) -> None:
        u = (x - self.centre) / self.reach
        row[0] = 1.0
        for power in range(self.degree):
            row[power + 1] = row[power] * u
        if len(self.angles):
            turn = wave = complex(math.cos(angle), math.sin(angle))
            for i in range(self.degree + 1, len(self.coefficients), 2):
                row[i], row[i + 1] = wave.imag, wave.real
                wave *= turn

    def _row(self, place: int, row: Vector) -> None:
        self._terms(self.xs[place], self.angles[place] if len(self.angles) else 0.0, row)
        row[len(self.coefficients)] = self.ys[place] - self.offset

    def _tally(self, place: int, neighbour: int, sign: float) -> None:
        """Add or take away a point, and its pair with a neighbour (-1: it has none)."""
        row, other = scratch(_ROW), scratch(_ROW)
        self._row(place, row)
        _add_product(self.sums, row, row, sign)
        if len(self.lagged) and neighbour >= 0:
            self._row(neighbour, other)
            earlier, later = (other, row) if sign > 0 else (row, other)
            _add_product(self.lagged, earlier, later, sign)

    def _refresh(self) -> None:
        first, last = self.xs[self.oldest], self.xs[self._place(self.count - 1)]
        self.reach = max((last - first) / 2, 1.0)
        self.centre = last - self.reach / 2
        self.offset = self.ys[self._place(self.count - 1)]
        clear(self.sums)
        clear(self.lagged)
        neighbour = -1
        for index in range(self.count):
            self._tally(self._place(index), neighbour, 1.0)
            neighbour = self._place(index)
        self.peak = self.sums[-1, -1]
        self.until_refresh = self.count // 2


@compiled
def _add_product(sums: Matrix, left: Vector, right: Vector, sign: float) -> None:
    for i in range(len(sums)):
        for j in range(len(sums)):
            sums[i, j] += sign * left[i] * right[j]
