"""The dashboard as a running server, on a thread of its own."""

import asyncio
import os
import socket
from collections.abc import Coroutine, Sequence
from concurrent.futures import Future
from threading import Thread
from typing import TYPE_CHECKING, Any, Self

import uvicorn

from stream.dashboard.app import create_app
from stream.dashboard.options import DashboardOptions
from stream.dashboard.store import Store
from stream.engine.batch import Results
from stream.engine.incidents.record import Incident
from stream.messages.status import Limits

if TYPE_CHECKING:
    from stream.kafka.client.connection import Connection

_CONNECTIONS = 1000
_ABORT_SECONDS = 0.05


class ListenError(OSError):
    """The address cannot be listened on. The message says what to do."""


class Dashboard:
    """Serves the page within a `with` block. Results come by `add`, or from Kafka by `follow`."""

    def __init__(
        self, options: DashboardOptions, source: str = "", limits: Sequence[Limits] = ()
    ) -> None:
        self._options = options
        self._store = Store(source, options.keep_series)
        self._store.bulletin.rules = limits
        config = uvicorn.Config(
            create_app(self._store, options),
            log_config=None,
            log_level="error",
            access_log=False,  # An address may hold the token.
            lifespan="off",
            ws="none",
            server_header=False,
            limit_concurrency=_CONNECTIONS,
        )
        self._server = uvicorn.Server(config)
        self._failure: Future[None] = Future()

    def __enter__(self) -> Self:
        listener = _listen(self._options.host, self._options.port)
        self.url = _url(*listener.getsockname()[:2])
        self._loop = asyncio.new_event_loop()
        self._stopping = asyncio.Event()
        self._thread = Thread(target=self._run, args=(listener,), name="dashboard", daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._loop.call_soon_threadsafe(self._stopping.set)
        self._thread.join()

    def add(self, results: Results, incidents: Sequence[Incident] | None = None) -> None:
        """Show these. Once incidents are given, even none, they decide the series' states.

        Any thread may call it.
        """

        async def add() -> None:
            self._store.add(results)
            if incidents is not None:
                self._store.casebook.knowledge = "live"
                for record in incidents:
                    self._store.add_incident(record)

        asyncio.run_coroutine_threadsafe(add(), self._loop).result()

    def follow(self, connection: "Connection", topic: str) -> None:
        """Start showing an output topic. If that cannot work, `wait` raises the cause."""
        from stream.dashboard.following import follow  # The demo needs no Kafka client.

        following = follow(self._store, connection, topic, self._options.history)
        asyncio.run_coroutine_threadsafe(self._watched(following), self._loop)

    def wait(self) -> None:
        """Block until interrupted, or until the server or its subscription fails."""
        self._failure.result()

    def _run(self, listener: socket.socket) -> None:
        with listener, asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve(listener))

    async def _serve(self, listener: socket.socket) -> None:
        serving = asyncio.create_task(self._watched(self._server.serve([listener])))
        await self._stopping.wait()
        self._server.should_exit = True
        # Uvicorn waits for responses to end, and an event stream never does.
        while not serving.done():
            for connection in list(self._server.server_state.connections):
                connection.transport.abort()
            await asyncio.wait([serving], timeout=_ABORT_SECONDS)

    async def _watched(self, work: Coroutine[Any, Any, None]) -> None:
        try:
            await work
        except Exception as error:
            if not self._failure.done():
                self._failure.set_exception(error)


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        address = socket.getaddrinfo(host, port, family, socket.SOCK_STREAM)[0][4]
        return socket.create_server(address, family=family)
    except (OSError, UnicodeError) as error:
        code = getattr(error, "errno", None) or 0
        cause = os.strerror(code).lower() if code > 0 else "no such address"
        advice = "choose another with --port or --host"
        raise ListenError(f"cannot listen on {host} port {port}: {cause}; {advice}") from None


def _url(host: str, port: int) -> str:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
