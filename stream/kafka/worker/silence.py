"""Series that have stopped reporting: the one kind of incident that needs the wall clock.

A series' wait is counted from when its last reading reached this worker, and only up to a moment
whose input has all been read. So neither a backlog nor an old log's times make it silent. No I/O;
times are in microseconds, and the wall clock's are passed in.
"""

import heapq
import struct
from collections.abc import Iterable, Iterator, Mapping

import msgspec
import numpy as np
from numpy.typing import NDArray

from stream.engine.batch import LATEST, NO_TIME, Observations, Outcome, Results
from stream.engine.engine import Engine
from stream.engine.incidents.record import Incident, incident_id
from stream.kafka.worker import stored
from stream.kafka.worker.docket import Docket, closed
from stream.kafka.worker.stored import Record
from stream.kafka.worker.timetable import MISSED_STEPS, Timetable
from stream.models.core.duration import DAY, HOUR, MINUTE, SECOND

GRACE = 5 * SECOND
"""For producers' batching and the network: without it, fast series would flicker."""
LONGEST_RESPITE = HOUR
"""After Kafka or the worker was away, each series gets its wait again, up to this."""
SETTLED_STEPS = 4
"""A step that was inferred from fewer may be chance."""
DELAY_MARGIN, DELAY_FADING = 1.5, 0.9
"""A series is allowed this multiple of its delay, which shrinks so at each check that it passes."""
DELAYED_STEPS = 2
"""Readings were delayed if they go on within so many steps of the last, and span as many."""
GAP_STEPS, FIRST_GAP_STEPS = 1.5, 2.5
"""Readings further apart have a gap. It takes a longer one to give a series a timetable."""
LONGEST_UNCHECKED = 10 * MINUTE
CHECKED_AT_ONCE = 5000

_DELAY = struct.Struct(">q")
_UNITS = ("day", DAY), ("hour", HOUR), ("minute", MINUTE), ("second", SECOND)


class _Pulse(msgspec.Struct, gc=False):
    heard: int
    """The wall clock at its last reading."""
    last: int = NO_TIME
    first: int = NO_TIME
    """The times of its last busy step and, if this worker saw it, of its first."""
    delay: int = 0
    """How long it has lately kept its readings to itself, as a logger that uploads hourly does."""
    timetable: Timetable | None = None
    """Only a series that has had gaps needs one."""


