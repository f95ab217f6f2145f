"""Server-sent events.

Each stream looks at the store only when its reader has taken the last event. Nothing is queued
for it, so a reader that stops costs one event's memory and delays nobody.
"""

import asyncio
from collections.abc import AsyncIterator, Callable

import msgspec
import numpy as np

from stream.dashboard import documents
from stream.dashboard.documents import Document
from stream.dashboard.queries import IncidentsQuery, OverviewQuery
from stream.dashboard.store import Store
from stream.engine.batch import Results

TICK = 0.5
"""Seconds between looks."""
_HEARTBEAT_TICKS = 4
_RETRY = b"retry: 1000\n\n"
_SLICE = 1000
_SERIES_INCIDENTS = 200

_View = Callable[[], Document]


def overview(store: Store, query: OverviewQuery) -> AsyncIterator[bytes]:
    views = {
        "headlines": store.headlines,
        "overview": lambda: store.overview(query),
        "alarms": store.alarms,
        "rejected": store.rejections,
        "warnings": store.bulletin.warnings,
    }
    return _changes(store, views)


def incidents(store: Store, query: IncidentsQuery) -> AsyncIterator[bytes]:
    return _changes(store, {"incidents": lambda: store.incidents(query)})


def series(store: Store, name: str) -> AsyncIterator[bytes]:
    """A series' history, and from then on only its new points."""
    sent: dict[str, int] = {}

    def news() -> Document:
        nonlocal sent
        document = store.series(name, sent)
        sent = {model["model"]: model["results"] for model in document["models"]}
        return document

    own = IncidentsQuery(name=name, limit=_SERIES_INCIDENTS)
    return _changes(store, {"incidents": lambda: store.incidents(own), "series": news})


async def results(store: Store, name: str | None, position: int) -> AsyncIterator[bytes]:
    """Every result from `position` on, or a count of those that the reader was too slow for."""
    yield _RETRY
    status = _Poller(store, {})
    while True:
        yield status.poll()
        end = store.journal.end
        while position < end and (found := store.journal.after(position)):
            start, batch = found
            if start > position:
                yield _event("gap", {"missed": start - position})
            position = start + len(batch)
            batch = batch if name is None else _only(batch, name)
            for first in range(0, len(batch), _SLICE):
                records = documents.records(batch[first : first + _SLICE])
                yield b"".join(_event("result", record) for record in records)
                await asyncio.sleep(0)
        await asyncio.sleep(TICK / 2)


class _Poller:
    """Each view as an event when it has changed, and the status now and then as a sign of life."""

    def __init__(self, store: Store, views: dict[str, _View]) -> None:
        self._views: dict[str, _View] = {"status": store.status, **views}
        self._sent: dict[str, bytes] = {}
        self._ticks = 0

    def poll(self) -> bytes:
        self._ticks += 1
        if self._ticks % _HEARTBEAT_TICKS == 0:
            del self._sent["status"]
        events = {name: _event(name, view()) for name, view in self._views.items()}
        news = [event for name, event in events.items() if event != self._sent.get(name)]
        self._sent = events
        return b"".join(news)


async def _changes(store: Store, views: dict[str, _View]) -> AsyncIterator[bytes]:
    yield _RETRY
    poller = _Poller(store, views)
    while True:
        yield poller.poll()
        await asyncio.sleep(TICK)


def _only(batch: Results, name: str) -> Results:
    wanted = [code for code in np.unique(batch.rows["series"]) if batch.names[code] == name]
    return batch[np.isin(batch.rows["series"], wanted)]


def _event(name: str, data: object) -> bytes:
    # JSON escapes line breaks, so no text can start an event of its own.
    return b"event: %s\ndata: %s\n\n" % (name.encode(), msgspec.json.encode(data))
