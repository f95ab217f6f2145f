"""The routes."""

import asyncio
import gzip
import re
from collections.abc import AsyncIterator
from functools import cache
from urllib.parse import quote

import msgspec
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from pydantic import ValidationError
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response, StreamingResponse
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from stream.dashboard import assets, documents, events, spreadsheet
from stream.dashboard.guard import Guard
from stream.dashboard.metrics import Metrics
from stream.dashboard.options import DashboardOptions
from stream.dashboard.queries import (
    DownloadQuery,
    IncidentsQuery,
    OverviewQuery,
    ResultsQuery,
    SeriesQuery,
)
from stream.dashboard.store import Store

_FILE_NAME = 60
"""The most characters of a series' name in that of its file."""


def create_app(store: Store, options: DashboardOptions) -> ASGIApp:
    # Every endpoint is a coroutine: starlette would run a plain function on another thread.
    api = _Api(store, options.metrics_series)
    routes = [
        Route("/", _page),
        Route("/healthz", _health),
        Route("/metrics", api.metrics),
        Route("/api/status", api.status),
        Route("/api/overview", api.overview),
        Route("/api/series", api.series),
        Route("/api/series.csv", api.series_file),
        Route("/api/incidents", api.incidents),
        Route("/api/incidents.csv", api.incidents_file),
        Route("/api/warnings", api.warnings),
        Route("/api/alarms", api.alarms),
        Route("/api/rejected", api.rejected),
        Route("/api/events", api.result_events),
        Route("/api/events/overview", api.overview_events),
        Route("/api/events/series", api.series_events),
        Route("/api/events/incidents", api.incident_events),
        Route("/static/plotly.js", _plotly),
        Mount("/static", StaticFiles(directory=assets.STATIC)),
    ]
    app = Starlette(routes=routes, exception_handlers={ValidationError: _bad_query})
    return Guard(app, options)


class _Api:
    def __init__(self, store: Store, metrics_cap: int) -> None:
        self._store, self._metrics_cap = store, metrics_cap

    async def status(self, _: Request) -> Response:
        return _json(self._store.status())

    async def overview(self, request: Request) -> Response:
        return _json(self._store.overview(OverviewQuery.of(request.query_params)))

    async def series(self, request: Request) -> Response:
        document = self._store.series(SeriesQuery.of(request.query_params).name, after={})
        return _json(document) if document["models"] else _no_such_series()

    async def series_file(self, request: Request) -> Response:
        document = self._store.period(DownloadQuery.of(request.query_params))
        if not document["models"]:
            return _no_such_series()
        content = await asyncio.to_thread(spreadsheet.of_series, document)
        return _download(document["series"], content)

    async def incidents(self, request: Request) -> Response:
        return _json(self._store.incidents(IncidentsQuery.of(request.query_params)))

    async def incidents_file(self, request: Request) -> Response:
        cases = IncidentsQuery.of(request.query_params).matching(self._store.casebook)
        found = [documents.incident(case, self._store.tracks) for case in cases]
        return _download("incidents", await asyncio.to_thread(spreadsheet.of_incidents, found))

    async def warnings(self, _: Request) -> Response:
        return _json(self._store.bulletin.warnings())

    async def alarms(self, _: Request) -> Response:
        return _json(self._store.alarms())

    async def rejected(self, _: Request) -> Response:
        return _json(self._store.rejections())

    async def result_events(self, request: Request) -> Response:
        name = ResultsQuery.of(request.query_params).name
        return _stream(events.results(self._store, name, self._store.journal.end))

    async def overview_events(self, request: Request) -> Response:
        return _stream(events.overview(self._store, OverviewQuery.of(request.query_params)))

    async def series_events(self, request: Request) -> Response:
        return _stream(events.series(self._store, SeriesQuery.of(request.query_params).name))

    async def incident_events(self, request: Request) -> Response:
        return _stream(events.incidents(self._store, IncidentsQuery.of(request.query_params)))

    async def metrics(self, _: Request) -> Response:
        text = await asyncio.to_thread(generate_latest, Metrics(self._store, self._metrics_cap))
        return Response(text, media_type=CONTENT_TYPE_PLAIN_0_0_4)


async def _page(_: Request) -> Response:
    page, policy = assets.live_page()
    return HTMLResponse(page, headers={"Content-Security-Policy": policy})


async def _health(_: Request) -> Response:
    return PlainTextResponse("ok\n")


async def _plotly(request: Request) -> Response:
    headers = {"Cache-Control": "private, max-age=86400", "Vary": "Accept-Encoding"}
    if "gzip" not in request.headers.get("accept-encoding", ""):
        return Response(assets.plotly(), 200, headers, "text/javascript")
    body = await asyncio.to_thread(_compressed_plotly)
    return Response(body, 200, headers | {"Content-Encoding": "gzip"}, "text/javascript")


@cache
def _compressed_plotly() -> bytes:
    return gzip.compress(assets.plotly().encode(), compresslevel=3)


async def _bad_query(_: Request, error: Exception) -> Response:
    assert isinstance(error, ValidationError)
    faults = (f"{fault['loc'][0]}: {fault['msg']}" for fault in error.errors())
    return _json({"error": "; ".join(faults)}, 400)


def _json(document: object, status: int = 200) -> Response:
    return Response(msgspec.json.encode(document), status, media_type="application/json")


def _no_such_series() -> Response:
    return _json({"error": "no such series"}, 404)


def _download(name: str, content: bytes) -> Response:
    stem = re.sub(r"[^\w-]+", "_", name)[:_FILE_NAME].strip("_") or "series"
    disposition = f"attachment; filename*=UTF-8''{quote(stem)}.csv"
    return Response(content, 200, {"Content-Disposition": disposition}, "text/csv")


def _stream(chunks: AsyncIterator[bytes]) -> Response:
    # The header stops nginx from holding events back.
    return StreamingResponse(chunks, 200, {"X-Accel-Buffering": "no"}, "text/event-stream")
