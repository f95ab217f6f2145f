"""The memory of how far a signal has gone in one direction, and the bar that this sets."""

import math

from stream.engine.incidents.arithmetic import TINY
from stream.models.core import State, compiled

RECORD = 1.1
MARGIN = 0.5
"""A new record counts from this multiple of the old, plus this much of the signal's noise..."""
SURE = 1.25
SURE_MARGIN = 1.5
"""...if it is also significant, and from these in any case."""
OUTLIER = 2.0
"""So does this multiple of the fourth highest peak, so that a few faults do not hide the next."""
STRIDE = 1.5
"""Among those four a rare fault counts for at most this multiple of the bar that it passed."""
LINGERING = 0.15
"""An ordinary peak fades at this share of the pace, or chance would keep setting records."""


@compiled
def _faded(peak: float, factor: float, ordinary: float) -> float:
    return peak - (1 - factor) * peak * (1.0 if peak > ordinary else LINGERING)


class Peaks(State):
    """An episode lasts until the signal has fallen to half, and gives one peak.

    So a slow rise cannot lift the bar ahead of itself, and one long fault takes one place.
    """

    bar: float = math.inf
    latest: float = 0.0
    """The highest value since the last review."""
    episode: float = 0.0
    is_routine: bool = False
    record: float = 0.0
    first: float = 0.0
    second: float = 0.0
    third: float = 0.0
    fourth: float = 0.0

    def has_passed(self, lowest: float) -> bool:
        """Whether the episode is over, given the lowest value since the last review."""
        return self.latest <= self.episode and lowest <= self.episode / 2

    def end_episode(self, is_frequent: bool) -> None:
        """Remember its peak. That of a routine is familiar at once, and takes all four places."""
        peak = self.record_episode()
        entry = peak if self.is_routine or is_frequent else min(peak, STRIDE * self.bar)
        for _ in range(4 if self.is_routine else 1):
            self.fourth = max(self.fourth, min(self.third, entry))
            self.third = max(self.third, min(self.second, entry))
            self.second = max(self.second, min(self.first, entry))
            self.first = max(self.first, entry)
        self.episode, self.latest, self.is_routine = 0.0, 0.0, False

    def record_episode(self) -> float:
        peak = max(self.episode, self.latest)
        self.record = max(self.record, peak)
        return peak

    def fade(self, factor: float, ordinary: float) -> None:
        self.episode, self.latest = max(self.episode, self.latest), -math.inf
        if self.record > TINY:
            self.record = _faded(self.record, factor, ordinary)
            self.first = _faded(self.first, factor, ordinary)
            self.second = _faded(self.second, factor, ordinary)
            self.third = _faded(self.third, factor, ordinary)
            self.fourth = _faded(self.fourth, factor, ordinary)

    def unfamiliar(self, noise: float, significant: float, outlying: float) -> float:
        """Where the signal leaves what it has done before."""
        record = max(RECORD * self.record + MARGIN * noise, significant)
        record = min(record, SURE * self.record + SURE_MARGIN * noise)
        return min(record, max(OUTLIER * self.fourth, outlying))
