"""`unusual`: a value within the usual range, but never seen after such recent values."""

import math
from typing import Annotated

import numpy as np

from stream.engine.incidents.arithmetic import TINY
from stream.engine.incidents.normal import Normal
from stream.models.core import State, Vector, Within, inlined, seldom

KEPT = 40
NEAR = 0.4
"""A situation within this share of the radius from a known one is not worth keeping."""
RATE = 0.25
NEW = 0.14
"""A situation is new at this share of the series' extent from every known one."""
LEAST = 6.0
GRAINS = 2.5
"""The radius is at least `LEAST` sizes of the noise and this many grains."""
LEARNING = 100
"""Nothing is strange in so many first readings."""
FORESEEN = 3.5
"""A reading within this many sizes of the noise from normal is hardly worth a search."""
PASSED_OVER = 16
"""After so many of those one is searched for all the same, so that the usual stays known."""


class Situations(State):
    """Pairs of a value and the smoothed value, spread over all that the series has done."""

    values: Vector
    contexts: Vector
    head: Annotated[int, Within("values")] = 0
    radius: float = math.inf
    context: float = 0.0
    anchor: float = math.inf
    anchor_context: float = 0.0
    """The last situation that was looked up. What is near to it needs no search."""
    passed_over: int = 0

    @inlined
    def see(self, normal: Normal) -> bool:
        y = normal.height()
        self.context = y if normal.settling else self.context + RATE * (y - self.context)
        is_foreseen = max(abs(normal.residual), abs(normal.recent)) < FORESEEN * normal.noise
        if is_foreseen and normal.count > LEARNING and self.passed_over < PASSED_OVER:
            self.passed_over += 1
            return False
        self.passed_over = 0
        moved = max(abs(y - self.anchor), abs(self.context - self.anchor_context))
        return moved > NEAR * self.radius and self._is_new(y, normal)

    def review(self, normal: Normal, extent: float) -> None:
        self.context += TINY
        least = LEAST * normal.noise + GRAINS * normal.coarseness()
        self.radius = max(NEW * (extent + normal.baseline.growth), least)

    @seldom
    def _is_new(self, y: float, normal: Normal) -> bool:
        self.anchor, self.anchor_context = y, self.context
        if self._knows(y, self.context, NEAR * self.radius):
            return False
        is_new = not self._knows(y, self.context, self.radius / normal.keenness)
        self.head = (self.head + 1) % KEPT
        self.values[self.head], self.contexts[self.head] = y, self.context
        # A value that stands still only seems new when the baseline has moved under it.
        return is_new and normal.count > LEARNING and normal.change != 0

    def _knows(self, value: float, context: float, radius: float) -> bool:
        values, contexts, near = self.values, self.contexts, False
        for index in range(KEPT):
            near |= (abs(values[index] - value) <= radius) & (
                abs(contexts[index] - context) <= radius
            )
        return near


def new_situations() -> Situations:
    return Situations(values=np.full(KEPT, np.inf), contexts=np.zeros(KEPT))
