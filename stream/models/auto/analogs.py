"""What came next when the series last looked as it does now."""

import numpy as np

from stream.models.auto.lanes import clip, loader, minimum, store, total
from stream.models.core import State, Vector32, inlined

LAGS = 168
"""Enough to reach a week back in hourly values."""
_WIDTH = 8
_row = loader(_WIDTH)

_KEPT = 0.78
"""What a step leaves of a distance, which so compares about the last five values."""
_NOISE = 0.4
_FURTHEST = 50.0
"""The least and the most that a step adds to a distance, in scales."""
_FAR = 15.0
"""The distance of an analog that has a weight of 1."""
_REACH = 3.0
"""The most that an analog may differ from the forecast, in scales."""
_LARGEST = 1e25
"""Lower than other limits of single precision, as these numbers are multiplied by weights."""


class Analogs(State):
    """Each of the last moments, weighted by how like the present it was.

    `falls[k]` is the value `k` steps before the last, less the last. `distances[k]` is a fading
    sum of the differences, in value and in change, between now and `k + 1` steps ago.
    """

    falls: Vector32
    distances: Vector32
    steps: int = 0

    @inlined
    def add(self, change: float, scale: float) -> None:
        """Move on by a step that brought this change."""
        falls, older, distances = self.falls, self.falls[1:], self.distances
        change, unit = clip(change, _LARGEST), min(0.5 / scale, _LARGEST)
        self.steps += 1
        for part in range(min(self._parts(), LAGS // _WIDTH - 1), -1, -1):
            fall = _row(falls, part) - change
            apart = minimum(unit * (abs(fall) + abs(fall - _row(older, part))), _FURTHEST)
            store(distances, part, _KEPT * _row(distances, part) + apart + _NOISE)
            store(older, part, fall)

    @inlined
    def sequels(self, expected: float, scale: float) -> tuple[float, float]:
        """The scales by which the analogs' next value, and next change, exceed the expected."""
        falls, older = self.falls, self.falls[1:]
        expected, reach = clip(expected, _LARGEST), min(_REACH * scale, _LARGEST)
        weights = values = changes = 0.0 * _row(falls)
        for part in range(self._parts()):
            # The eighth power of nearness, so that the best few analogs decide.
            weight = _FAR / _row(self.distances, part)
            weight = weight * weight
            weight = weight * weight
            weight = weight * weight
            value = _row(falls, part) - expected
            values = values + weight * clip(value, reach)
            changes = changes + weight * clip(value - _row(older, part), reach)
            weights = weights + weight
        # One more analog, far off, says that the forecast is right, in case no other is near.
        share = 1 / ((total(weights) + 1) * scale)
        return share * total(values), share * total(changes)

    def _parts(self) -> int:
        """The rows of lanes that the history has filled so far."""
        return min(self.steps, LAGS) // _WIDTH


def empty_analogs() -> Analogs:
    distances = np.full(LAGS, _FURTHEST, np.float32)
    return Analogs(falls=np.zeros(LAGS + 1, np.float32), distances=distances)
