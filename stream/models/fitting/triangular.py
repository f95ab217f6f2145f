"""Least squares through a triangular factor of the normal equations, `UᵀDU`.

A factor is a square matrix with `D` on its diagonal and the unit triangle `U` above. Its columns
are the inputs and then the target. `D[i]` is the energy of column `i` that the earlier columns do
not explain, so an input that adds nothing shows as a zero and simply gets no coefficient.
"""

from stream.models.core import Matrix, Vector, compiled

_VANISHED = 1e-280


@compiled
def clear(matrix: Matrix) -> None:
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            matrix[i, j] = 0.0


@compiled
def rotate_in(factor: Matrix, row: Vector, weight: float, forgetting: float) -> None:
    """Add one observation by Givens rotations free of roots (Gentleman). `row` is used up.

    This is recursive least squares on the information, not on its inverse: it needs no starting
    scale, and on flat input it fades where a covariance would wind up.
    """
    for i in range(len(row)):
        x, before = row[i], forgetting * factor[i, i]
        after = before + weight * x * x
        if after < _VANISHED:
            factor[i, i] = 0.0
            continue
        kept, taken = before / after, weight * x / after
        factor[i, i] = after
        weight *= kept
        for j in range(i + 1, len(row)):
            entry = row[j]
            row[j] = entry - x * factor[i, j]
            factor[i, j] = kept * factor[i, j] + taken * entry


@compiled
def back_substitute(factor: Matrix, solution: Vector, start: int, stop: int, noise: float) -> None:
    """Solve for the coefficients from `start` to before `stop`, given all later ones.

    An input whose own energy is small beside `noise` has its coefficient shrunk towards zero.
    """
    target = len(solution)
    for i in range(stop - 1, start - 1, -1):
        rest = factor[i, target]
        for j in range(i + 1, target):
            rest -= factor[i, j] * solution[j]
        energy = factor[i, i]
        solution[i] = rest * (energy / (energy + noise)) if energy > 0 else 0.0


@compiled
def unexplained(factor: Matrix, inputs: int) -> float:
    """The residual sum of squares of a fit on the first `inputs` columns alone."""
    target = len(factor) - 1
    total = factor[target, target]
    for i in range(inputs, target):
        total += factor[i, i] * factor[i, target] * factor[i, target]
    return float(total)


@compiled
def decompose(sums: Matrix, least: float) -> None:
    """Turn the upper triangle of normal equations into their factor, in place.

    Inputs with less than `least` energy of their own are dropped.
    """
    size = len(sums)
    for i in range(size - 1):
        if sums[i, i] <= least:
            sums[i, i] = 0.0
            continue
        for j in range(i + 1, size):
            ratio = sums[i, j] / sums[i, i]
            for k in range(j, size):
                sums[j, k] -= ratio * sums[i, k]
            sums[i, j] = ratio


@compiled
def dot(left: Vector, right: Vector) -> float:
    """The inner product over the length of `left`."""
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total
