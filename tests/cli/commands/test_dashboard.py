import re
import signal
import socket
import subprocess
import sys
import time

import httpx
import pytest

from stream.messages import encode
from tests.dashboard.made import results


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        (["--host", "0.0.0.0"], "--allow-anonymous"),
        (["--port", "70000"], "65535"),
        (["--output", "no spaces"], "not a topic's name"),
        (["--token-file", "absent"], "absent"),
    ],
)
def test_bad_settings_are_refused_before_anything_starts(cli, flags, advice):
    finished = cli("dashboard", *flags)
    assert (finished.code, advice in finished.err) == (2, True)


def test_a_short_token_is_refused_without_being_shown(cli, monkeypatch):
    monkeypatch.setenv("STEPAHEAD_TOKEN", "hunter2")
    finished = cli("dashboard")
    assert (finished.code, "at least 8" in finished.err) == (2, True)
    assert "hunter2" not in finished.err


def test_a_port_in_use_is_a_usage_error(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        finished = cli("dashboard", "--port", taken.getsockname()[1])
    assert (finished.code, "already in use" in finished.err) == (2, True)


def test_a_connection_that_can_never_work_ends_it_in_one_sentence(cli, broker):
    finished = cli("dashboard", "--port", 0, "--bootstrap", broker.bootstrap, "--tls-ca", "absent")
    assert finished.code == 2
    assert "absent" in finished.err.splitlines()[-1]


def test_it_serves_a_topics_history_behind_its_token_and_ends_cleanly(broker, tmp_path):
    topic = broker.create_topic()
    broker.send(topic, zip(*encode.records(results("pump", [3, 4])), strict=True))
    (tmp_path / "token").write_text("correct-horse\n")
    flags = ["--bootstrap", broker.bootstrap, "--output", topic, "--token-file", tmp_path / "token"]
    command = [sys.executable, "-m", "stream", "dashboard", "--port", "0", *flags]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            url = re.search(r"http://\S+", process.stderr.readline())[0]
            with httpx.Client(base_url=url, timeout=60, trust_env=False) as client:
                assert client.get("/api/status").status_code == 401
                for _ in range(600):
                    answer = client.get("/api/series?name=pump&token=correct-horse")
                    if answer.is_success:
                        break
                    time.sleep(0.1)
            assert answer.json()["models"][0]["points"]["value"] == [3, 4]
        finally:
            process.send_signal(signal.SIGTERM)
        log = process.stderr.read()
    assert process.returncode == 0
    assert "correct-horse" not in log
    assert "Traceback" not in log
