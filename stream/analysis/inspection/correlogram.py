"""A series' ACF and PACF, and what the textbook reads from their shapes."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from stream.analysis.correlation import acf, bartlett_errors, yule_walker
from stream.models.core import Vector

_Z95, _Z99 = 1.96, 2.33
_DECISIVE = 3.0
"""In standard errors. Among so many lags, one may well leave the 95% band by chance."""
_SLIGHT = 0.05
"""A smaller correlation counts for nothing, however many values vouch for it."""
_SLOW_DECAY, _EARLY_LAGS = 0.45, 10
"""The ACF decays slowly if it stays above this for so many lags, or for a tenth of the values."""
_DEEP = 0.3
"""A seasonal difference of a fixed season in noise leaves -0.5 at its lag."""
_LAGS_READ = 16
_LATEST_CUT = 5
_LONGEST_SEASONAL_LAG = 5000
_NOISE = "All near zero: noise. Earlier values say nothing of the next."
_DIP = "The ACF dips at lag {}: a steady season, which holt_winters suits better than a difference."


@dataclass(frozen=True)
class Correlogram:
    """`acf` and `pacf` are indexed by lag. They reach past the `lags` that are shown, as needed."""

    count: int
    lags: int
    periods: list[int]
    acf: Vector
    pacf: Vector

    @classmethod
    def of(cls, values: Vector, lags: int, periods: list[int]) -> Self:
        count = int(np.isfinite(values).sum())
        lags = min(lags, count // 3)
        periods = [m for m in periods if m <= min(len(values) // 2, _LONGEST_SEASONAL_LAG)]
        correlations = acf(values, max([lags, min(_LAGS_READ, count // 3), *periods]))
        return cls(count, lags, periods, correlations, yule_walker(correlations)[1])

    @property
    def band(self) -> float:
        """Of pure noise, 95% of the correlations lie within this of zero."""
        return _Z95 / math.sqrt(self.count)

    @property
    def shown(self) -> list[int]:
        return sorted({*range(1, self.lags + 1), *self.periods})

    def reading(self) -> list[str]:
        """Sentences on what the shapes suggest."""
        peaks = [f"The ACF peaks at lag {m}: a season." for m in self.periods if self._peaks_at(m)]
        if self._is_noise():
            dips = [_DIP.format(m) for m in self.periods if self._dips_at(m)]
            return [*peaks, *dips] or [_NOISE]
        if self._decays_slowly():
            return ["The ACF decays slowly: a trend, or a level that wanders.", *peaks]
        return [self._orders(), *peaks]

    @property
    def _read(self) -> range:
        """The lags that a reading rests on, however many are shown."""
        return range(1, min(_LAGS_READ, self.count // 3) + 1)

    def _is_noise(self) -> bool:
        """Ljung and Box's test at 1%, with Wilson and Hilferty's quantile of χ²."""
        lags, n = np.array(self._read), self.count
        statistic = n * (n + 2) * np.sum(self.acf[lags] ** 2 / (n - lags))
        spread = 2 / (9 * len(lags))
        return bool(statistic < len(lags) * (1 - spread + _Z99 * math.sqrt(spread)) ** 3)

    def _decays_slowly(self) -> bool:
        early = self.acf[1 : min(_EARLY_LAGS, max(self.count // 10, 2)) + 1]
        return bool(early.min() > _SLOW_DECAY)

    def _peaks_at(self, lag: int) -> bool:
        return bool(self.acf[lag] > max(self.band, self.acf[lag // 2 : lag].min()))

    def _dips_at(self, lag: int) -> bool:
        return bool(self.acf[lag] < -max(_DECISIVE / math.sqrt(self.count), _DEEP))

    def _orders(self) -> str:
        q = self._last_beyond(self.acf, bartlett_errors(self.acf, self.count))
        p = self._last_beyond(self.pacf, np.full(len(self.pacf), self.count**-0.5))
        if not p and not q:
            return "No single lag stands out clearly."
        ar, ma = 0 < p <= _LATEST_CUT, 0 < q <= _LATEST_CUT
        if ar and p == q:
            return f"Both cut off after lag {p}: p = {p} or q = {q}."
        if ar and (p < q or not ma):
            return f"The PACF cuts off after lag {p}: an autoregression, p = {p}."
        if ma:
            return f"The ACF cuts off after lag {q}: a moving average, q = {q}."
        return "Neither cuts off early: a mix of both kinds of term, or a season."

    def _last_beyond(self, correlations: Vector, errors: Vector) -> int:
        beyond = np.abs(correlations) > np.maximum(_DECISIVE * errors, _SLIGHT)
        return max((lag for lag in self._read if beyond[lag]), default=0)
