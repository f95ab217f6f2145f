"""Runs a batch of events through their series' open steps."""

from dataclasses import replace
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from stream.engine.advance import SeriesState
from stream.engine.batch import NO_TIME, Observations
from stream.engine.buckets import MOST_EMPTY_STEPS, Closed, Steps
from stream.engine.calendar import zone_named
from stream.engine.clock import ADMITTED, FUTURE
from stream.engine.features.driver import Driver, Mixture
from stream.engine.features.rows import matrix_of
from stream.engine.settings import Aggregate, Plan
from stream.models.core import IntVector, Matrix, Vector, compiled
from stream.models.core.jit import kernel
from stream.models.core.layout import Layout
from stream.models.core.lowering import at

HELD = -1
"""The fate of an event that waits for the next one to bear out its time."""
FLUSH = NO_TIME
"""As an event's time, asks for its series' open step to be closed."""
_ROOM = 2 * MOST_EMPTY_STEPS
"""More steps than one event can close."""


class Aggregation:
    def __init__(self, plan: Plan) -> None:
        assert plan.step and plan.aggregate
        how = get_args(Aggregate).index(plan.aggregate)
        steps = Steps(how=how, length=plan.step.typical, zone=zone_named(plan.timezone))
        self._steps = Layout(steps).block
        times = np.zeros(2 * _ROOM, np.int64)
        self._closed = Layout(Closed(times=times, values=np.zeros(len(times)), closers=times))
        self._mixed = np.full((len(times), len(plan.feature)), np.nan)

    def gather(
        self, events: Observations, addresses: IntVector
    ) -> tuple[Observations, IntVector, Observations, NDArray[np.int8]]:
        """The steps that closed, the event that closed each, the settled events and their fates.

        An event may also settle one that waited before it.
        """
        pairs = np.repeat(np.arange(len(events)), 2)
        settled, fates = events[pairs], np.full(len(pairs), HELD, np.int8)
        features = matrix_of(settled)
        columns: list[list[NDArray[Any]]] = []
        done = 0
        while done < len(events) or not columns:
            done = _gather(
                self._steps.ctypes.data,
                self._closed.block.ctypes.data,
                addresses,
                done,
                settled.series,
                settled.time,
                settled.value,
                settled.origin,
                features,
                self._mixed,
                fates,
            )
            columns.append(self._take_closed())
        times, values, closers, mixed = map(np.concatenate, zip(*columns, strict=True))
        series, origins = events.series[closers], events.origin[closers]
        named = dict(zip(events.features, mixed.T, strict=True))
        steps = Observations(events.names, series, times, values.view(np.float64), origins, named)
        settled = replace(settled, features=dict(zip(named, features.T, strict=True)))
        return steps, closers, settled[fates != HELD], fates[fates != HELD]

    def _take_closed(self) -> list[NDArray[Any]]:
        block, words = self._closed.block, self._closed.words
        count = block[words["count"][0]]
        mixed, self._mixed[:count] = self._mixed[:count].copy(), np.nan
        return [*(block[words[name][:count]] for name in ("times", "values", "closers")), mixed]


@kernel
def _gather(
    steps_at: int,
    closed_at: int,
    addresses: IntVector,
    start: int,
    series: NDArray[np.int32],
    times: IntVector,
    values: Vector,
    origins: IntVector,
    features: Matrix,
    mixed: Matrix,
    fates: NDArray[np.int8],
) -> int:
    """Each event has two rows: the first for the one it may settle, the second for itself.

    `mixed` takes the features of each closed step.
    """
    steps, closed = at(Steps, steps_at), at(Closed, closed_at)
    closed.count = 0
    for event in range(start, len(series) // 2):
        if closed.count > _ROOM:
            return event
        earlier, own = 2 * event, 2 * event + 1
        state, time = at(SeriesState, addresses[series[own]]), times[own]
        bucket, has_features = state.bucket, features.shape[1] > 0
        closed.closer = event
        if bucket.leap_time != NO_TIME and (time >= bucket.start or time == FLUSH):
            leap, y = bucket.leap_time, bucket.leap_value
            times[earlier], values[earlier], origins[earlier] = leap, y, bucket.leap_origin
            agrees = time == FLUSH or time >= steps.start_of(steps.start_of(leap) - 1)
            opened, count = bucket.start, closed.count
            fates[earlier] = bucket.add(leap, y, steps, closed) if agrees else FUTURE
            bucket.leap_time = NO_TIME
            if has_features:
                _copy(_mixture(state).waiting, features[earlier])
                _mix(state, opened, closed, count, mixed, features[earlier], fates[earlier])
        opened, count = bucket.start, closed.count
        if time == FLUSH:
            bucket.close(steps, closed)
            bucket.start = bucket.end
        elif bucket.would_leap(time, steps):
            bucket.leap_time, bucket.leap_value = time, values[own]
            bucket.leap_origin = origins[own]
            if has_features:
                _copy(features[own], _mixture(state).waiting)
        else:
            fates[own] = bucket.add(time, values[own], steps, closed)
        if has_features:
            _mix(state, opened, closed, count, mixed, features[own], fates[own])
    return len(series) // 2


@compiled
def _mixture(state: SeriesState) -> Mixture:
    return at(Driver, state.tracks[0].driver).mixture


@compiled
def _mix(
    state: SeriesState,
    opened: int,
    closed: Closed,
    count: int,
    mixed: Matrix,
    row: Vector,
    fate: int,
) -> None:
    """Follow a bucket that has met an event, when it began at `opened` and `count` had closed."""
    mixture = _mixture(state)
    if closed.count > count and closed.times[count] == opened:
        _copy(mixture.values, mixed[count])
    if state.bucket.start != opened:
        mixture.clear()
    if fate == ADMITTED:
        mixture.add(row)


@compiled
def _copy(source: Vector, target: Vector) -> None:
    for i in range(len(source)):
        target[i] = source[i]
