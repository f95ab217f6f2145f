import asyncio
import json
import signal
import sys

import pytest

from stream.kafka.client import clients
from tests.kafka.broker import free_ports
from tests.kafka.site import MODEL, Site, by_series, expected, readings


@pytest.fixture
def site(broker):
    return Site(broker, partitions=2)


def as_lines(given):
    return "".join(json.dumps(reading) + "\n" for reading in given)


def test_a_live_run_goes_on_from_a_replays_state_as_a_longer_replay_would(cli, site, tmp_path):
    old, new = readings("abc", range(50)), readings("abc", range(50, 80))
    (tmp_path / "old.jsonl").write_text(as_lines(old))
    (tmp_path / "all.jsonl").write_text(as_lines(old + new))
    assert cli("replay", "old.jsonl", "--model", MODEL, "--state", "history").code == 0
    site.send(new)

    run = cli("run", *site.run_flags, "--model", MODEL, "--state", "history", "--exit-at-end")

    assert run.code == 0
    assert "90 learned, 0 missing, 0 rejected" in run.err
    whole = cli("replay", "all.jsonl", "--model", MODEL, "--output", "-").records
    assert site.results() == by_series(x for x in whole if x["time"] >= new[0]["time"])


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
async def test_a_signal_stops_the_worker_with_every_series_saved(site, number):
    given = readings("abc", range(20))
    site.send(given)
    arguments = "run", *site.run_flags, "--model", MODEL, "--log-format", "json"
    code = "import sys; from stream.cli import main; sys.exit(main())"
    process = await asyncio.create_subprocess_exec(
        sys.executable, "-c", code, *arguments, stderr=asyncio.subprocess.PIPE
    )
    try:
        await site.drained()
    finally:
        process.send_signal(number)
        _, log = await process.communicate()

    assert process.returncode == 0
    assert json.loads(log.splitlines()[-1])["message"].startswith("Stopped: 60 learned")
    assert site.results() == expected(given)
    last = {
        r.partition(): r.value() for r in site.broker.read(site.state) if r.key() == b"progress"
    }
    assert all(len(set(json.loads(value[5:]).values())) == 1 for value in last.values())


def test_an_unreachable_broker_gets_one_sentence(cli, monkeypatch):
    monkeypatch.setattr(clients, "PATIENCE", 0)
    address = f"127.0.0.1:{free_ports(1)[0]}"
    run = cli("run", "--bootstrap", address)

    [line] = run.err.splitlines()
    assert run.code == 1
    assert f"Cannot reach Kafka at {address}" in line


@pytest.mark.parametrize(
    ("flags", "sentence"),
    [
        (["--input", "absent"], "The topic absent does not exist"),
        (["--model", "holt:alpha=3"], "alpha"),
        (["--state", "absent.state"], "absent.state"),
        (["--sasl-username", "me"], "STEPAHEAD_SASL_PASSWORD"),
    ],
)
def test_a_mistake_gets_one_sentence_and_exit_code_2(cli, broker, flags, sentence):
    run = cli("run", "--bootstrap", broker.bootstrap, *flags)

    [line] = run.err.splitlines()
    assert run.code == 2
    assert sentence in line
