"""A season as tables of the change that each slot brings.

Changes need no level to be measured against, so one table serves smoothers of every speed, and a
level shift leaves a mark on one slot only.
"""

import math
from typing import Annotated, Final

import numpy as np

from stream.models.auto.halves import Halves, from_half, to_half
from stream.models.auto.history import LENGTH, History
from stream.models.auto.lanes import LARGEST_SINGLE, clip
from stream.models.core import State, Vector32, Within, compiled, inlined

_MEAN_GAIN, _LATEST_GAIN, _RATIO_GAIN = 0.03, 0.8, 0.15
_MEAN_START, _RATIO_START = 1.2, 1.1
"""A table starts as a plain mean, with this for 1 in its divisor, as one round is partly noise."""
_DRIFT, _LATEST_DRIFT = 0.1, 0.5
"""The share of the trend in a table that is followed: in the two means, and in the latest."""
_REACH, _FIRST_REACH = 4, 34
"""The most of an error that the mean learns from, in scales, and the same in the first round."""
_OUTDATED, _AGREEING = 16, 0.2
"""The mean is outdated if it errs by so many scales, and the latest by under this share of that."""
_LARGEST_LOG_RATIO, _LARGEST_LOG_GROWTH = 3.0, 30.0
"""Over one step, and over a gap."""
_MISS, _BIAS = range(2)


class Season(State):
    """Three tables for one period: the mean change, the latest change and the mean log ratio.

    They are in single precision, to keep a week of five-minute slots small.

    A period of 0 is a place kept for one that the search may find. A slot has two `marks`: the
    size of its last error, and its bias, which the combined experts lately got wrong there.
    """

    period: Annotated[int, Within("mean", inclusive=True)]
    by_calendar: Final[bool]
    steps: int = 0
    mean: Vector32
    latest: Vector32
    ratio: Vector32
    marks: Halves
    mean_sum: float = 0.0
    latest_sum: float = 0.0
    ratio_sum: float = 0.0

    def is_ready(self) -> bool:
        return 0 < self.period <= self.steps

    @inlined
    def change(self, since: int, t: int, drift: float) -> tuple[float, float, float]:
        """The change between two times, by each table.

        What a table sums to over a period is a trend, and that is mostly the smoothers' job.
        `drift`, from 0 to 1, says how much of the tables' own small share of it to follow.
        """
        if t == since + 1:
            return self._change_over(1, t, drift)
        return self._change_over((t - since) % self.period, t, drift)

    @inlined
    def _change_over(self, span: int, t: int, drift: float) -> tuple[float, float, float]:
        share = span / self.period
        mean = -share * self.mean_sum * (1 - _DRIFT * drift)
        latest = -share * self.latest_sum * (1 - _LATEST_DRIFT * drift)
        ratio = -share * self.ratio_sum * (1 - _DRIFT * drift)
        for time in range(t - span + 1, t + 1):
            slot = time % self.period
            mean += self.mean[slot]
            latest += self.latest[slot]
            ratio += self.ratio[slot]
        return mean, latest, math.exp(clip(ratio, _LARGEST_LOG_GROWTH))

    @inlined
    def learn(self, t: int, span: int, last: float, y: float, ratio: float, scale: float) -> None:
        """Take in the change over `span` steps up to `t`, and its log `ratio`.

        A short gap's slots share the error.
        """
        cycles = self.steps // self.period
        self.steps += min(span, self.period)
        if span >= self.period:
            return
        # These three are first each table's error, and then what it learns of that.
        mean = latest = clip(y - last, LARGEST_SINGLE)
        positive = y > 0 and last > 0
        slot = 0
        for time in range(t - span + 1, t + 1):
            slot = time % self.period
            mean -= self.mean[slot]
            latest -= self.latest[slot]
            ratio -= self.ratio[slot]
        # A surprise counts in full only if its slot brought one the last time too.
        last_miss = from_half(self.marks[slot, _MISS])
        limit = _REACH * scale + last_miss if cycles else _FIRST_REACH * scale
        miss = abs(mean)
        self.marks[slot, _MISS] = to_half(miss)
        outdated = cycles > 1 and miss > _OUTDATED * scale and abs(latest) < _AGREEING * miss
        gain = 1.0 if outdated else max(_MEAN_GAIN, 1 / (cycles + _MEAN_START))
        mean = gain * clip(mean, limit)
        latest = max(_LATEST_GAIN, 1 / (cycles + 1)) * clip(latest, 2 * limit)
        limit = 2 * limit / max(y, last) if positive else 0.0
        ratio = max(_RATIO_GAIN, 1 / (cycles + _RATIO_START)) * clip(ratio, limit)
        for _ in range(span):
            self.mean[slot] += mean / span
            self.latest[slot] += latest / span
            self.ratio[slot] += ratio / span
            slot = (slot or self.period) - 1
        self.mean_sum += mean
        self.latest_sum += latest
        self.ratio_sum += ratio

    def bias(self, t: int) -> float:
        return from_half(self.marks[t % self.period, _BIAS])

    def learn_bias(self, t: int, error: float) -> None:
        slot = t % self.period
        bias = (from_half(self.marks[slot, _BIAS]) + clip(error, LARGEST_SINGLE)) / 2
        self.marks[slot, _BIAS] = to_half(bias)

    def restart(self, period: int, t: int, history: History, scale: float) -> None:
        """Take up a period, and catch up on it from a history that ends at `t`."""
        self.period, self.steps = period, 0
        self.mean_sum = self.latest_sum = self.ratio_sum = 0.0
        for slot in range(len(self.mean)):
            self.mean[slot] = self.latest[slot] = self.ratio[slot] = 0.0
            self.marks[slot, _MISS] = self.marks[slot, _BIAS] = 0
        for back in range(min(history.steps, LENGTH) - 2, -1, -1):
            last, y = history.back(back + 1), history.back(back)
            self.learn(t - back, 1, last, y, log_ratio_of(last, y), scale)


@compiled
def log_ratio_of(last: float, y: float) -> float:
    return clip(math.log(y / last), _LARGEST_LOG_RATIO) if y > 0 and last > 0 else 0.0


def empty_season(length: int, by_calendar: bool) -> Season:
    """A calendar's season of this length, or else room for one that is found."""
    mean, latest, ratio = np.zeros((3, length), np.float32)
    return Season(
        period=length if by_calendar else 0,
        by_calendar=by_calendar,
        mean=mean,
        latest=latest,
        ratio=ratio,
        marks=np.zeros((length, 2), np.uint16),
    )
