import socket
import threading
import time
from contextlib import contextmanager, suppress

import pytest

from stream.kafka.client import http

HEAD = b"HTTP/1.1 200 OK\r\nConnection: close\r\n\r\n"


@contextmanager
def never_ending(chunk, pause):
    """The address of a plain HTTP server whose one answer goes on until the client hangs up."""

    def serve():
        with suppress(OSError), listener.accept()[0] as client:
            client.recv(4096)
            client.sendall(HEAD)
            while True:
                client.sendall(chunk)
                time.sleep(pause)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        yield f"127.0.0.1:{listener.getsockname()[1]}"


def get(url, seconds=30):
    return http.request("GET", url, server="it", ca_flag="--ca", seconds=seconds, most=10_000)


def test_an_endless_body_is_cut_short():
    with never_ending(b"x" * 4096, 0) as address:
        status, body = get(f"http://{address}")
    assert status == 200
    assert 10_000 < len(body) < 1_000_000


def test_a_server_that_trickles_runs_out_of_time():
    with never_ending(b"x", 0.01) as address, pytest.raises(http.NoAnswerError, match="not answer"):
        get(f"http://{address}", seconds=0.2)


def test_a_server_without_tls_is_told_from_one_that_is_away():
    with never_ending(b"x", 0.01) as address, pytest.raises(http.BrokenTlsError):
        get(f"https://{address}")