class Silence:
    """Opens and closes the `silent` incidents of one partition. `least` is the shortest wait."""

    def __init__(self, engine: Engine, docket: Docket, least: int | None = None) -> None:
        self._engine = engine
        self._docket = docket
        self._least = least
        self._pulses: dict[str, _Pulse] = {}
        self._checks: list[tuple[int, str, int]] = []  # A heap: when, whom, and its `heard` then.
        self._queued: set[str] = set()
        self._overdue: set[str] = set()
        self._unsaved: set[str] = set()

    def load(self, seen_ms: Mapping[str, int], habits: Mapping[str, bytes], now: int) -> None:
        """Watch the series that have been restored, with the habits that `records` gave."""
        self._pulses = {
            name: _Pulse(1000 * ms, self._last_time(name)) for name, ms in seen_ms.items()
        }
        for name in habits.keys() & seen_ms.keys():
            pulse, timetable = self._pulses[name], habits[name][_DELAY.size :]
            [pulse.delay] = _DELAY.unpack_from(habits[name])
            pulse.timetable = Timetable.unpack(timetable) if timetable else None
        self._overdue = set(filter(self._docket.silent, self._docket.open.keys() & seen_ms.keys()))
        self._queued = self._pulses.keys() - self._overdue
        due = now + GRACE
        self._checks = [
            (due, name, pulse.heard)
            for name, pulse in self._pulses.items()
            if name not in self._overdue
        ]
        heapq.heapify(self._checks)

    def enter(self, name: str, now: int) -> None:
        """Watch a new series, from before its first reading."""
        self._pulses[name] = _Pulse(now, self._last_time(name))
        self._queue(name, now + GRACE)

    def forget(self, name: str) -> Record:
        del self._pulses[name]
        self._overdue.discard(name)
        self._unsaved.discard(name)
        return stored.habits_record(name, None)

    def hear(self, batch: Observations, outcome: Outcome, now: int) -> None:
        """Plans, nulls and refused readings are no sign of life."""
        alive = batch[~np.isnan(batch.value)]
        if outcome.refusals:
            alive = alive[~np.isin(alive.origin, [each.origin for each in outcome.refusals])]
        for code in np.unique(alive.series).tolist():
            name = alive.names[code]
            if name in self._overdue:
                self._welcome(name, alive[alive.series == code], now)
            self._pulses[name].heard = now
            if name not in self._queued:
                self._queue(name, now + GRACE)
        self._find_gaps(outcome.results)

    def hear_again(self, batch: Observations, outcome: Outcome, now: int) -> None:
        """Input that is read again has closed its incidents long ago. When it came is not known."""
        for code in np.unique(batch.series).tolist():
            if (name := batch.names[code]) in self._pulses and name not in self._overdue:
                self._pulses[name].heard = now
        self._find_gaps(outcome.results)

    def has_checks(self, complete: int) -> bool:
        return bool(self._checks) and self._checks[0][0] <= complete

    def check(self, complete: int, watched_since: int) -> None:
        """Open what is due, given that all input up to the moment `complete` has been heard."""
        for _ in range(CHECKED_AT_ONCE):
            if not self.has_checks(complete):
                return
            _, name, heard = heapq.heappop(self._checks)
            self._queued.remove(name)
            if name in self._pulses:
                self._check(name, heard, complete, watched_since)

    def unsave(self) -> None:
        self._unsaved.update(name for name, p in self._pulses.items() if p.delay or p.timetable)

    def records(self, names: Iterable[str]) -> Iterator[Record]:
        """The habits of those of these series whose habits have changed."""
        for name in sorted(self._unsaved.intersection(names)):
            self._unsaved.remove(name)
            pulse = self._pulses[name]
            timetable = pulse.timetable.pack() if pulse.timetable else b""
            yield stored.habits_record(name, _DELAY.pack(pulse.delay) + timetable)

    def _check(self, name: str, heard: int, complete: int, watched_since: int) -> None:
        """Open an incident, or queue the next check. `heard` is as it was when this was queued."""
        pulse = self._pulses[name]
        if not (wait := self._shortest_wait(name)):
            return  # Until its next reading.
        if complete < pulse.heard + wait:
            due = pulse.heard + wait
            if pulse.delay and pulse.heard != heard:
                pulse.delay = int(pulse.delay * DELAY_FADING)
                self._unsaved.add(name)
        else:
            self._overdue.add(name)
            usual = max(wait, self._usual_wait(name)) + int(DELAY_MARGIN * pulse.delay)
            due = max(pulse.heard + usual, watched_since + min(usual, LONGEST_RESPITE))
            due = max(due, pulse.heard + self._excused(name, complete - pulse.heard) + usual)
        if complete < due:
            self._queue(name, min(due, complete + LONGEST_UNCHECKED))
        else:
            self._open(name, complete - pulse.heard)

    def _excused(self, name: str, waited: int) -> int:
        """The part of a wait up to the end of an event that is to be ignored, as maintenance is."""
        last = self._last_time(name)
        ignored = self._engine.last_ignored(name, min(last + waited, LATEST))
        return 0 if ignored is None else max(ignored - last, 0)

    def _shortest_wait(self, name: str) -> int | None:
        """None for a series that is not watched, or not yet."""
        pulse, plan = self._pulses[name], self._engine.settings.plan_for(name)
        if "silent" in plan.mute or self._last_time(name) == NO_TIME:
            return None
        step = self._step(name)
        is_young = pulse.first != NO_TIME and pulse.last - pulse.first < SETTLED_STEPS * step
        if not step or pulse.last == NO_TIME or (is_young and (plan.aggregate or not plan.step)):
            return self._least
        return max(MISSED_STEPS * step + GRACE, self._least or 0)

    def _usual_wait(self, name: str) -> int:
        """The wait with closed hours: as the series' clock knows them, or its timetable if more.

        The clock's come with a snapshot, but take weeks to learn.
        """
        step, last = self._step(name), self._last_time(name)
        if not step:
            return 0
        wait = (self._engine.next_time(name, MISSED_STEPS) or last) - last
        if timetable := self._pulses[name].timetable:
            wait = max(wait, timetable.patience(last, step))
        return wait + GRACE

    def _open(self, name: str, waited: int) -> None:
        last, step = self._last_time(name), self._step(name)
        time = min(last + waited // SECOND * SECOND, LATEST)
        usually = f"; its step is {_spoken(step)}" if step else ""
        summary = f"{name} has sent no reading for {_spoken(waited)}{usually}."
        identity = incident_id(name, "silent", last)
        opening = Incident(
            identity, name, "silent", "open", time, last, None, None, "warning", summary
        )
        self._docket.enter([opening])

    def _welcome(self, name: str, readings: Observations, now: int) -> None:
        """If the readings that were missed come after all, they were only delayed."""
        self._overdue.remove(name)
        pulse, step, time = self._pulses[name], self._step(name), int(readings.time[0])
        if step and time - pulse.last <= DELAYED_STEPS * step <= readings.time[-1] - time:
            pulse.delay = now - pulse.heard
            self._unsaved.add(name)
        if opening := self._docket.silent(name):
            summary = f"{name} reports again after {_spoken(now - pulse.heard)}."
            self._docket.enter([closed(opening, time, summary, float(readings.value[0]))])

    def _find_gaps(self, results: Results) -> None:
        """Move each series' `last` on, and note the gaps between its results."""
        rows = results.rows
        if (empty := self._empty_steps(results)).any():
            rows = rows[~empty]
        if not len(rows):
            return
        order = np.argsort(rows["series"], kind="stable")
        codes, times, dues = (rows[field][order] for field in ("series", "time", "next_time"))
        starts = np.flatnonzero(np.diff(codes, prepend=-1))
        pulses = [self._pulses[results.names[code]] for code in codes[starts].tolist()]
        before = np.roll(times, 1)
        before[starts] = [pulse.last for pulse in pulses]
        ends = times[np.append(starts[1:], 0) - 1].tolist()
        for pulse, first, last in zip(pulses, times[starts].tolist(), ends, strict=True):
            pulse.first, pulse.last = first if pulse.last == NO_TIME else pulse.first, last
        is_known = (before != NO_TIME) & (dues != NO_TIME)
        follows_gap = is_known & (times - before > GAP_STEPS * (dues - times))
        for row in np.flatnonzero(follows_gap).tolist():
            self._note_gap(results.names[codes[row]], before.item(row), times.item(row))

    def _note_gap(self, name: str, before: int, after: int) -> None:
        pulse, step = self._pulses[name], self._step(name)
        least = GAP_STEPS if pulse.timetable else FIRST_GAP_STEPS
        if not 0 < step <= DAY or after - before <= least * step:
            return
        if not pulse.timetable:
            pulse.timetable = Timetable((before if pulse.first == NO_TIME else pulse.first) - step)
        pulse.timetable.note_gap(before, after, step)
        self._unsaved.add(name)

    def _empty_steps(self, results: Results) -> NDArray[np.bool_]:
        """A count or a sum gives a step without events the value 0."""
        settings, rows = self._engine.settings, results.rows
        if not any(plan.aggregate in ("count", "sum") for plan in settings.plans):
            return np.zeros(len(rows), np.bool_)
        zero = rows["value"] == 0
        codes = np.unique(rows["series"][zero]).tolist()
        kinds = {code: settings.plan_for(results.names[code]).aggregate for code in codes}
        filled = [code for code, kind in kinds.items() if kind in ("count", "sum")]
        empty: NDArray[np.bool_] = zero & np.isin(rows["series"], filled)
        return empty

    def _step(self, name: str) -> int:
        step = self._engine.step(name)
        return step.typical if step else 0

    def _last_time(self, name: str) -> int:
        time = self._engine.last_time(name)
        return NO_TIME if time is None else time

    def _queue(self, name: str, when: int) -> None:
        if name not in self._queued:
            self._queued.add(name)
            heapq.heappush(self._checks, (when, name, self._pulses[name].heard))


def _spoken(span: int) -> str:
    """Such as "16 minutes", in the largest unit that it is a whole of, or has two of."""
    fitting = (pair for pair in _UNITS if span >= 2 * pair[1] or span == pair[1])
    unit, length = next(fitting, _UNITS[-1])
    count = round(span / length, 0 if span >= SECOND else 3)
    return f"{count:g} {unit}{'s' * (count != 1)}"
