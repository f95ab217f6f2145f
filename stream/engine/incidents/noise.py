"""`noise`: the readings scatter far more than they used to."""

from stream.engine.incidents.baseline import clipped
from stream.engine.incidents.gauge import SIZES, Gauge, new_gauge
from stream.engine.incidents.normal import Normal
from stream.models.core import State, inlined

SPAN = 16.0
LEAST_GROWTH = 1.2
LARGEST_ERROR = 5.0
"""Errors count up to this many sizes of the noise, so that one spike is not noise."""
QUIET = 1.4
TOLL = 3.9
DOUBT = 20.0
PROOF = 28.0
"""A cumulative sum of squared errors less the toll tests for tripled noise, and passes at this."""


class Noise(State):
    """The size of the errors, beyond the usual."""

    excess: Gauge
    size: float = 0.0
    rises: float = 0.0
    falls: float = 0.0
    evidence: float = 0.0
    since: int = 0

    @inlined
    def see(self, normal: Normal) -> float:
        usual = normal.noise + normal.grain / LARGEST_ERROR
        error = clipped(normal.error / usual, LARGEST_ERROR)
        self.size += (abs(normal.error) + 1e-200 - self.size) / SPAN
        self.evidence = min(max(self.evidence + error**2 - TOLL, 0.0), 2 * PROOF)
        is_new = self.evidence == 0
        self.since = normal.time if is_new else self.since
        self.rises = 0.0 if is_new else self.rises + max(error, 0.0)
        self.falls = 0.0 if is_new else self.falls + max(-error, 0.0)
        return max(self.excess.add(abs(error) * usual - normal.noise, normal), 0.0)

    def is_evident(self) -> bool:
        """Whether errors have been large, and to both sides, as a shift's are not."""
        return self.evidence > PROOF and 4 * min(self.rises, self.falls) > max(
            self.rises, self.falls
        )

    def is_in_doubt(self) -> bool:
        return self.evidence > DOUBT

    def lasts(self, normal: Normal) -> bool:
        return self.size > QUIET * normal.noise


def new_noise() -> Noise:
    return Noise(excess=new_gauge(SIZES, SPAN, LEAST_GROWTH))
