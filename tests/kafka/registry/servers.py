"""Registries for tests: Apicurio's real one, and a stand-in for what that one lacks."""

import contextlib
import json
import ssl
import subprocess
import sys
import threading
import time
import uuid
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import httpx

from tests.kafka.broker import SCRIPT, free_ports

LAUNCHER = [sys.executable, str(Path(SCRIPT[-1]).with_name("registry.py"))]
API = "/apis/ccompat/v6"


def address(port):
    return f"http://127.0.0.1:{port}{API}"


@contextlib.contextmanager
def apicurio(folder):
    """Give its port."""
    [port], log = free_ports(1), folder / "registry.log"
    subprocess.run([*LAUNCHER, "--fetch"], check=True)
    with log.open("wb") as file:
        process = subprocess.Popen([*LAUNCHER, f"--port={port}"], stdout=file, stderr=file)
    try:
        give_up = time.monotonic() + 300
        while not _answers(port):
            assert process.poll() is None and time.monotonic() < give_up, log.read_text()
            time.sleep(0.2)
        yield port
    finally:
        process.kill()
        process.wait()


def _answers(port):
    with contextlib.suppress(httpx.HTTPError):
        return httpx.get(f"{address(port)}/subjects", verify=False).is_success
    return False


class StandIn(ThreadingHTTPServer):
    """It has GUIDs, logins and TLS, and can forget a schema or give any `answer` to everything."""

    def __init__(self, tls: ssl.SSLContext | None = None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http{'s' if tls else ''}://127.0.0.1:{self.server_port}"
        self.routes = {"/schemas/types": ["AVRO", "JSON", "PROTOBUF"]}
        self.authorization = self.answer = None
        self.requests = []
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.02]).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def put(self, schema_id, schema, **more):
        """Give the prefix of its payloads."""
        self.routes[f"/schemas/ids/{schema_id}"] = {"schema": json.dumps(schema), **more}
        return b"\0" + schema_id.to_bytes(4)

    def handle_error(self, *_):
        """A client that distrusts the certificate hangs up."""


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, path = self.server, self.path.partition("?")[0]
        server.requests.append((path, self.headers))
        if server.answer:
            self._send(*server.answer)
        elif server.authorization and self.headers["Authorization"] != server.authorization:
            self._send(401, {"error_code": 401, "message": self.headers["Authorization"]})
        elif path in server.routes:
            self._send(200, server.routes[path])
        else:
            self._send(404, {"error_code": 40403, "message": "Schema not found"})

    def do_POST(self):
        entry = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        entry |= {"id": len(self.server.routes), "guid": str(uuid.uuid4()), "version": 1}
        self.server.routes[f"/schemas/guids/{entry['guid']}"] = entry
        self.server.routes[f"{self.path.partition('?')[0]}/1"] = entry
        self._send(200, entry)

    def _send(self, status, content):
        body = content if isinstance(content, bytes) else json.dumps(content).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass
