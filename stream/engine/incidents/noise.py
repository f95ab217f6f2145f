"""`noise`: the readings scatter far more than they used to."""

from stream.engine.batch import LARGEST
from stream.engine.incidents.baseline import TINY, clipped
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
    def see(self, normal: Normal) -> float:
        error = clipped(normal.error / self.unit, LARGEST_ERROR)
        self.size += (abs(normal.error) - self.size) * (1 / SPAN)
        self.evidence = min(max(self.evidence + error**2 - TOLL, 0.0), 2 * PROOF)
        is_going = self.evidence > 0
        self.since = self.since if is_going else normal.time
        self.start = self.start if is_going else normal.recent
        away = normal.residual - self.start
        self.net, self.gross = is_going * (self.net + away), is_going * (self.gross + abs(away))
        return max(self.excess.add(abs(error) * self.unit - normal.noise, normal), 0.0)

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
