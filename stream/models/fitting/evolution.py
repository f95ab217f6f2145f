"""The genetic search for small corrections that make a noisy Hankel matrix singular.

An individual is a correction `ε` for each of the last `2n + 1` values, rescaled to [0, 1].
Parents are drawn by roulette, by `_fitness`. A pair mostly crosses, mixing 2:1 on one side of a
random point and 1:2 on the other, and a gene is sometimes drawn afresh. Of many such runs, those
furthest from the mean are dropped and the rest averaged.

The published method solves the corrected matrix exactly for the next value, which explodes when
its leading minor is nearly singular. Here that value comes from a ridge regression.
"""

import math
from typing import Final

import numpy as np

from stream.models.core import Matrix, State, Vector, allocates, compiled, scratch
from stream.models.fitting.hankel import HIGHEST_RANK, SQUARE, add_row
from stream.models.fitting.lags import copy_into
from stream.models.fitting.triangular import back_substitute, clear, dot

MODULUS = 2**31 - 1
"""Of Park and Miller's generator, whose state is a number from 1 to one below this."""

_MULTIPLIER = 48271
_GENE_LIMIT = 0.2
_CROSSOVER = 0.7
_OWN_SHARE = 2 / 3
_MUTATION = 0.15
_RIDGE = 0.1
_TINY = 1e-300
_GENES = 2 * HIGHEST_RANK + 1


class Evolution(State):
    """The search's settings and its random numbers. Sequences are newest first, within [0, 1]."""

    runs: Final[int]
    kept: Final[int]
    population: Final[int]
    generations: Final[int]
    random: int

    @allocates
    def fit(self, sequence: Vector, coefficients: Vector) -> float:
        """Return the mean forecast of the runs that agree best; set their mean recurrence."""
        forecasts, fits = np.empty(self.runs), np.empty((self.runs, len(coefficients)))
        parents = np.empty((self.population, len(sequence)))
        children = np.empty((self.population, len(sequence)))
        wheel, corrected = np.empty(self.population), scratch(_GENES)[: len(sequence)]
        for run in range(self.runs):
            self._search(sequence, parents, children, wheel, corrected)
            forecasts[run] = _extend(corrected, fits[run])
        return _trimmed_mean(forecasts, fits, self.kept, coefficients)

    def _search(
        self, sequence: Vector, parents: Matrix, children: Matrix, wheel: Vector, corrected: Vector
    ) -> None:
        """One run. `corrected` ends as the sequence less the fittest correction of all."""
        for genes in parents:
            self._mutate(genes, 1.0)
        best, trial = -1.0, scratch(_GENES)[: len(sequence)]
        for generation in range(self.generations + 1):
            if generation:
                self._breed(parents, children, wheel)
                parents, children = children, parents
            total = 0.0
            for index in range(len(parents)):
                fitness = _fitness(sequence, parents[index], trial)
                wheel[index] = total = total + fitness
                if fitness > best:
                    best = fitness
                    copy_into(corrected, trial)

    def _breed(self, parents: Matrix, children: Matrix, wheel: Vector) -> None:
        for index in range(0, len(children), 2):
            mother, father = parents[self._spin(wheel)], parents[self._spin(wheel)]
            crossed = self._uniform() < _CROSSOVER
            point = int(self._uniform() * len(mother))
            for child in children[index : index + 2]:
                for k in range(len(child)):
                    share = _OWN_SHARE if k >= point else 1 - _OWN_SHARE
                    child[k] = father[k] + share * (mother[k] - father[k]) if crossed else mother[k]
                self._mutate(child, _MUTATION)
                mother, father = father, mother

    def _mutate(self, genes: Vector, chance: float) -> None:
        for k in range(len(genes)):
            draw = self._uniform()
            # A draw that falls below the chance is uniform there, and so serves as the new gene.
            genes[k] = _GENE_LIMIT * (draw * (2 / chance) - 1) if draw < chance else genes[k]

    def _spin(self, wheel: Vector) -> int:
        """Roulette selection, on the running total of the fitnesses."""
        mark, index = self._uniform() * wheel[-1], 0
        for place in range(len(wheel) - 1):
            index += wheel[place] < mark
        return index

    def _uniform(self) -> float:
        self.random = self.random * _MULTIPLIER % MODULUS
        return self.random * (1 / MODULUS)


@compiled
def _fitness(sequence: Vector, genes: Vector, corrected: Vector) -> float:
    """`1 / (|det H(x-ε)| + Σ λ·|ε|)`, where `λ` sums to 1 and falls by e with each step back."""
    weight, weights, cost = 1.0, 0.0, 0.0
    for k in range(len(genes)):
        corrected[k] = sequence[k] - genes[k]
        cost += weight * abs(genes[k])
        weights += weight
        weight *= 1 / math.e
    return 1 / (hankel_volume(corrected) + cost / weights + _TINY)


@compiled
def hankel_volume(sequence: Vector) -> float:
    """`|det H|` for `H[i, j] = sequence[i + j]`, by Chebyshev's algorithm, in quadratic time.

    It cannot pass a leading minor of exactly zero, which random corrections all but rule out. The
    volume is then given as infinite, so that the individual dies out.
    """
    row, earlier = scratch(_GENES), scratch(_GENES)
    for j in range(len(sequence)):
        row[j], earlier[j] = sequence[j], 0.0
    volume, inverse, lean = abs(row[0]), 0.0, 0.0
    for k in range(len(sequence) // 2):
        if row[k] == 0:
            return math.inf
        beta, inverse = row[k] * inverse, 1 / row[k]
        alpha, lean = row[k + 1] * inverse - lean, row[k + 1] * inverse
        for j in range(k + 1, len(sequence) - k - 1):
            row[j], earlier[j] = row[j + 1] - alpha * row[j] - beta * earlier[j], row[j]
        volume *= abs(row[k + 1])
    return float(volume)


@compiled
def mean(values: Vector) -> float:
    total = 0.0
    for value in values:
        total += value
    return total / len(values)


@compiled
def _extend(sequence: Vector, coefficients: Vector) -> float:
    """The next value, by a ridge regression about the mean. `sequence` is left centred."""
    rank, level = len(coefficients), mean(sequence)
    factor = scratch(SQUARE)[: (rank + 1) ** 2].reshape(rank + 1, rank + 1)
    clear(factor)
    for i in range(rank):
        factor[i, i] = _RIDGE
    for k in range(len(sequence)):
        sequence[k] -= level
    for index in range(rank + 1):
        add_row(factor, sequence, index)
    back_substitute(factor, coefficients, 0, rank, 0.0)
    return level + dot(coefficients, sequence)


@compiled
def _trimmed_mean(forecasts: Vector, fits: Matrix, kept: int, coefficients: Vector) -> float:
    """Drop the run furthest from the mean until `kept` remain, and average those."""
    for count in range(len(forecasts), kept, -1):
        centre, furthest = mean(forecasts[:count]), 0
        for run in range(count):
            if abs(forecasts[run] - centre) > abs(forecasts[furthest] - centre):
                furthest = run
        forecasts[furthest] = forecasts[count - 1]
        copy_into(fits[furthest], fits[count - 1])
    for j in range(len(coefficients)):
        coefficients[j] = 0.0
        for run in range(kept):
            coefficients[j] += fits[run, j] / kept
    return mean(forecasts[:kept])
