"""The day and the week by quarter hours, for steps at which they are too long for a season.

From one short step to the next they change next to nothing, so they serve horizons only.
"""

import math
from typing import Final

import numpy as np

from stream.models.auto.season import Season, empty_season
from stream.models.core import State, Vector, inlined
from stream.models.core.duration import DAY, MINUTE, WEEK

QUARTER = 15 * MINUTE
_LEAK = 0.94
"""What a quarter hour leaves of the summed errors, which then stand for some hours ahead."""
_FADE = 1 - QUARTER / WEEK
_DECISIVE = 0.25
"""The share of the loss that a season must save to be followed in full."""


class Outline(State):
    """Two seasons on the means of quarter hours. A `step` of 0 means that there is no outline.

    `sums` and `losses` are for having no season, and then for each of the two.
    """

    step: Final[int]
    seasons: list[Season]
    sums: Vector
    losses: Vector
    quarter: int = 0
    total: float = 0.0
    count: int = 0
    last_quarter: int = 0
    last_mean: float = 0.0
    quarters: int = 0
    scale: float = 0.0

    @inlined
    def learn(self, t: int, y: float) -> None:
        quarter = t * self.step // QUARTER
        if quarter != self.quarter and self.count:
            self._close(self.total / self.count)
        self.quarter, self.total, self.count = quarter, self.total + y, self.count + 1

    def choice(self) -> tuple[Season, float]:
        """The season with the better record, and how far to follow it, from 0 to 1."""
        best = 1 if self.seasons[1].is_ready() and self.losses[2] <= self.losses[1] else 0
        saved = 1 - self.losses[1 + best] / self.losses[0] if self.losses[0] else 0.0
        return self.seasons[best], min(max(saved / _DECISIVE, 0.0), 1.0)

    def bend(self, t: int, out: Vector) -> None:
        """Move forecasts smoothly, until their quarter hours' means change as the season does."""
        season, trust = self.choice()
        quarter = (t * self.step - 1) // QUARTER + 1
        done, offset, mean_before = -1, 0.0, 0.0
        while trust:
            start, end = self._start_of(quarter) - t, self._start_of(quarter + 1) - t
            if start < 0 or end <= start or end > len(out):
                break
            mean, middle = 0.0, (start + end - 1) // 2
            for h in range(start, end):
                mean += out[h] / (end - start)
            if done >= 0:
                turn = trust * (season.mean[quarter % season.period] - (mean - mean_before))
                for h in range(done + 1, middle + 1):
                    out[h] += offset + turn * (h - done) / (middle - done)
                offset += turn
            quarter, done, mean_before = quarter + 1, middle, mean
        for h in range(done + 1, len(out)):
            out[h] += offset

    def _start_of(self, quarter: int) -> int:
        return -(-quarter * QUARTER // self.step)

    def _close(self, mean: float) -> None:
        span, change = self.quarter - self.last_quarter, mean - self.last_mean
        if self.quarters and span > 0:
            if span == 1:
                self._score(change)
            for season in self.seasons:
                # In a season's first round there is no telling an edge from an accident.
                scale = self.scale if season.is_ready() else math.inf
                season.learn(self.quarter, span, self.last_mean, mean, scale)
        self.last_quarter, self.last_mean = self.quarter, mean
        self.quarters, self.total, self.count = self.quarters + 1, 0.0, 0

    def _score(self, change: float) -> None:
        self.scale += max(1 / self.quarters, 0.01) * (abs(change) - self.scale)
        expected = 0.0
        for i in range(len(self.losses)):
            if i and self.seasons[i - 1].is_ready():
                expected = self.seasons[i - 1].mean[self.quarter % self.seasons[i - 1].period]
            self.sums[i] = _LEAK * self.sums[i] + change - expected
            self.losses[i] = _FADE * self.losses[i] + abs(self.sums[i])


def empty_outline(step: int) -> Outline:
    seasons = [empty_season(cycle // QUARTER, by_calendar=True) for cycle in (DAY, WEEK) if step]
    sums, losses = np.zeros((2, len(seasons) + 1))
    return Outline(step=step, seasons=seasons, sums=sums, losses=losses)
