"""A small picture of an open incident: what went before it, and the values since."""

import numpy as np
from numpy.typing import NDArray

from stream.dashboard.documents import Document
from stream.engine.incidents.record import Incident

_STRETCHES = 80
_FEWEST_BEFORE = 72
_SILENCE = 0.25
"""The share of the picture that is left empty for a series that has stopped."""


def outline(incident: Incident, points: NDArray[np.void]) -> Document:
    """Values with their `place` from 0 to 1, and the place at which the incident began."""
    during = int(np.count_nonzero(points["time"] >= incident.since))
    values = points["value"][-(during + max(2 * during, _FEWEST_BEFORE)) :]
    places = np.linspace(0, 1 - _SILENCE if incident.kind == "silent" else 1, len(values))
    began = -1 if incident.kind == "silent" else max(len(values) - during - 1, 0)
    stretches = np.array_split(np.arange(len(values)), min(_STRETCHES, len(values)))
    extremes = [at[pick(values[at])] for at in stretches for pick in (np.argmin, np.argmax)]
    kept = np.unique([0, *extremes, len(values) - 1])
    return {
        "place": places[kept].round(3).tolist(),
        "value": values[kept].tolist(),
        "since": round(places.item(began), 3),
    }
