"""`stuck`: a series that always moves has stopped moving."""

import math

from stream.engine.incidents.normal import Normal
from stream.engine.incidents.review import Review
from stream.models.core import State, inlined, seldom

FEWEST = 6.0
CHANCE = 1e-8
"""How unlikely a run must be, at the rate at which the series usually repeats a value."""
LONGER = 2.0
"""It must also be this many times as long as the longest usual run."""
STILL = 0.9
"""A series that repeats more of its values than this is a setting, and is never stuck."""
SPAN = 4000


class Stuck(State):
    """Runs of one value. Zero means "off" to a series that is never negative, and is no run."""

    run: int = 0
    since: int = 0
    changes: float = 0.0
    repeats: float = 0.0
    longest: float = 0.0
    is_known: bool = False
    """Whether this run has been taken for a fault, which makes it no usual run."""

    @inlined
    def see(self, normal: Normal) -> bool:
        """Returns whether the series has just proved to be stuck."""
        if normal.change and normal.value and not self.run:
            self.changes, self.since = self.changes + 1, normal.time
            return False
        return self._follow_run(normal)

    @seldom
    def _follow_run(self, normal: Normal) -> bool:
        is_off = normal.value == 0 and normal.lowest >= 0
        if normal.change or is_off:
            if not (is_off or self.is_known):
                self.changes, self.repeats = self.changes + 1, self.repeats + self.run
                self.longest = max(self.longest, float(self.run))
            self.run, self.since, self.is_known = 0, normal.time, False
            return False
        self.run += 1
        if self.is_known or self.run * normal.keenness < max(FEWEST, LONGER * self.longest):
            return False
        share = (self.repeats + 1) / (self.repeats + self.changes + 1)
        is_unlikely = self.run * normal.keenness * math.log(share) < math.log(CHANCE)
        self.is_known = share < STILL and is_unlikely and self.changes > 2 * FEWEST
        return self.is_known

    def review(self, review: Review) -> None:
        self.longest = max(review.fading * self.longest, 1.0)
        if self.changes + self.repeats > SPAN:
            self.changes, self.repeats = self.changes / 2, self.repeats // 2
