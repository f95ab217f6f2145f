"""The engine's inner loop: each reading through its series' clock and then through every track."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream.engine.buckets import Bucket
from stream.engine.calendar import Zone
from stream.engine.clock import ADMITTED, MISSING, Clock
from stream.engine.crew import next_task
from stream.engine.features.driver import NO_ROOM, TAKEN, Driver
from stream.engine.horizon.hook import Hook
from stream.engine.incidents.watch import Watch
from stream.engine.track import Track
from stream.models.core import IntVector, Matrix, State, Vector, compiled, inlined, seldom
from stream.models.core.jit import kernel
from stream.models.core.lowering import at, prefetch

END = -1
"""Ends a chain of readings."""
CACHE_LINE, FETCHED = 8, 64
"""The words in a line of the processor's cache, and those of a model fetched with each reading."""


class SeriesState(State):
    """All of a series but its models' own blocks.

    Compiled code cannot make a model. When one is needed, because the step has changed or a model
    has failed, the loop leaves the series at that reading and goes on with the others.
    """

    clock: Clock
    bucket: Bucket
    tracks: list[Track]
    watch: Watch
    missed: int = 0
    resuming: bool = False
    regridding: bool = False

    @seldom
    def relearn(self, zone: Zone) -> None:
        """Lay the recent readings on a new grid, and teach them to the models that are new."""
        grid, recent = self.clock.grid, self.clock.recent
        first = 0 if self.clock.is_young() else grid.position + 2 - recent.count
        grid.restart(recent.time(0), first, zone)
        self.missed = 0
        for index in range(recent.count - 1):
            self.missed += grid.place(recent.time(index), index + 1, zone)
            y = recent.values[recent.slot(index)]
            if math.isnan(y):
                self.missed += 1
                continue
            for track in self.tracks:
                if track.relearning:
                    track.reach(grid, grid.position, self.missed)
                    track.learn(grid.position, y, y)
                    track.predict(grid, grid.next_position, 0, True)
            self.missed = 0
        for track in self.tracks:
            track.relearning = False
        self.regridding = False


@kernel
def chain(
    series: NDArray[np.int32], lasts: IntVector, following: IntVector, firsts: IntVector
) -> int:
    """Link each reading to its series' next one. Lists each series' first, and counts them.

    `lasts` has an entry for each name, and is `END` throughout before and after.
    """
    count = 0
    for index in range(len(series)):
        if lasts[series[index]] == END:
            firsts[count] = index
            count += 1
        else:
            following[lasts[series[index]]] = index
        lasts[series[index]] = index
    for first in firsts[:count]:
        following[lasts[series[first]]], lasts[series[first]] = END, END
    return count


@kernel
def advance(
    taken: IntVector,
    lot: int,
    zone_at: int,
    words: int,
    addresses: IntVector,
    cursors: IntVector,
    stopped: NDArray[np.bool_],
    following: IntVector,
    series: NDArray[np.int32],
    times: IntVector,
    values: Vector,
    features: Matrix,
    planned: NDArray[np.bool_],
    fates: NDArray[np.int8],
    rows: Any,
    paths: NDArray[np.float64],
) -> None:
    """Run each series from its cursor to the end of its chain, until it needs a model or has news.

    Threads share the series in lots. A series' readings are taken together, while its state of so
    many `words` is in the processor's cache. `fates` is `ADMITTED` throughout at first.
    """
    zone, last = at(Zone, zone_at), len(cursors) - 1
    which = next_task(taken, lot, -1)
    while which <= last:
        state, index = at(SeriesState, addresses[which]), cursors[which]
        clock, code, stop = state.clock, series[index], False
        is_driven, driver = state.tracks[0].driver != 0, at(Driver, state.tracks[0].driver)
        # A state says where its models are, so it is fetched one turn before them.
        for word in range(0, words, CACHE_LINE):
            prefetch(addresses[min(which + 2, last)], word)
        successor, fetched = at(SeriesState, addresses[min(which + 1, last)]), 0
        while index > END and not stop:
            time, y, coming = times[index], values[index], following[index]
            # A series' readings lie far apart in a batch.
            prefetch(rows, coming * len(state.tracks))
            prefetch(times, coming)
            prefetch(values, coming)
            prefetch(following, coming)
            if fetched != END:
                fetched = _fetch_models(successor, fetched)
            if state.resuming:
                state.resuming = False
                if state.regridding:
                    state.relearn(zone)
            else:
                fate = TAKEN
                if is_driven:
                    fate = driver.receive(clock.grid, time, features[index], planned[index])
                if fate == NO_ROOM:
                    stop = driver.is_cramped = True
                    break
                fate = clock.admit(time) if fate == TAKEN else fate
                if fate != ADMITTED:
                    fates[index], index = fate, coming
                    continue
                if clock.record(time, y, zone) or clock.rewound:
                    stop = state.resuming = True
                    break
            state.missed += clock.grid.place(time, clock.seen if clock.is_young() else 0, zone)
            if math.isnan(y):
                fates[index] = MISSING
                state.missed += 1
            else:
                is_ignored = is_driven and _drive(state, features[index], y)
                stop = _run_tracks(state, code, y, is_ignored, index, rows, paths)
            index = coming
        cursors[which], stopped[which] = index, stop
        which = next_task(taken, lot, which)


