"""`noise`: the readings scatter far more than they used to."""

from stream.engine.batch import LARGEST
from stream.engine.incidents.arithmetic import TINY, chosen
from stream.engine.incidents.gauge import SIZES, Gauge, new_gauge
from stream.engine.incidents.normal import Normal
from stream.engine.incidents.review import Review
from stream.models.core import State, inlined

SPAN = 16.0
LEAST_GROWTH = 0.95
LARGEST_ERROR = 5.0
"""Errors count up to this many sizes of the noise, so that one spike is not noise."""
ONE_SIDED = 0.8
QUIET = 1.4
TOLL = 3.2
PROOF = 28.0
"""A cumulative sum of squared errors less the toll tests for tripled noise, and passes at this."""


class Noise(State):
    """The size of the errors, beyond the usual."""

    excess: Gauge
    size: float = 0.0
    unit: float = LARGEST
    start: float = 0.0
    net: float = 0.0
    gross: float = 0.0
    evidence: float = 0.0
    since: int = 0

    @inlined
    def see(self, normal: Normal) -> bool:
        """Returns whether the errors' size is over its bar."""
        size = min(abs(normal.error), LARGEST_ERROR * self.unit)
        self.size += (abs(normal.error) - self.size) * (1 / SPAN)
        self.evidence = min(max(self.evidence + (size / self.unit) ** 2 - TOLL, 0.0), 2 * PROOF)
        # Chance starts and ends a run of evidence all the time, so a branch would be mispredicted.
        is_going = self.evidence > 0
        self.since += chosen(is_going, 0, normal.time - self.since)
        self.start = chosen(is_going, self.start, normal.recent)
        away = normal.residual - self.start
        self.net = chosen(is_going, self.net + away, 0.0)
        self.gross = chosen(is_going, self.gross + abs(away), 0.0)
        return self.excess.add(size - normal.noise, normal) > 0 and self.excess.value > 0

    def review(self, normal: Normal, review: Review) -> None:
        self.unit, self.size = normal.noise + normal.grain / LARGEST_ERROR, self.size + TINY
        self.excess.review(normal, review)

    def is_likely(self) -> bool:
        return self.evidence > PROOF

    def is_evident(self) -> bool:
        """Whether errors have been large, and to both sides, as a shift's are not."""
        return self.is_likely() and abs(self.net) < ONE_SIDED * self.gross

    def growth(self, normal: Normal) -> float:
        """The size of the noise since it rose, over its usual size."""
        readings = max((normal.time - self.since) / normal.pace, 1.0)
        return max(self.gross / readings, self.size) / normal.noise

    def lasts(self, normal: Normal) -> bool:
        return self.size > QUIET * normal.noise


def new_noise() -> Noise:
    return Noise(excess=new_gauge(SIZES, SPAN, LEAST_GROWTH))
