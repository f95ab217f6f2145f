"""A regression on what is new in the terms, which leaves out those that have not earned a place.

It keeps their weighted products. After each reading it revisits every coefficient once, and shrinks
it by `1 - bar/evidence`, to nothing if that is negative: Breiman's garrote, by coordinate descent.
No result depends on the units of a term or of the value.
"""

from typing import Final

import numpy as np

from stream.engine.features.term import CALENDAR, GAPS, Term
from stream.models.core import Matrix, State, Vector

LIKE_A_DAY_OF_REST = 0.6
"""How far a holiday is expected to go towards a day of rest, until one has been seen."""
PER_TERM = "coefficients", "novelties", "kept", "pull", "evidence", "drift", "drift_squares"
"""The fields that have an entry for each term."""

_GATE = 4.0
"""The evidence that a feature's best term must pass."""
_CALENDAR_WEIGHT = 2.0
"""The mean evidence of all holidays and events counts this many times that of one."""
_POOLED = 0.4
"""The share of a term's evidence that is the mean of its kin's."""
_NOISIEST = 3.0
"""A reading counts as if its errors were at most this many times those of a calmer past."""
_DRIFT_KEPT = 0.97
_CHANGED, _KEPT_OF_THE_OLD = 10.0, 0.55
"""The evidence that a feature's effect has changed, and what that leaves of its earlier sums."""


class Regression(State):
    """`products` and `pull` are the normal equations: `XᵀWX`, and `XᵀW` times the residuals.

    `evidence` is each term's squared standard score. Sums are weighted in units of `unit`, the
    least size of error that has lately been usual. A term's `drift` is how far recent errors have
    gone with it, and `drift_squares` how far they would by chance.
    """

    gap: Final[int]
    """The term that gives a holiday's gap on this scale."""
    coefficients: Vector
    novelties: Vector
    kept: Vector
    pull: Vector
    evidence: Vector
    drift: Vector
    drift_squares: Vector
    products: Matrix
    unit: float = 0.0
    moved: float = 0.0
    """How far the last reading's new coefficients have moved the features' usual effect."""

    def foretold(self) -> float:
        total = 0.0
        for i in range(len(self.coefficients)):
            total += self.coefficients[i] * self.novelties[i]
        return total

    def learn(self, terms: list[Term], error: float, scale: float, weight: float) -> None:
        """Take in what `foretold` has left, where errors are usually of the size `scale`."""
        self._fade(terms, scale, self._changed_feature(terms, error, scale, weight))
        self._add(error, weight * (self.unit / scale) ** 2)
        self._revise(terms)

    def forget(self, term: int) -> None:
        self.coefficients[term] = self._prior(term)
        self.pull[term] = self.evidence[term] = self.drift[term] = self.drift_squares[term] = 0.0
        for other in range(len(self.pull)):
            self.products[term, other] = self.products[other, term] = 0.0

    def _prior(self, term: int) -> float:
        return LIKE_A_DAY_OF_REST if term == self.gap else 0.0

    def _changed_feature(self, terms: list[Term], error: float, scale: float, weight: float) -> int:
        """A feature whose recent effect is unlike its earlier one, or else `CALENDAR`."""
        changed = CALENDAR
        for i in range(len(terms)):
            novelty, own = self.novelties[i], self.products[i, i]
            if novelty and own and terms[i].owner != CALENDAR:
                # What shrinking has left out is known already, and is no change.
                push = weight * novelty * (error - novelty * self.pull[i] / own) / scale
                self.drift[i] = _DRIFT_KEPT * self.drift[i] + push
                self.drift_squares[i] = _DRIFT_KEPT**2 * self.drift_squares[i] + push**2
                if self.drift[i] ** 2 > _CHANGED * self.drift_squares[i]:
                    changed = terms[i].owner
        return changed

    def _fade(self, terms: list[Term], scale: float, changed: int) -> None:
        """Readings count by their precision, but a calm past never outweighs the present by much.

        A feature's terms fade together, since they are nearly sums of each other.
        """
        before, self.unit = self.unit, min(max(self.unit, scale / _NOISIEST), scale)
        kept = self.unit / before if self.unit < before else 1.0
        for i in range(len(terms)):
            self.kept[i] = kept * terms[i].kept
            if terms[i].owner == changed != CALENDAR:
                self.kept[i] *= _KEPT_OF_THE_OLD
                self.drift[i] = self.drift_squares[i] = 0.0

    def _add(self, error: float, weight: float) -> None:
        novelties, kept = self.novelties, self.kept
        for i in range(len(novelties)):
            weighted, own, row = weight * novelties[i], kept[i], self.products[i]
            self.pull[i] = own * own * self.pull[i] + weighted * error
            if weighted or row[i]:
                for j in range(len(novelties)):
                    row[j] = own * kept[j] * row[j] + weighted * novelties[j]

    def _revise(self, terms: list[Term]) -> None:
        """One sweep of coordinate descent."""
        pull, self.moved, calendar = self.pull, 0.0, self._calendar_evidence(terms)
        for i in range(len(terms)):
            term, row = terms[i], self.products[i]
            if row[i] <= 0:
                continue
            change = self._estimate(i, term, calendar) - self.coefficients[i]
            if change:
                self.coefficients[i] += change
                self.moved += change * term.trace.slow * (term.owner != CALENDAR)
                for j in range(len(pull)):
                    pull[j] -= change * row[j]

    def _calendar_evidence(self, terms: list[Term]) -> float:
        total, count = 0.0, 0
        for i in range(GAPS, len(terms)):
            if terms[i].owner == CALENDAR:
                total, count = total + self.evidence[i], count + 1
        return _CALENDAR_WEIGHT * total / max(count, 1)

    def _estimate(self, i: int, term: Term, calendar: float) -> float:
        """A term's least-squares coefficient, given the others, shrunk towards its prior."""
        weight, prior = self.products[i, i], self._prior(i)
        unshrunk = self.coefficients[i] - prior + self.pull[i] / weight
        self.evidence[i] = weight * (unshrunk / self.unit) * (unshrunk / self.unit)
        first, end = term.kin(i)
        evidence = (1 - _POOLED) * self.evidence[i]
        for other in range(first, end):
            evidence += _POOLED * self.evidence[other] / (end - first)
        share = 1 - term.bar() / evidence if evidence > term.bar() else 0.0
        belief = self._belief(i, term, calendar)
        return prior + term.credit * share * belief * unshrunk  # type: ignore[no-any-return]

    def _belief(self, i: int, term: Term, calendar: float) -> float:
        """How far a term's feature is believed to matter at all, from 0 to 1.

        Among many terms some pass their bar by luck, so a feature must first show one that is far
        beyond it. A holiday or an event may also pass on the whole `calendar`'s evidence.
        """
        if i < GAPS:
            return 1.0
        first, end = term.family(i)
        strongest = max(_GATE, calendar) if term.owner == CALENDAR else _GATE
        for other in range(first, end):
            strongest = max(strongest, self.evidence[other])
        return 1 - (_GATE / strongest) ** 2


def new_regression(gap: int, terms: int) -> Regression:
    vectors = dict.fromkeys(PER_TERM, np.zeros(terms))
    vectors["coefficients"] = LIKE_A_DAY_OF_REST * (np.arange(terms) == gap)
    return Regression(gap=gap, products=np.zeros((terms, terms)), **vectors)  # type: ignore[arg-type]
