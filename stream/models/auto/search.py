"""Looks for periods in the autocorrelation of the errors, so it finds what is still missing."""

import math
from typing import Annotated, Final

import numpy as np
from numpy.typing import NDArray

from stream.models.auto.lanes import clip, loader, singles, store
from stream.models.auto.scale import TINY_LOSS
from stream.models.auto.season import Season
from stream.models.core import State, Vector32, scratch
from stream.models.core.fields import Buffer

Bytes = Annotated[NDArray[np.int8], Buffer("int8", 1)]

_WIDTH = 32
_row = loader(_WIDTH)

MOST_LAGS = 800
"""This and any other count of lags is a multiple of the width."""
LARGEST_ERROR, PER_SCALE = 2.5, 25
"""An error less their mean is stored in a byte, as so many parts of a scale."""
_MEAN_GAIN = 0.02
_MEMORY, _KEPT = 1000, 0.875
"""Whenever the products hold this many errors, they fade to this share."""
_SHORT_LAGS = 8
"""Correlation at these lags makes that at all others less certain."""
_HARMONICS, _OFFSETS = 3, 4
_LEAST_OFFSET, _OFFSET_SHARE = 0.125, 0.02
"""A wave is sought at so many offsets to each side of a period, each this share of the period."""
_FASTEST, _CYCLES = 0.4, 10
"""The highest frequency that is tried, and the cycles of lags that its power is taken over."""
_IS_COMMON = np.isin(np.arange(MOST_LAGS), (4, 7, 12, 24, 48, 52, 96, 144, 168, 288))
"""Periods that calendars give. With no step to go by, these are believed sooner."""


class Search(State):
    """`products[k]` sums each error times the one `k` steps before it.

    `errors` runs back in time, and has one place more. They are clipped, so an outlier is just
    one more error.
    """

    common_bonus: Final[float]
    errors: Bytes
    products: Vector32
    mean: float = 0.0
    evidence: float = 0.0

    def learn(self, error: float, span: int, count: int) -> None:
        """Take in an error, in scales, `span` steps after the last."""
        error = clip(error, LARGEST_ERROR)
        self.mean += max(1 / count, _MEAN_GAIN) * (error - self.mean)
        for _ in range(min(span - 1, len(self.products))):
            self._add(0.0)
        self._add(error - self.mean)
        self.evidence += 1
        if self.evidence > _MEMORY:
            self.fade(_KEPT, _KEPT)

    def fade(self, products: float, evidence: float) -> None:
        self.evidence *= evidence
        for part in range(len(self.products) // _WIDTH):
            store(self.products, part, products * _row(self.products, part))

    def strongest(self, steps: int, known: list[Season]) -> tuple[int, float]:
        """The new period whose multiples stand out most from the lags between, and its z-score.

        The multiples are the `teeth` of a comb. A period may be three fifths of the series' length,
        and must correlate better than its half does, which rules out a mere slow decay.
        """
        top = self._longest_lag(steps)
        per_variance = 1 / (self.products[0] + TINY_LOSS)
        sums = scratch(MOST_LAGS)
        sums[0], inflation = 0.0, 1.0
        for lag in range(1, top + 1):
            correlation = self.products[lag] * per_variance
            sums[lag] = sums[lag - 1] + correlation
            if lag <= _SHORT_LAGS:
                inflation += correlation * correlation  # Bartlett's formula.
        found, best = 0, 0.0
        for period in range(2, min(top - 1, 3 * steps // 5) + 1):
            if period > 3 and self.products[period] < self.products[period // 2]:
                continue
            peaks, teeth, lag = 0.0, 0, period
            while lag <= top:
                peaks, teeth, lag = peaks + self.products[lag], teeth + 1, lag + period
            excess = peaks * per_variance - sums[teeth * period] / period
            pairs = teeth * (1 - period * (teeth + 1) / (2 * steps)) * (1 - 1 / period)
            score = excess * math.sqrt(self.evidence / (pairs * inflation))
            score += self.common_bonus * _IS_COMMON[period]
            for season in known:
                score *= period != season.period
            if score > best:
                found, best = period, score
        return found, best

    def frequency_near(self, period: int, steps: int) -> float:
        """The spectrum's peak around a period's first three harmonics, or 0 if it has none."""
        found, best = 0.0, 0.0
        spacing = max(_LEAST_OFFSET, _OFFSET_SHARE * period)
        for harmonic in range(1, _HARMONICS + 1):
            for offset in range(-_OFFSETS, _OFFSETS + 1):
                frequency = harmonic / (period + offset * spacing)
                power = self._power(frequency, steps) if frequency <= _FASTEST else 0.0
                if power > best:
                    found, best = frequency, power
        return found

    def _add(self, error: float) -> None:
        products, errors, older = self.products, self.errors, self.errors[1:]
        errors[0] = math.floor(PER_SCALE * error + 0.5)
        for part in range(len(products) // _WIDTH - 1, -1, -1):
            past = _row(errors, part)
            store(products, part, _row(products, part) + error / PER_SCALE * singles(past))
            store(older, part, past)

    def _power(self, frequency: float, steps: int) -> float:
        """The tapered cosine transform of the products, by Chebyshev's recurrence."""
        lags = min(self._longest_lag(steps), int(_CYCLES / frequency))
        first = math.cos(math.tau * frequency)
        power, before, cosine = 0.0, 1.0, first
        for lag in range(1, lags + 1):
            power += self.products[lag] * cosine * (lags + 1 - lag)
            before, cosine = cosine, 2 * first * cosine - before
        return power / (lags + 1)

    def _longest_lag(self, steps: int) -> int:
        return min(len(self.products) - 1, 3 * steps // 4)


def empty_search(lags: int, common_bonus: float) -> Search:
    errors, products = np.zeros(lags + 1, np.int8), np.zeros(lags, np.float32)
    return Search(common_bonus=common_bonus, errors=errors, products=products)
