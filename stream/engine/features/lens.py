"""A robust regression of a value on the terms, which leaves out those that have not earned a place.

It keeps the weighted products of what is new in the terms. After each reading it revisits every
coefficient once, and shrinks it by `1 - bar/evidence`, to nothing if that is negative: Breiman's
garrote, by coordinate descent. No result depends on the units of a term or of the value.
"""

import math
from typing import Final

import numpy as np

from stream.engine.features.background import CUES, Inertia, Trace, new_inertia, new_trace
from stream.engine.features.term import CALENDAR, Term
from stream.models.core import Matrix, State, Vector, scratch

LIKE_A_DAY_OF_REST = 0.6
"""How far a holiday is expected to go towards a day of rest, until one has been seen."""
_FEWEST = 4
_LASTING, _RECENT, _ECHO = 0.02, 0.1, 0.97
_OUTLIER, _ROBUST = 6.0, 1.5
_SIGMA = 1.25
_POOLED = 0.4
_ANCHORING = 0.02
_ASTRAY, _PATIENCE = 4.0, 64
_RESOLUTION = 1e-9


class Lens(State):
    """One way of seeing the value: as it is, or as its logarithm.

    `pull` is how far the evidence is from the coefficients. `offset` moves when they do, so that
    a new estimate does not look to the models like a new level.
    """

    gap: Final[int]
    """The term that gives a holiday's gap as this lens sees it."""
    gate: Final[float]
    trace: Trace
    inertia: Inertia
    coefficients: Vector
    novelties: Vector
    kept: Vector
    pull: Vector
    evidence: Vector
    products: Matrix
    offset: float = 0.0
    count: int = 0
    error: float = 0.0
    scale: float = 0.0
    recent: float = 0.0
    outlier: float = 0.0
    unexplained: float = 0.0
    """The size that the errors would have with no terms."""
    astray: int = 0
    """For how many readings the terms have made the errors far larger."""

    def effect(self, terms: list[Term]) -> float:
        total = self.offset
        for i in range(len(terms)):
            total += self.coefficients[i] * terms[i].value
        return total

    def learn(self, value: float, terms: list[Term], slot: int) -> float:
        """Take in a value beside terms that have met theirs. Returns it without any outlier."""
        self.trace.meet(value, slot)
        novelty = self.trace.novelty(self.inertia.weights)
        for i in range(len(terms)):
            self.novelties[i] = terms[i].trace.novelty(self.inertia.weights)
            self.kept[i] = terms[i].kept
        self.error = self._left_of(novelty)
        allowed = self._size_up(value, abs(novelty))
        is_astray = min(self.scale, self.recent) > _ASTRAY * self.unexplained
        self.astray = self.astray + 1 if is_astray else 0
        if self.astray > _PATIENCE or not math.isfinite(self.error):
            self._start_again()
            return value
        if self.count >= _FEWEST:
            noise = _SIGMA * (self.scale + self.recent) / 2 / self.scale
            variance = noise * max(noise, abs(self.error) / self.scale / _ROBUST)
            self._learn_inertia(terms, variance)
            self._add_evidence(1 / variance)
            self._revise(terms)
        left = self._left_of(novelty)
        return value - left + min(max(left, -allowed), allowed) if abs(left) > allowed else value

    def forget(self, term: int) -> None:
        self.coefficients[term] = self._prior(term)
        self.pull[term] = self.evidence[term] = 0.0
        for other in range(len(self.pull)):
            self.products[term, other] = self.products[other, term] = 0.0

    def _start_again(self) -> None:
        for term in range(len(self.pull)):
            self.forget(term)
        self.inertia.forget()
        self.offset, self.count, self.astray, self.error = 0.0, 0, 0, 0.0
        self.scale = self.recent = self.outlier = self.unexplained = 0.0

    def _prior(self, term: int) -> float:
        return LIKE_A_DAY_OF_REST if term == self.gap else 0.0

    def _left_of(self, novelty: float) -> float:
        for i in range(len(self.coefficients)):
            novelty -= self.coefficients[i] * self.novelties[i]
        return novelty

    def _size_up(self, value: float, novelty: float) -> float:
        """Follow the size of the errors. Returns the largest that is no outlier."""
        self.count += 1
        allowed = max(_OUTLIER * self.scale, self.outlier) if self.count > 2 * _FEWEST else math.inf
        least, young = _RESOLUTION * abs(value) + 1e-100, 1 / self.count
        size = max(min(abs(self.error), allowed), least)
        self.outlier = max(_ECHO * self.outlier, abs(self.error))
        self.scale += max(young, _LASTING) * (size - self.scale)
        self.recent += max(young, _RECENT) * (size - self.recent)
        self.unexplained += max(young, _LASTING) * (max(novelty, least) - self.unexplained)
        return allowed

    def _learn_inertia(self, terms: list[Term], variance: float) -> None:
        cues = scratch(CUES)
        for cue in range(CUES):
            cues[cue] = self.trace.cues[cue] / self.scale
        for i in range(len(terms)):
            if self.coefficients[i]:
                for cue in range(CUES):
                    cues[cue] -= self.coefficients[i] * terms[i].trace.cues[cue] / self.scale
        self.inertia.learn(cues, self.error / self.scale, variance)

    def _add_evidence(self, weight: float) -> None:
        novelties, kept = self.novelties, self.kept
        for i in range(len(novelties)):
            weighted, own, row = weight * novelties[i], kept[i], self.products[i]
            self.pull[i] = own * own * self.pull[i] + weighted * self.error
            if weighted or row[i]:
                for j in range(len(novelties)):
                    row[j] = own * kept[j] * row[j] + weighted * novelties[j]

    def _revise(self, terms: list[Term]) -> None:
        anchor, pull = 0.0, self.pull
        for i in range(len(terms)):
            term, row = terms[i], self.products[i]
            change = self._estimate(i, term) - self.coefficients[i] if row[i] > 0 else 0.0
            if change:
                self.coefficients[i] += change
                self.offset -= change * term.trace.slow * (term.owner != CALENDAR)
                for j in range(len(pull)):
                    pull[j] -= change * row[j]
            anchor -= self.coefficients[i] * term.mean
        self.offset += _ANCHORING * (anchor - self.offset)
        if abs(self.offset - anchor) < _RESOLUTION * self.scale:
            self.offset = anchor

    def _estimate(self, i: int, term: Term) -> float:
        weight, prior = self.products[i, i], self._prior(i)
        unshrunk = self.coefficients[i] - prior + self.pull[i] / weight
        self.evidence[i] = weight * (unshrunk / self.scale) * (unshrunk / self.scale)
        first, end = term.kin(i)
        evidence = (1 - _POOLED) * self.evidence[i]
        for other in range(first, end):
            evidence += _POOLED * self.evidence[other] / (end - first)
        share = 1 - term.bar() / evidence if evidence > term.bar() else 0.0
        return prior + term.credit * share * self._belief(i, term) * unshrunk  # type: ignore[no-any-return]

    def _belief(self, i: int, term: Term) -> float:
        """Among many terms some pass their bar by luck, so a feature must first show one that is
        far beyond it."""
        if term.owner == CALENDAR:
            return 1.0
        first, end = term.family(i)
        strongest = self.gate
        for other in range(first, end):
            strongest = max(strongest, self.evidence[other])
        return 1 - (self.gate / strongest) ** 2


def new_lens(gap: int, terms: int) -> Lens:
    vectors = dict.fromkeys(("novelties", "kept", "pull", "evidence"), np.zeros(terms))
    coefficients = LIKE_A_DAY_OF_REST * (np.arange(terms) == gap)
    return Lens(
        gap=gap,
        trace=new_trace(),
        inertia=new_inertia(),
        gate=float(__import__("os").environ.get("GATE", 4)),
        coefficients=coefficients,
        products=np.zeros((terms, terms)),
        **vectors,  # type: ignore[arg-type]
    )
