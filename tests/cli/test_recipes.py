"""The recipes of docs/recipes.md, with their commands taken from that page."""

import json
import re
import shlex
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.faults.workers import STEPAHEAD
from tests.kafka.broker import free_ports
from tests.kafka.site import MODEL, Site
from tests.messages.records import micros

PAGE = (Path(__file__).parents[2] / "docs" / "recipes.md").read_text(encoding="utf-8")
MOSQUITTO = shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")


def commands(start):
    return [shlex.split(line) for line in re.findall(rf"^\$ ({start}.*)", PAGE, re.MULTILINE)]


def run(cli, site, *flags):
    done = cli("run", *site.run_flags, *flags, f"--model={MODEL}", "--exit-at-end")
    assert done.code == 0, done.err
    return [(each["series"], each["value"]) for each in site.results()]


def until(condition):
    give_up = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < give_up
        time.sleep(0.05)


@contextmanager
def started(command, **more):
    with subprocess.Popen(command, **more) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.skipif(not MOSQUITTO, reason="needs Debian's mosquitto and mosquitto-clients")
@pytest.mark.parametrize(("recipe", "payload"), [(0, "%s"), (1, '{"temperature": "%s", "lq": 9}')])
def test_mqtt_reaches_a_worker_through_a_pipe(cli, broker, tmp_path, recipe, payload):
    site, [port], log = Site(broker), free_ports(1), tmp_path / "mosquitto.log"
    words, where = commands("mosquitto_sub")[recipe], ["-h", "127.0.0.1", "-p", str(port)]
    subscribe, feed = words[: words.index("|")], words[words.index("|") + 2 :]
    feed[feed.index("plant")] = site.input

    def listens():
        with socket.socket() as probe:
            return not probe.connect_ex(("127.0.0.1", port))

    with log.open("w") as file, started([MOSQUITTO, "-v", "-p", str(port)], stderr=file):
        until(listens)
        with started([*subscribe, *where], stdout=subprocess.PIPE) as client:
            feeding = [*STEPAHEAD, *feed, "--bootstrap", broker.bootstrap]
            with started(feeding, stdin=client.stdout) as feeder:
                until(lambda: "SUBACK" in log.read_text())
                for name, value in [("a", 1.5), ("b", 2), ("a", "ON"), ("a", 3)]:
                    message = ["-t", f"plant/{name}", "-m", payload % value]
                    subprocess.run(["mosquitto_pub", *where, "-q", "1", *message], check=True)
                until(lambda: len(broker.read(site.input)) == 3 or feeder.poll())
                client.terminate()
                assert feeder.wait(60) == 0
    assert run(cli, site) == [("plant/a", 1.5), ("plant/a", 3), ("plant/b", 2)]


def test_telegrafs_two_formats_give_the_same_series(cli, broker):
    site, [[*_, a, b, c, d]] = Site(broker), commands("stepahead run --input telegraf")
    as_json = {"fields": {"usage_user": 2, "usage_idle": 9}, "name": "cpu", "tags": {"host": "a"}}
    lines = "cpu,host=a usage_user=1,usage_idle=9 1772359200000000000\n"
    broker.send(site.input, [("a", lines), ("a", json.dumps(as_json | {"timestamp": 1772359210}))])
    assert run(cli, site, a, b, c, d) == [("cpu,host=a/usage_user", value) for value in (1, 2)]


def test_debeziums_orders_are_summed_by_shop_and_hour(cli, broker):
    site, [words] = Site(broker, partitions=3), commands("stepahead run --input shop")
    column = {"field": "created_at", "name": "io.debezium.time.MicroTimestamp"}
    schema = {"fields": [{"field": "after", "fields": [column]}]}
    events = []
    for order in range(18):
        placed = micros("2026-03-01") + order * 600 * 10**6
        after = {"id": order, "shop": "ab"[order % 2], "created_at": placed, "amount": order}
        envelope = {"schema": schema, "payload": {"op": "c", "after": after}}
        events.append((json.dumps({"id": order}), json.dumps(envelope)))
    broker.send(site.input, events)
    sums = [("a", 0 + 2 + 4), ("a", 6 + 8 + 10), ("b", 1 + 3 + 5), ("b", 7 + 9 + 11)]
    assert run(cli, site, *words[4:]) == sums, "the third hour is still open"
