"""A signal, measured against the highest that it has been before."""

import math
from typing import Final

from stream.engine.incidents.normal import REVIEW, WARM, Normal
from stream.models.core import State, inlined
from stream.models.core.duration import DAY

RECORD = 1.15
"""A signal is remarkable at this multiple of its highest peak..."""
OUTLIER = 2.0
"""...or at this multiple of its fourth highest, so that a few faults do not hide the next."""
STRIDE = 1.5
"""A fault counts as a peak of at most this multiple of the bar that it passed."""
HALF_LIFE = 100.0 * DAY
LEAST_HALF_LIFE = 2000.0
"""Peaks fade to half over the longer of that time and this many readings."""
SIGNIFICANT = 6.4
"""In mean absolute sizes. It is 5.1 standard deviations of Gaussian noise."""
MOST_WANDER = 2.0
GRAINS = 2.5
MATERIAL = 0.25
MOST_MATERIAL = 1.5
"""A signal should reach that share of the series' extent, if that asks at most this much more."""
YOUTH = 1.5 * DAY
MOST_CAUTION = 6.0
LONGEST_EPISODE = 64.0
LONG_SHARE = 64.0
GROWTH = 0.1
MARGIN = 1.0
SURE = 1.3
SURE_MARGIN = 1.0
SURE_LEAST = 1.0
WEARY = 0.0
WEARY_SPAN = 100.0
YOUNG_GROWTH = 1.0
FIRST_DAYS = 2.0 * DAY
ERROR_MATERIAL = 1.1
YOUNG_FLOOR = 0.3
OWN_SIGNIFICANT = 5.0

ERRORS, SIZES, RESIDUALS, HEIGHTS = range(4)
"""What a signal is made of."""


class Peaks(State):
    """The highest peaks of a signal in one direction, and the bar that they set.

    An episode lasts until the signal has fallen to half, and gives one peak. So a slow rise cannot
    lift the bar ahead of itself, and one long fault takes one place.
    """

    bar: float = math.inf
    latest: float = 0.0
    """The highest value since the last review."""
    episode: float = 0.0
    reviews: int = 0
    is_routine: bool = False
    record: float = 0.0
    first: float = 0.0
    second: float = 0.0
    third: float = 0.0
    fourth: float = 0.0

    def review(self, normal: Normal, lowest: float, fade: float) -> None:
        """Take in the readings since the last review, of which this was the lowest."""
        is_rising = self.latest > self.episode and normal.is_warm()
        self.episode = max(self.episode, self.latest)
        self.reviews += 1
        self.is_routine |= normal.on_schedule
        if normal.has_recovered or not (normal.troubled or is_rising or lowest > self.episode / 2):
            self._remember(self.episode)
            self.episode, self.reviews, self.is_routine = 0.0, 0, False
        elif not normal.troubled and self.reviews > min(normal.count / LONG_SHARE, LONGEST_EPISODE):
            self.record, self.reviews = max(self.record, self.episode), 0
        if self.record > 1e-200:
            self.record, self.first = fade * self.record, fade * self.first
            self.second, self.third = fade * self.second, fade * self.third
            self.fourth *= fade

    def set_bar(self, caution: float, floor: float, size: float, noise: float) -> None:
        record = RECORD * self.record + MARGIN * noise
        outlier = max(OUTLIER * self.fourth, OWN_SIGNIFICANT * size)
        floor = max(min(floor, SURE * self.record + SURE_MARGIN * noise), floor * SURE_LEAST)
        self.bar = max(caution * min(record, outlier), floor)
        self.latest = -math.inf

    def _remember(self, peak: float) -> None:
        self.record = max(self.record, peak)
        for _ in range(4 if self.is_routine else 1):
            entry = peak if self.is_routine else min(peak, STRIDE * self.bar)
            self.fourth = max(self.fourth, min(self.third, entry))
            self.third = max(self.third, min(self.second, entry))
            self.second = max(self.second, min(self.first, entry))
            self.first = max(self.first, entry)


class Gauge(State):
    """Smooths a signal, and tells when it is both unfamiliar and too large to be noise.

    `least` is the smallest signal that is worth telling, in sizes of the noise.
    """

    source: Final[int]
    rate: Final[float]
    least: Final[float] = 0.0
    value: float = 0.0
    up: Peaks
    down: Peaks

    @inlined
    def add(self, sample: float, normal: Normal) -> float:
        """How many times its bar the signal is, with its sign; 0 if it is within it."""
        if normal.is_due():
            self._review(normal)
        before = 0.0 if normal.settling else self.value
        value = self.value = before + self.rate * (sample + 1e-200 - before)
        self.up.latest, self.down.latest = max(self.up.latest, value), max(self.down.latest, -value)
        keen = value * normal.keenness
        if keen > self.up.bar:
            return keen / self.up.bar
        return keen / self.down.bar if -keen > self.down.bar else 0.0

    def extent(self) -> float:
        """From the lowest that it has been to the highest."""
        return max(self.up.record, self.up.episode) + max(self.down.record, self.down.episode)

    def _review(self, normal: Normal) -> None:
        up, down = self.up, self.down
        fade = 1 - math.log(2) * REVIEW / max(HALF_LIFE / normal.pace, LEAST_HALF_LIFE)
        up.review(normal, -down.latest, fade)
        down.review(normal, -up.latest, fade)
        # Until it has seen a few days, a series cannot tell a fault from its daily cycle.
        caution = 1.0 if self.source == ERRORS else min(1 + YOUTH / normal.age(), MOST_CAUTION)
        size = self._size(normal)
        floor = self._floor(normal, size, caution) if normal.count >= WARM else math.inf
        caution *= 1 + WEARY * max(1 - (normal.count - normal.recovered_at) / WEARY_SPAN, 0.0)
        noise = normal.noise * math.sqrt(self.rate / (2 - self.rate))
        up.set_bar(caution, floor, size, noise)
        down.set_bar(caution, floor, size, noise)

    def _size(self, normal: Normal) -> float:
        """The signal's usual size: the noise that smoothing leaves, and what moves more slowly."""
        moving = normal.swing if self.source >= RESIDUALS else 0.0
        if self.source == RESIDUALS:
            moving = max(normal.wander, (1 - normal.rhythm.trust) * moving)
        noise = normal.noise**2
        return math.sqrt(noise * self.rate / (2 - self.rate) + max(moving**2 - noise, 0.0))

    def _floor(self, normal: Normal, size: float, caution: float) -> float:
        is_young, is_level = normal.age() < FIRST_DAYS, self.source >= RESIDUALS
        floor = SIGNIFICANT * (size if is_young else min(size, MOST_WANDER * normal.noise))
        floor = max(floor, self.least * normal.noise) * (1 + REVIEW / (normal.count + WARM))
        most = MOST_MATERIAL if is_level else ERROR_MATERIAL
        floor = min(max(floor, MATERIAL * normal.extent), most * floor)
        if is_level:
            floor *= 1 + YOUNG_FLOOR * (caution - 1)
            floor += (YOUNG_GROWTH if is_young else GROWTH) * normal.baseline.growth
        return floor + GRAINS * self.rate * normal.coarseness()


def new_gauge(source: int, span: float, least: float = 0.0) -> Gauge:
    return Gauge(source=source, rate=1 / span, least=least, up=Peaks(), down=Peaks())
