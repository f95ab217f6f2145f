"""Rare counts, such as errors in a minute, whose usual error says nothing of what is unusual.

A rare count is an outlier by its chance under the negative binomial law. With a mean of 0.02, a 1
is quiet and a 3 is not. Counts that are not rare are only corrected for their skew.
"""

import math

import numpy as np

from stream.engine.errors import faded, weight
from stream.models.core import State, inlined, seldom

RARE = 0.5
"""Counts with a lower mean are rare."""
CHANCE = 1e-4
"""A count that is less likely than this is an outlier, much as 3.8σ is for Gaussian errors."""
LARGEST_LIMIT = 20
"""Counts that reach further are judged like any other value."""

_SPAN = 1000
_REVIEW_EVERY = 16
_ANSCOMBE = 3 / 8
_DISPERSION = 3.0
"""Errors whose square is over this many times the count are not those of counting."""
_UNSEEN = 0.1
"""The events credited to a series, so that its first is a surprise only after a long wait."""


class Counts(State):
    """The mean and spread of a series while all its values are whole numbers from 0 up.

    `limit` lies between the usual counts and the outliers, and is 0 unless these are rare counts.
    """

    whole: bool = True
    seen: int = 0
    mean: float = 0.0
    square: float = 0.0
    limit: float = 0.0

    @inlined
    def add(self, y: float, most: float) -> None:
        """Take in a value. A rare count is learned only up to `most`."""
        if not self.whole:
            return
        self.whole = y >= 0 and y == np.floor(y)
        y = min(y, most) if self.limit else y
        self.seen += 1
        rate = weight(self.seen, 1 / _SPAN)
        self.mean, self.square = faded(self.mean, y, rate), faded(self.square, y * y, rate)
        if self.mean >= RARE or not self.whole:
            self.limit = 0.0
        elif y or self.seen < _REVIEW_EVERY or self.seen % _REVIEW_EVERY == 0:
            self.limit = self._tail()

    def discount(self, y: float, forecast: float, usual_error: float) -> float:
        """The share of an error that Anscombe's transform leaves, as counts are skewed upward."""
        is_poisson = self.whole and usual_error**2 < _DISPERSION * (forecast + _ANSCOMBE)
        if not is_poisson or self.limit or not 0 <= forecast < y:
            return 1.0
        return 2 / (1 + math.sqrt((y + _ANSCOMBE) / (forecast + _ANSCOMBE)))

    @seldom
    def _tail(self) -> float:
        """By the negative binomial law, which is Poisson's for events that do not cluster."""
        mean = self.mean + _UNSEEN / self.seen
        clustering = max((self.square - self.mean**2) / mean - 1, 1e-6)
        chance = math.exp(-mean * math.log1p(clustering) / clustering)
        beyond = 1 - chance
        for count in range(LARGEST_LIMIT):
            if beyond < CHANCE:
                return count + 0.5
            chance *= (mean + count * clustering) / ((count + 1) * (1 + clustering))
            beyond -= chance
        return 0.0
