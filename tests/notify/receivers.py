"""Incidents to tell, and those who are told: a plain HTTP server, and a real Alertmanager."""

import contextlib
import json
import shutil
import subprocess
import threading
import time
import urllib.request
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
import yaml

from stream.engine.incidents.record import Incident
from stream.notify.bookmark import Place
from stream.notify.docket import Docket
from tests.kafka.broker import free_ports

CONFIG = Path(__file__).parents[2] / "deploy" / "alertmanager" / "alertmanager.yml"
SECRET = "T000/B000/s3cr3t"
HOUR = 3600


def opened(series, kind="shift", at=None, severity="critical"):
    """An opening that was decided at this time in seconds, or now."""
    micros = int((time.time() if at is None else at) * 1e6)
    summary = f"{series} fell from about 130 to 0."
    fields = kind, "open", micros, micros - 60_000_000, 0.0, 130.0, severity, summary
    return Incident(f"{kind}-{micros}", series, *fields)


def closed(opening, at=None):
    micros = int((time.time() if at is None else at) * 1e6)
    return replace(opening, state="closed", time=micros, summary=f"{opening.series} is back.")


class Topic:
    """Stands in for the topic of incidents, with a docket that follows it."""

    def __init__(self, now=None):
        self.records = []
        self.docket = Docket(None, HOUR, time.time() if now is None else now)

    def publish(self, *incidents, now=None):
        now = time.time() if now is None else now
        for incident in incidents:
            self.records.append((incident, Place(0, len(self.records), int(now * 1000))))
            self.docket.add(*self.records[-1], now)


class Inbox(ThreadingHTTPServer):
    """Keeps the JSON that it accepts. It first gives the `refusals`, each a status and headers."""

    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.address = f"http://127.0.0.1:{self.server_port}/{SECRET}"
        self.messages, self.refusals, self.requests = [], [], 0
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def alerts(self):
        """(series, kind, status) of each alert, where the messages are Alertmanager's."""
        alerts = [alert for message in self.messages for alert in message["alerts"]]
        return [(a["labels"]["series"], a["labels"]["kind"], a["status"]) for a in alerts]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.requests += 1
        status, headers = self.server.refusals.pop(0) if self.server.refusals else (200, {})
        if status == 200:
            self.server.messages.append(message)
        self.send_response(status, f"about {self.path}")
        for header in headers.items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(b"ok" if status == 200 else f"Cannot POST {self.path}".encode())

    def log_message(self, *_):
        pass


def tool(name):
    return shutil.which(name) or pytest.skip(f"{name} is in the package prometheus-alertmanager")


class RealAlertmanager:
    """Our config with short timers. It sends Slack's form to `slack`, and its own to `plain`."""

    def __init__(self, folder, plain, slack, seconds=1):
        config = yaml.safe_load(CONFIG.read_text())
        config["route"] |= {"group_wait": f"{seconds}s", "group_interval": f"{seconds}s"}
        [receiver] = config["receivers"]
        receiver["webhook_configs"] = [{"url": plain.address}]
        receiver["slack_configs"][0]["api_url_file"] = str(folder / "slack-webhook")
        (folder / "slack-webhook").write_text(slack.address)
        (folder / "alertmanager.yml").write_text(yaml.safe_dump(config))
        [port] = free_ports(1)
        self.address = f"http://127.0.0.1:{port}"
        self._command = [
            tool("prometheus-alertmanager"),
            f"--config.file={folder / 'alertmanager.yml'}",
            f"--storage.path={folder / 'storage'}",
            f"--web.listen-address=127.0.0.1:{port}",
            "--cluster.listen-address=",
            "--log.level=warn",
        ]

    def start(self):
        self._process = subprocess.Popen(self._command)
        while self._process.poll() is None:
            with contextlib.suppress(OSError):
                return self.firing()
            time.sleep(0.05)
        raise RuntimeError("Alertmanager did not start")

    def kill(self):
        self._process.kill()
        self._process.wait()

    def firing(self):
        with urllib.request.urlopen(f"{self.address}/api/v2/alerts", timeout=30) as answer:
            return json.load(answer)
