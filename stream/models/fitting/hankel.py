"""The linear recurrence that a sequence most nearly obeys: its order, and its coefficients.

Sequences are newest first. Row `i` of the Hankel matrix is `x[i+1], …, x[i+n]` and then `x[i]`, so
the matrix is singular exactly when the last column follows from the others.
"""

import math

from stream.models.core import Matrix, Vector, compiled, scratch
from stream.models.fitting.triangular import clear, dot, rotate_in, unexplained

HIGHEST_RANK = 50
SQUARE = (HIGHEST_RANK + 1) ** 2

_ROW = HIGHEST_RANK + 1
_EXACT = 1e-24
"""A residual with less than this share of the sequence's energy is rounding."""
_NOISE_EDGE = 0.7
"""A direction with less than this share of the residual's energy is noise."""
_SWEEPS = 30


@compiled
def add_row(factor: Matrix, sequence: Vector, index: int) -> None:
    """Add a row of the Hankel matrix to a factor. Lags beyond the sequence count as zero."""
    row = scratch(_ROW)[: len(factor)]
    for lag in range(1, len(row)):
        row[lag - 1] = sequence[index + lag] if index + lag < len(sequence) else 0.0
    row[-1] = sequence[index]
    rotate_in(factor, row, 1.0, 1.0)


@compiled
def likeliest_rank(sequence: Vector, highest: int) -> int:
    """The first order at which the matrix is singular or, failing that, the nearest to it.

    Nearness is the factor by which the last column enlarges `det HᵀH`, which is the recurrence's
    residual sum of squares. As a higher order always fits better, that is divided by the rows to
    spare, and distrusted where they are few.
    """
    factor = scratch(SQUARE)[: (highest + 1) ** 2].reshape(highest + 1, highest + 1)
    clear(factor)
    best, least, rounding = highest, math.inf, _EXACT * dot(sequence, sequence)
    for rows in range(1, len(sequence)):
        add_row(factor, sequence, rows - 1)
        rank = len(sequence) - rows
        if rank <= highest:
            squares, spare = unexplained(factor, rank), rows - rank
            error = squares / spare * math.exp(1 / spare)
            if squares <= rounding or error <= least:
                best, least = rank, error if squares > rounding else 0.0
    return best


@compiled
def fit_by_svd(sequence: Vector, coefficients: Vector) -> bool:
    """Fit the recurrence, less the singular values that noise explains. True if it is exact."""
    rank, rows = len(coefficients), len(sequence) - len(coefficients)
    factor = scratch(SQUARE)[: (rank + 1) ** 2].reshape(rank + 1, rank + 1)
    clear(factor)
    for index in range(rows):
        add_row(factor, sequence, index)
    squares, rounding = factor[rank, rank], _EXACT * dot(sequence, sequence)
    threshold = max(_NOISE_EDGE * squares * rows / (rows - rank), rounding)
    _take_root(factor)
    _orthogonalise(factor[:rank])
    largest = 0.0
    for i in range(rank):
        coefficients[i] = 0.0
        largest = max(largest, dot(factor[i, :rank], factor[i]))
    for row in factor[:rank]:
        energy = dot(row[:rank], row)
        if energy > threshold or energy == largest > 0:
            for j in range(rank):
                coefficients[j] += row[j] * row[rank] / energy
    return bool(squares <= rounding)


@compiled
def _take_root(factor: Matrix) -> None:
    """Turn `D` and `U` into `√D·U`, which has the Hankel matrix's singular values."""
    for i in range(len(factor)):
        root = math.sqrt(factor[i, i])
        factor[i, i] = 1.0
        for j in range(i, len(factor)):
            factor[i, j] *= root


@compiled
def _orthogonalise(rows: Matrix) -> None:
    """Jacobi's one-sided SVD: each row ends as `σ·v`, then the target's share along `u`."""
    rank = len(rows)
    for _ in range(_SWEEPS):
        settled = True
        for i in range(rank):
            for j in range(i + 1, rank):
                settled &= _rotate(rows[i], rows[j])
        if settled:
            return


@compiled
def _rotate(first: Vector, second: Vector) -> bool:
    """Make two rows orthogonal in all but the last column. True if they already were."""
    a = b = overlap = 0.0
    for k in range(len(first) - 1):
        a += first[k] * first[k]
        b += second[k] * second[k]
        overlap += first[k] * second[k]
    if overlap * overlap <= _EXACT * a * b:
        return True
    cotangent = (b - a) / (2 * overlap)
    tangent = math.copysign(1.0, cotangent) / (abs(cotangent) + math.sqrt(1 + cotangent**2))
    cosine = 1 / math.sqrt(1 + tangent * tangent)
    for k in range(len(first)):
        x, y = first[k], second[k]
        first[k], second[k] = cosine * (x - tangent * y), cosine * (y + tangent * x)
    return False
