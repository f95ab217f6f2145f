"""The two ways of seeing a value, as it is and as its logarithm, and the balance between them."""

import math

from stream.engine.batch import LARGEST
from stream.engine.features.background import CUES, Inertia, Trace, new_inertia, new_trace
from stream.engine.features.regression import Regression, new_regression
from stream.engine.features.term import LASTING, Term
from stream.models.core import State, scratch

PLAIN, LOGS = range(2)
"""The places of the two lenses."""

_FEWEST = 4
"""The values that come before any is regressed. Twice as many come before any is an outlier."""
_USUAL_RATE, _RECENT_RATE = 0.02, 0.1
_HASTE = 3.0
"""The first errors are the largest, so they are forgotten this much faster than in a mean."""
_OUTLIER, _OUTLIER_KEPT = 6.0, 0.97
"""An error is an outlier beyond this many usual ones, and beyond the fading size of the last."""
_ROBUST = 1.7
"""Beyond this many standard deviations an error's weight falls, as in Huber's loss."""
_SIGMA = 1.25
"""A normal error's standard deviation, over its mean size."""
_ANCHORING_RATE = 0.02
_ASTRAY, _PATIENCE = 4.0, 64
"""A fit starts again if it has made the errors this many times larger for so many readings."""
_RESOLUTION = 1e-9
_FOOTING = 0.03
"""The share of the mean size that is added to a value, to keep the logarithm of 0 finite."""
_MOST_SIZES = 10.0
_RECORD_KEPT, _MOST_SAVED = 0.995, 4.0
_KEENNESS = 0.25
"""The log odds of multiplying, for each usual error that it has saved."""


class Lens(State):
    """Filters a value as the terms are filtered, and regresses it on them.

    The last value's novelty is what the terms `foretold` plus an `error`. `scale` and `recent` are
    mean sizes of that error. `offset` moves when the coefficients do, so that a new estimate does
    not look to the models like a new level.
    """

    trace: Trace
    inertia: Inertia
    fit: Regression
    offset: float = 0.0
    count: int = 0
    foretold: float = 0.0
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
            total += self.fit.coefficients[i] * terms[i].value
        return total

    def learn(self, value: float, terms: list[Term], slot: int) -> float:
        """Take in a value beside terms that have met theirs. Returns it without any outlier."""
        self.trace.meet(value, slot)
        novelty, fit = self.trace.novelty(self.inertia.weights), self.fit
        for i in range(len(terms)):
            fit.novelties[i] = terms[i].trace.novelty(self.inertia.weights)
        self.foretold = fit.foretold()
        self.error = novelty - self.foretold
        allowed = self._size_up(abs(novelty))
        if self._is_lost():
            self._start_again()
            return value
        if self.count >= _FEWEST:
            noise = _SIGMA * (self.scale + self.recent) / 2 / self.scale
            variance = noise * max(noise, abs(self.error) / self.scale / _ROBUST)
            self._learn_inertia(terms, variance)
            fit.learn(terms, self.error, self.scale, 1 / variance)
            self._anchor(terms)
        left = novelty - fit.foretold()
        if abs(left) <= allowed:
            return value
        expected = self.trace.expected(slot, self.inertia.weights) + fit.foretold()
        return expected + math.copysign(allowed, left)

    def _is_lost(self) -> bool:
        is_astray = min(self.scale, self.recent) > _ASTRAY * self.unexplained
        self.astray = self.astray + 1 if is_astray else 0
        return self.astray > _PATIENCE or not math.isfinite(self.error)

    def _start_again(self) -> None:
        for term in range(len(self.fit.pull)):
            self.fit.forget(term)
        self.inertia.forget()
        self.offset = self.foretold = self.error = self.fit.unit = 0.0
        self.scale = self.recent = self.outlier = self.unexplained = 0.0
        self.count = self.astray = 0

    def _size_up(self, novelty: float) -> float:
        """Follow the size of the errors. Returns the largest that is no outlier."""
        self.count += 1
        allowed = max(_OUTLIER * self.scale, self.outlier) if self.count > 2 * _FEWEST else math.inf
        least, young = _RESOLUTION * abs(self.trace.slow) + 1 / LARGEST, 1 / self.count
        size = max(min(abs(self.error), allowed), least)
        self.outlier = max(_OUTLIER_KEPT * self.outlier, abs(self.error))
        self.scale += max(min(_HASTE * young, 1.0), _USUAL_RATE) * (size - self.scale)
        self.recent += max(young, _RECENT_RATE) * (size - self.recent)
        self.unexplained += max(young, _USUAL_RATE) * (max(novelty, least) - self.unexplained)
        return allowed

    def _learn_inertia(self, terms: list[Term], variance: float) -> None:
        cues, coefficients = scratch(CUES), self.fit.coefficients
        for cue in range(CUES):
            cues[cue] = self.trace.cues[cue] / self.scale
        for i in range(len(terms)):
            if coefficients[i]:
                for cue in range(CUES):
                    cues[cue] -= coefficients[i] * terms[i].trace.cues[cue] / self.scale
        self.inertia.learn(cues, self.error / self.scale, variance)

    def _anchor(self, terms: list[Term]) -> None:
        """Drift to the offset at which features at their means have no effect."""
        anchor = 0.0
        for i in range(len(terms)):
            anchor -= self.fit.coefficients[i] * terms[i].mean
        self.offset -= self.fit.moved
        self.offset += _ANCHORING_RATE * (anchor - self.offset)
        if abs(self.offset - anchor) < _RESOLUTION * self.scale:
            self.offset = anchor


class Balance(State):
    """Whether effects add to the value or multiply it, by which lens has forecast better."""

    record: float = 0.0
    """A fading sum of what the logarithms have saved, in units of the usual `error`."""
    error: float = 0.0
    size: float = 0.0
    """The mean size of the values."""

    def share(self) -> float:
        """The weight of the logarithms."""
        return 1 / (1 + math.exp(-_KEENNESS * self.record))

    def footing(self) -> float:
        return _FOOTING * self.size + 1 / LARGEST

    def add(self, y: float, count: int) -> None:
        size = min(abs(y), _MOST_SIZES * self.size) if self.size else abs(y)
        self.size += max(1 / count, LASTING) * (size - self.size)

    def judge(self, plain_error: float, log_error: float, count: int) -> None:
        error = min(plain_error, log_error, _OUTLIER * self.error or math.inf)
        self.error += max(1 / count, _USUAL_RATE) * (error - self.error)
        saved = (plain_error - log_error) / (self.error + 1 / LARGEST)
        self.record = _RECORD_KEPT * self.record + min(max(saved, -_MOST_SAVED), _MOST_SAVED)


def new_lens(gap: int, terms: int) -> Lens:
    return Lens(trace=new_trace(), inertia=new_inertia(), fit=new_regression(gap, terms))
