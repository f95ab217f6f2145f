"""`shift` and `drift`: the level has left its usual range, in one step or little by little."""

from typing import Annotated

import numpy as np

from stream.engine.incidents.arithmetic import chosen, stronger
from stream.engine.incidents.gauge import HEIGHTS, RESIDUALS, Gauge, new_gauge
from stream.engine.incidents.normal import Normal
from stream.engine.incidents.review import Review
from stream.models.core import State, Vector, Within, inlined

SPAN = 16.0
LEAST_SHIFT = 2.5
LEAST_RESIDUAL = 2.5
KEPT = 32
CLEAR_STEP = 25.0
STEP_LEAD = 6.0
"""What a step must explain, and explain better than a ramp, in squared sizes of the noise."""


class Level(State):
    """The smoothed value, with its daily profile and without."""

    value: Gauge
    residual: Gauge
    residuals: Vector
    head: Annotated[int, Within("residuals")] = 0
    crossed: int = 0
    """When the level last crossed its normal."""

    @inlined
    def see(self, normal: Normal, is_due: bool) -> float:
        """While a daily jump `is_due` the residual is held, as an hourly profile blurs it."""
        self.head = (self.head + 1) & (KEPT - 1)
        self.residuals[self.head] = normal.residual
        before = self.residual.value
        beyond = self.residual.add(before if is_due else normal.residual, normal)
        self.crossed += chosen(before * self.residual.value > 0, 0, normal.time - self.crossed)
        if max(beyond, self.value.add(normal.height(), normal)) > 0:
            return stronger(self.residual.strength(normal), self.value.strength(normal))
        return 0.0

    def review(self, normal: Normal, review: Review) -> None:
        self.value.review(normal, review)
        self.residual.review(normal, review)

    def step_age(self, side: float, noise: float) -> int:
        """How many readings ago the level stepped to one side; -1 if a ramp fits as well."""
        mean = 0.0
        for residual in self.residuals:
            mean += residual / KEPT
        flat = rising = best_step = best_ramp = 0.0
        age = 0
        for n in range(1, KEPT):
            # The last n residuals, summed with equal weights and with the weights 1 to n.
            flat += side * (self.residuals[(self.head - n + 1) % KEPT] - mean) / noise
            rising += flat
            step = flat * abs(flat) / (n - n * n / KEPT)
            weights = n * (n + 1) / 2
            ramp = rising * abs(rising) / (weights * (2 * n + 1) / 3 - weights**2 / KEPT)
            best_ramp = max(best_ramp, ramp)
            if step > best_step:
                best_step, age = step, n - 1
        return age if best_step > max(CLEAR_STEP, best_ramp + STEP_LEAD) else -1


def new_level() -> Level:
    return Level(
        value=new_gauge(HEIGHTS, SPAN, LEAST_SHIFT),
        residual=new_gauge(RESIDUALS, SPAN, LEAST_RESIDUAL),
        residuals=np.zeros(KEPT),
    )
