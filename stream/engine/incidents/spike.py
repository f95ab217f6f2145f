"""`spike`: a reading or a few that are far from the series' past, or from their forecasts."""

from stream.engine.incidents.arithmetic import stronger
from stream.engine.incidents.gauge import ERRORS, HEIGHTS, Gauge, new_gauge
from stream.engine.incidents.normal import Normal
from stream.engine.incidents.review import Review
from stream.models.core import State, inlined, seldom

BURST = 4.0
"""The readings that a signal is smoothed over. What follows is in sizes of the noise."""
LEAST_ERROR = 7.5
LEAST_ERRORS = 4.0
LEAST_RESIDUAL = 5.0


class Spike(State):
    """The value and the model's error, each alone and over a few readings."""

    value: Gauge
    values: Gauge
    error: Gauge
    errors: Gauge

    @inlined
    def see(self, normal: Normal) -> float:
        """Returns the strength of the strongest signal, or 0 if all are within their bars."""
        height, error = normal.height(), normal.error
        by_value = max(self.value.set(height, normal), self.values.add(height, normal))
        by_error = max(
            self.error.set(error * normal.calmness, normal), self.errors.add(error, normal)
        )
        return self._strength(normal) if max(by_value, by_error) > 0 else 0.0

    @seldom
    def _strength(self, normal: Normal) -> float:
        is_off_profile = abs(normal.residual) > LEAST_RESIDUAL * normal.noise
        value = self.value.strength(normal) if is_off_profile else 0.0
        by_error = stronger(self.error.strength(normal), self.errors.strength(normal))
        return stronger(stronger(value, self.values.strength(normal)), by_error)

    def review(self, normal: Normal, review: Review) -> None:
        for gauge in (self.value, self.values, self.error, self.errors):
            gauge.review(normal, review)


def new_spike() -> Spike:
    return Spike(
        value=new_gauge(HEIGHTS, 1),
        values=new_gauge(HEIGHTS, BURST),
        error=new_gauge(ERRORS, 1, LEAST_ERROR),
        errors=new_gauge(ERRORS, BURST, LEAST_ERRORS),
    )
