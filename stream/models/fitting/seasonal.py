"""Takes a season out of a series before another model sees it, and adds it to the forecasts."""

from typing import Final

import numpy as np

from stream.models.core import Recursion, Vector
from stream.models.seasons import UNSEEN, empty_season


class SeasonallyAdjusted(Recursion):
    """The season is the detail that a Haar filter one period long leaves, smoothed by slot.

    The filter is the mean of each slot's `latest` value, so a gap does not unbalance it.
    """

    rest: Recursion
    gain: Final[float]
    latest: Vector
    season: Vector
    total: float = 0.0
    filled: int = 0
    count: int = 0

    def learn(self, t: int, y: float) -> None:
        slot = t % len(self.season)
        self.rest.learn(t, y - self.season[slot])
        is_new = self.latest[slot] == UNSEEN
        self.total += y if is_new else y - self.latest[slot]
        self.latest[slot] = y
        self.filled += is_new
        self.count += 1
        if self.count % len(self.season) == 0:
            self._refresh()
        if not is_new:
            visits = max((self.count - 1) // max(self.filled, 1), 1)
            detail = y - self.total / self.filled
            self.season[slot] += max(self.gain, 1 / visits) * (detail - self.season[slot])

    def skip(self, steps: int) -> None:
        self.rest.skip(steps)

    def forecast(self, t: int, out: Vector) -> bool:
        warming = self.rest.forecast(t, out)
        for h in range(len(out)):
            out[h] += self.season[(t + h) % len(self.season)]
        return warming

    def _refresh(self) -> None:
        """Sum afresh, so that rounding cannot build up."""
        self.total = 0.0
        for value in self.latest:
            self.total += 0.0 if value == UNSEEN else value


def seasonally_adjusted(rest: Recursion, period: int, gain: float) -> SeasonallyAdjusted:
    latest = empty_season(period)
    return SeasonallyAdjusted(rest=rest, gain=gain, latest=latest, season=np.zeros(period))
