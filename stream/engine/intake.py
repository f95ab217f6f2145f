"""Checks a batch before compiled code, which checks nothing, is given it."""

from typing import Final

import numpy as np

from stream.engine.batch import EARLIEST, LARGEST, LATEST, Observations, Refusal

_PLAIN: Final = ("C", "A", "W")


def usable(given: Observations, refusals: list[Refusal]) -> Observations:
    """The readings that the engine can take. The others are added to `refusals`."""
    batch = _well_formed(given)
    if not len(batch) or (
        EARLIEST <= batch.time.min() <= batch.time.max() <= LATEST
        and -LARGEST <= batch.value.min() <= batch.value.max() <= LARGEST
    ):
        return batch
    bad_time = (batch.time < EARLIEST) | (batch.time > LATEST)
    bad = bad_time | (np.abs(batch.value) > LARGEST)
    refusals += [
        batch.refusal(row, "bad_time", "the time is not within the years 1 to 9999")
        if bad_time[row]
        else batch.refusal(row, "bad_value", f"{batch.value[row]:g} is beyond ±{LARGEST:g}")
        for row in np.flatnonzero(bad).tolist()
    ]
    return batch[~bad]


def _well_formed(given: Observations) -> Observations:
    """One array type for each column, so that no other form has to be compiled."""
    series = np.require(given.series, np.int32, _PLAIN)
    time, origin = (np.require(column, np.int64, _PLAIN) for column in (given.time, given.origin))
    value = np.require(given.value, np.float64, _PLAIN)
    if not series.shape == time.shape == value.shape == origin.shape == (series.size,):
        shapes = ", ".join(str(column.shape) for column in (series, time, value, origin))
        raise ValueError(f"series, time, value and origin must be equally long, not {shapes}")
    if series.size and series.view(np.uint32).max() >= len(given.names):
        raise ValueError(f"series must index the {len(given.names)} names")
    planned = None if given.planned is None else np.require(given.planned, np.bool_, _PLAIN)
    for name, column in [*given.features.items(), ("planned", planned)]:
        if column is not None and np.shape(column) != series.shape:
            raise ValueError(f"{name} must have {series.size} entries, not {np.shape(column)}")
    return Observations(given.names, series, time, value, origin, given.features, planned)
