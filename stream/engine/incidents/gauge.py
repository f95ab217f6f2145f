"""A signal, measured against its own past and against the noise."""

import math
from typing import Final

from stream.engine.incidents.arithmetic import TINY, chosen
from stream.engine.incidents.normal import FIRST_DAYS, WARM, Normal
from stream.engine.incidents.peaks import Peaks
from stream.engine.incidents.review import Review
from stream.models.core import State, inlined

ERRORS, SIZES, RESIDUALS, HEIGHTS = range(4)
"""What a signal is made of."""

SIGNIFICANT = 6.4
"""In sizes of the signal. It is 5.1 standard deviations of Gaussian noise."""
MOST_WANDER = 2.0
"""For a record, a signal's size counts up to this many sizes of the noise."""
LEAST = 5.0
"""Nothing counts below this many sizes of the noise that is left in the signal."""
GRAINS = 2.5
"""Every bar is higher by what a reading of this many grains would add to the signal."""
LEEWAY = 0.08
"""In sizes of the signal, added to what is familiar."""
OUTLYING = 8.0
"""In sizes of the signal. Below this, only a record is unfamiliar."""
PROFILE_DOUBT = 1.4
"""The bar of the residuals is this much higher, as the profile has errors of its own."""
GROWTH = 0.1
"""The share of its growth by which a growing series may stray; all of it in its first days."""
YOUNG_FLOOR = 0.3
ORDINARY = 4.5
"""In sizes of the signal. A peak up to this may be chance, or an edge that the profile blurs."""


class Gauge(State):
    """Smooths a signal, and tells when it is both unfamiliar and too large to be noise.

    `least` is the smallest signal that is worth telling, in sizes of the readings' noise.
    """

    source: Final[int]
    rate: Final[float]
    least: Final[float]
    value: float = 0.0
    up: Peaks
    down: Peaks

    @inlined
    def add(self, sample: float, normal: Normal) -> float:
        """Take in a sample, and return how far the signal is beyond its bars; below 0 if within."""
        before = chosen(normal.settling, 0.0, self.value)
        return self.set(before + self.rate * (sample - before), normal)

    @inlined
    def set(self, value: float, normal: Normal) -> float:
        """As `add`, for a signal that is not smoothed."""
        self.value, keen = value, value * normal.keenness
        self.up.latest, self.down.latest = max(self.up.latest, value), max(self.down.latest, -value)
        return max(keen - self.up.bar, -keen - self.down.bar)

    def strength(self, normal: Normal) -> float:
        """How many times its bar the signal is, with its sign; 0 if it is within it."""
        keen = self.value * normal.keenness
        if keen > self.up.bar:
            return keen / self.up.bar
        return keen / self.down.bar if -keen > self.down.bar else 0.0

    def extent(self) -> float:
        """From the lowest that it has been to the highest."""
        return max(self.up.record, self.up.episode) + max(self.down.record, self.down.episode)

    def review(self, normal: Normal, review: Review) -> None:
        """Remember the peaks since the last review, and set the bars."""
        self.value += TINY
        noise = normal.noise * math.sqrt(self.rate / (2 - self.rate))
        size = math.sqrt(noise**2 + max(self._movement(normal) ** 2 - normal.noise**2, 0.0))
        for peaks, lowest in ((self.up, -self.down.latest), (self.down, -self.up.latest)):
            peaks.is_routine |= review.on_schedule and self.source != ERRORS
            has_passed = peaks.has_passed(lowest) and not normal.troubled
            if has_passed or review.has_recovered or not normal.is_warm():
                peaks.end_episode(review.is_frequent)
            elif review.is_thorough:
                peaks.record_episode()
            peaks.fade(review.fading, ORDINARY * size)
            if self.source == RESIDUALS and normal.age() < FIRST_DAYS:
                # Those peaks were the daily cycle, which the profile now takes out.
                peaks.fade(1 - normal.profile.trust / 2, 0.0)
        if normal.count >= WARM:
            self._set_bars(normal, review, noise, size)

    def _set_bars(self, normal: Normal, review: Review, noise: float, size: float) -> None:
        floor = max(LEAST * noise, self.least * normal.noise) * review.doubt
        is_young = normal.age() < FIRST_DAYS
        if self.source >= RESIDUALS:
            floor = max(floor, SIGNIFICANT * size * is_young) * (1 + YOUNG_FLOOR * review.youth)
        if self.source == RESIDUALS:
            floor = max(floor, ORDINARY * size)
        floor += GRAINS * self.rate * normal.coarseness()
        growth = (1.0 if is_young else GROWTH) * normal.baseline.growth * (self.source >= RESIDUALS)
        caution = review.doubt
        if self.source >= RESIDUALS:
            caution = (caution + review.weariness) * (1 + review.youth)
        if self.source == RESIDUALS:
            caution *= PROFILE_DOUBT
        significant = SIGNIFICANT * min(size, MOST_WANDER * normal.noise)
        for peaks in (self.up, self.down):
            unfamiliar = peaks.unfamiliar(noise, significant, OUTLYING * size) + LEEWAY * size
            peaks.bar = max(caution * unfamiliar, floor) + growth

    def _movement(self, normal: Normal) -> float:
        """The usual size of the samples, if they move more slowly than noise does."""
        if self.source == RESIDUALS:
            return max(normal.wander.usual, (1 - normal.profile.trust) * normal.swing.usual)
        return normal.swing.usual if self.source == HEIGHTS else 0.0


def new_gauge(source: int, span: float, least: float = 0.0) -> Gauge:
    return Gauge(source=source, rate=1 / span, least=least, up=Peaks(), down=Peaks())
