"""When the gauges review what is familiar, and what holds for all of them when they do."""

import math

from stream.engine.incidents.normal import WARM, Normal
from stream.models.core import State, inlined
from stream.models.core.duration import DAY

SOONEST, LATEST = 16, 64
"""The readings between two reviews, which grow with the series' age."""
LONGEST_EPISODE = 1000.0
EPISODE_SHARE = 0.25
"""An episode sets a record before its end after that many readings, or this share of all."""
HALF_LIFE = 100.0 * DAY
LEAST_HALF_LIFE = 2000.0
"""Peaks fade to half over the longer of that time and this many readings."""
YOUTH = 1.0 * DAY
MOST_YOUTH = 5.0
FREQUENT = 0.5 * DAY
WEARINESS = 1.0
WEARY_FOR = 100.0
"""After a fault the bars are higher by that share, and come down over this many readings."""


class Review(State):
    last: int = 0
    due: int = SOONEST
    last_thorough: int = 0
    recovered_at: int = -1_000_000
    has_recovered: bool = False
    """Whether a fault has just ended."""
    on_schedule: bool = False
    """Whether the series has just done what it does each day at this time."""
    recovered: int = 0
    is_frequent: bool = False
    """Whether that fault came soon after another, or became the new normal."""
    is_thorough: bool = False
    fading: float = 1.0
    doubt: float = 1.0
    """Above 1 while the sizes rest on few readings."""
    youth: float = 0.0
    """Above 0 until the series has seen enough days to tell a fault from its daily cycle."""
    weariness: float = 0.0

    def note_recovery(self, normal: Normal, is_accepted: bool) -> None:
        self.is_frequent = is_accepted or normal.time - self.recovered < FREQUENT
        self.recovered = normal.time
        self.has_recovered, self.recovered_at, self.due = True, normal.count, normal.count

    def note_routine(self, normal: Normal) -> None:
        self.on_schedule, self.due = True, normal.count

    @inlined
    def is_due(self, normal: Normal) -> bool:
        return normal.count >= self.due

    def begin(self, normal: Normal) -> None:
        count = normal.count
        half_life = max(HALF_LIFE / normal.pace, LEAST_HALF_LIFE)
        self.fading = 1 - math.log(2) * (count - self.last) / half_life
        longest = min(EPISODE_SHARE * count, LONGEST_EPISODE)
        self.is_thorough = count - self.last_thorough > longest and not normal.troubled
        self.last_thorough = count if self.is_thorough else self.last_thorough
        self.doubt = 1 + WARM / (count + WARM)
        self.youth = min(YOUTH / normal.age(), MOST_YOUTH)
        self.weariness = WEARINESS * max(1 - (count - self.recovered_at) / WEARY_FOR, 0.0)
        interval = SOONEST if self.weariness else min(max(count // SOONEST, SOONEST), LATEST)
        self.last, self.due = count, count + interval

    def end(self) -> None:
        self.has_recovered = self.on_schedule = self.is_frequent = False
