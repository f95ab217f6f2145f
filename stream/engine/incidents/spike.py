"""`spike`: a reading or a few that are far from the series' past, or from their forecasts."""

from stream.engine.incidents.gauge import ERRORS, HEIGHTS, Gauge, new_gauge
from stream.engine.incidents.normal import Normal
from stream.engine.incidents.review import Review
from stream.models.core import State, compiled, inlined

BURST = 4.0
LEAST_ERROR = 7.5
LEAST_ERRORS = 4.0
LEAST_RESIDUAL = 5.0


@compiled
def stronger(a: float, b: float) -> float:
    return a if abs(a) > abs(b) else b


class Spike(State):
    """The value and the model's error, each alone and over a few readings."""

    value: Gauge
    values: Gauge
    error: Gauge
    errors: Gauge

    @inlined
    def see(self, normal: Normal) -> float:
        height = normal.height()
        value = self.value.add(height, normal) * (
            abs(normal.residual) > LEAST_RESIDUAL * normal.noise
        )
        high = stronger(value, self.values.add(height, normal))
        error = self.error.add(normal.error * normal.calmness, normal)
        return stronger(high, stronger(error, self.errors.add(normal.error, normal)))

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