@compiled
def _fetch_models(state: SeriesState, start: int) -> int:
    """Start fetching a share of each model into the cache. Returns where the next begins."""
    next_start = END
    for track in state.tracks:
        if start < track.model_words:
            next_start = start + FETCHED
            for word in range(0, FETCHED, CACHE_LINE):
                prefetch(track.model, start + word)
    return next_start


@compiled
@seldom
def _drive(state: SeriesState, features: Vector, y: float) -> bool:
    """Work out the effects of the grid's reading, and return whether it is to be ignored."""
    driver, recent = at(Driver, state.tracks[0].driver), state.clock.recent
    driver.take(state.clock.grid, features, y)
    if driver.ignoring:
        recent.values[recent.slot(recent.count - 1)] = math.nan
    return driver.ignoring


@compiled
@inlined
def _run_tracks(
    state: SeriesState, code: int, y: float, is_ignored: bool, index: int, rows: Any, paths: Any
) -> bool:
    """Give each track the grid's reading. Returns whether a model has failed, or there is news."""
    has_failed = False
    for model in range(len(state.tracks)):
        place = index * len(state.tracks) + model
        row, track = rows[place], state.tracks[model]
        row.series, row.model, row.time, row.value = code, model, state.clock.grid.time, y
        _step(state, track, y, is_ignored, row)
        if track.fan or paths.shape[2]:
            _look_ahead(state, track, is_ignored, row, paths[place])
        has_failed |= track.failed
    state.missed = 0
    return has_failed or state.watch.news


@compiled
@inlined
def _step(state: SeriesState, track: Track, y: float, is_ignored: bool, row: Any) -> None:
    """Judge a value, learn it, forecast the next, and write the result's row."""
    grid = state.clock.grid
    track.reach(grid, grid.position, state.missed)
    row.forecast, row.lower, row.upper = track.forecast, track.lower, track.upper
    row.error = y - track.forecast
    if is_ignored:
        track.pass_over()
    else:
        track.judge(y)
        if row.model == 0:  # Incidents go by the first model.
            if track.driver:
                state.watch.effect = at(Driver, track.driver).part_of(y)
            state.watch.see(grid, y, track)
        track.learn(grid.position, y, track.without_effects(y) if track.driver else y)
    if track.started:
        track.predict(grid, grid.next_position, 0, True)
    row.mae, row.rmse = track.accuracy.mae(), track.accuracy.rmse()
    row.mape, row.mase = track.accuracy.mape(), track.accuracy.mase()
    row.score, row.anomaly, row.warming = track.score, track.anomaly, track.warming
    row.next_time, row.next_forecast = grid.next_time, track.forecast
    row.next_lower, row.next_upper = track.lower, track.upper


@compiled
@seldom
def _look_ahead(state: SeriesState, track: Track, is_ignored: bool, row: Any, path: Matrix) -> None:
    """`path` has a row for the forecasts and for each bound, and no column if none is wanted."""
    if not (track.fan and track.started):
        path[:] = math.nan
        return
    fan, grid = at(Hook, track.fan), state.clock.grid
    y = math.nan if is_ignored else row.value
    fan.follow(track, grid, grid.position, state.missed, y, row.forecast)
    if path.shape[1]:
        fan.draw(track, grid, path)
