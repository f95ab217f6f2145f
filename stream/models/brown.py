"""Brown's smoothing: a polynomial fitted by discounted least squares."""

from typing import Any, Final

import numpy as np
from pydantic import Field

from stream.models.core import Duration, Model, Recursion, Vector, carried
from stream.models.tuning import choices, leader_of, tuned

DISCOUNTS = (0.8, 0.1, 0.3, 0.5, 0.6, 0.7, 0.9, 0.95, 0.98, 0.995)
_MOMENTS = 5
"""The powers of a value's age, from 0 to 4, that the normal equations of a parabola hold."""


class Brown(Model):
    """Brown's smoothing: a level, line or parabola fitted with more weight on recent values.

    The forecast is the polynomial `p(h) = a0 + a1·h + a2·h²` that minimises
    `Σ λ^j (y[t-j] - p(-j))²`, exactly, however short the history and across gaps (Brown, 1963).
    Its gains come from the normal equations, and only tend to the textbook's constants.
    """

    name = "brown"

    order: int = Field(1, ge=0, le=2, description="The degree of the polynomial.")
    discount: float | None = Field(
        None,
        ge=0.001,
        lt=1,
        description="λ, a value's weight against the next one's. Tunes itself if left out.",
    )

    def start(self, step: Duration | None) -> Recursion:
        def candidate(discount: float) -> Recursion:
            return BrownState(order=self.order, discount=discount, moments=np.zeros(_MOMENTS))

        return tuned(candidate, choices(self.discount, DISCOUNTS))

    def explain(self, state: Any, step: Duration | None) -> dict[str, Any]:
        best = leader_of(state)
        polynomial = [best.a0, best.a1, best.a2][: self.order + 1]
        return {"discount": best.discount, "polynomial": polynomial}


class BrownState(Recursion):
    """`moments[k]` is `Σ λ^j · age^k` over the values so far: the normal equations' matrix."""

    order: Final[int]
    discount: Final[float]
    moments: Vector
    a0: float = 0.0
    a1: float = 0.0
    a2: float = 0.0
    seen: int = 0

    def learn(self, t: int, y: float) -> None:
        self.move_origin(1)
        for k in range(len(self.moments)):
            self.moments[k] *= self.discount
        self.moments[0] += 1
        g0, g1, g2 = self.gains(min(self.order, self.seen))
        error = y - self.a0
        self.a0 += g0 * error
        self.a1 += g1 * error
        self.a2 += g2 * error
        self.seen += 1

    def gains(self, order: int) -> tuple[float, float, float]:
        """The first column of the matrix's inverse.

        On a long history these are Brown's constants: `1-λ`; `1-λ²` and `(1-λ)²`;
        `1-λ³`, `1.5(1-λ)²(1+λ)` and `0.5(1-λ)³`.
        """
        m = self.moments
        if order == 0:
            c0, c1, c2 = 1.0, 0.0, 0.0
        elif order == 1:
            c0, c1, c2 = m[2], m[1], 0.0
        else:
            c0 = m[2] * m[4] - m[3] * m[3]
            c1 = m[1] * m[4] - m[2] * m[3]
            c2 = m[1] * m[3] - m[2] * m[2]
        determinant = m[0] * c0 - m[1] * c1 + m[2] * c2
        return c0 / determinant, c1 / determinant, c2 / determinant

    def move_origin(self, steps: int) -> None:
        """Write the same polynomial and moments about a time so many steps later."""
        self.a0 += (self.a1 + self.a2 * steps) * steps
        self.a1 += 2 * self.a2 * steps
        # Pascal's triangle expands (age + steps)^k in place.
        highest = 2 * self.order
        for done in range(highest):
            for k in range(highest, done, -1):
                self.moments[k] += steps * self.moments[k - 1]

    def skip(self, steps: int) -> None:
        self.move_origin(carried(steps))

    def forecast(self, t: int, out: Vector) -> bool:
        for h in range(1, len(out) + 1):
            out[h - 1] = self.a0 + (self.a1 + self.a2 * h) * h
        return self.seen <= self.order
