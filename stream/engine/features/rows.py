"""A batch's features and plans, on their way through a pipeline."""

import dataclasses

import numpy as np

from stream.engine.batch import Observations
from stream.engine.features.labels import Lexicon
from stream.models.core import IntVector, Matrix


def with_features(batch: Observations, names: tuple[str, ...], lexicon: Lexicon) -> Observations:
    """With a column of floats for each of these features, in this order, and no other."""
    absent = np.full(len(batch), np.nan)
    columns = {
        name: lexicon.encoded(np.asarray(batch.features.get(name, absent))) for name in names
    }
    return dataclasses.replace(batch, features=columns)


def matrix_of(batch: Observations) -> Matrix:
    """The features as a row for each reading."""
    matrix = np.empty((len(batch), len(batch.features)))
    for place, column in enumerate(batch.features.values()):
        matrix[:, place] = column
    return matrix


def interleaved(
    readings: Observations, causes: IntVector, plans: Observations, places: IntVector
) -> tuple[Observations, IntVector]:
    """Plans wait for nothing. Each goes after the readings that earlier rows have let go."""
    rows = np.concatenate([causes, places])
    order = np.argsort(rows, kind="stable")
    series, time, value, origin = (
        np.concatenate([getattr(readings, name), getattr(plans, name)])
        for name in ("series", "time", "value", "origin")
    )
    features = {
        name: np.concatenate([column, plans.features[name]])
        for name, column in readings.features.items()
    }
    planned = np.arange(len(rows)) >= len(readings)
    both = Observations(readings.names, series, time, value, origin, features, planned)
    return both[order], rows[order]
