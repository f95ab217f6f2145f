"""The worker's HTTP routes: /metrics, /healthz and /readyz."""

import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer

from prometheus_client import CollectorRegistry
from prometheus_client.exposition import choose_encoder

from stream.kafka.errors import SetupError

Check = Callable[[], str | None]
"""Gives what is wrong, or None."""


class _Server(ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True
    registry: CollectorRegistry
    checks: dict[str, Check]

    def __init__(self, host: str, port: int) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        super().__init__((host, port), _Handler)

    def handle_error(self, *_: object) -> None:
        """A client that hangs up is not worth a traceback."""


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 10

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        if path == "/metrics":
            encode, content_type = choose_encoder(self.headers.get("Accept", ""))
            self._answer(HTTPStatus.OK, encode(self.server.registry), content_type)
        elif path not in self.server.checks:
            self._answer(HTTPStatus.NOT_FOUND, b"try /metrics, /healthz or /readyz\n")
        elif fault := self.server.checks[path]():
            self._answer(HTTPStatus.SERVICE_UNAVAILABLE, f"{fault}\n".encode())
        else:
            self._answer(HTTPStatus.OK, b"ok\n")

    def log_message(self, *_: object) -> None:
        """Probes come every few seconds."""

    def _answer(self, status: HTTPStatus, body: bytes, content_type: str = "text/plain") -> None:
        self.send_response(status)
        self.send_header("Content-Type", content_type)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


@contextmanager
def serving(
    host: str, port: int, registry: CollectorRegistry, alive: Check, ready: Check
) -> Iterator[int]:
    """Serve from a thread, so that a stuck event loop can be reported. Gives the port."""
    try:
        server = _Server(host, port)
    except OSError as error:
        raise SetupError(
            f"Cannot serve metrics on {host}:{port} ({error.strerror}); "
            "change --metrics-port or --metrics-host"
        ) from None
    server.registry, server.checks = registry, {"/healthz": alive, "/readyz": ready}
    with server:
        threading.Thread(target=server.serve_forever, args=[0.1], daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()
