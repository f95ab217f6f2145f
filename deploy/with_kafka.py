#!/usr/bin/env python3
"""Run a command against a throwaway Kafka, which it finds in STEPAHEAD_BOOTSTRAP.

with_kafka.py stepahead demo
"""

import os
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

BROKER = [sys.executable, str(Path(__file__).parent / "kafka" / "broker.py")]


def free_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        servers = [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)
        ]
        return [server.getsockname()[1] for server in servers]


@contextmanager
def running(command: list[str], **options: object) -> Iterator[subprocess.Popen[bytes]]:
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def kafka() -> Iterator[str]:
    if subprocess.run([*BROKER, "--fetch"]).returncode:
        sys.exit(1)
    port, controller, internal = map(str, free_ports(3))
    with tempfile.TemporaryDirectory(prefix="stepahead-kafka-") as data:
        ports = ["--port", port, "--controllers", controller, "--internal-port", internal]
        log = Path(data, "broker.log")
        print(f"Starting Kafka on 127.0.0.1:{port}", file=sys.stderr)
        # In a session of its own, so that Ctrl-C lets the command end before the broker does.
        with (
            log.open("wb") as file,
            running(
                [*BROKER, *ports, "--data", data], stdout=file, stderr=file, start_new_session=True
            ),
        ):
            if subprocess.run([*BROKER, "--wait", "--port", port]).returncode:
                sys.exit(log.read_text(errors="replace"))
            yield f"127.0.0.1:{port}"
    print("Stopped Kafka", file=sys.stderr)


def main(command: list[str]) -> int:
    for ending in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, lambda number, _: sys.exit(128 + number))
    with (
        kafka() as bootstrap,
        running(command, env=os.environ | {"STEPAHEAD_BOOTSTRAP": bootstrap}) as process,
    ):
        # The terminal sends Ctrl-C to the command as well, which then ends in its own way.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        return process.wait()


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]) if sys.argv[1:] else __doc__)
