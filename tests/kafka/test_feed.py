import json
import subprocess
import time

import numpy as np
import pytest

from stream.engine.batch import Observations
from stream.kafka import feed
from tests.faults.workers import STEPAHEAD

EXPORT = """\
Meter;From;kW;bar
süd;26.10.2025 01:00;1,5;0,1
süd;26.10.2025 02:00;-200;0,2
süd;26.10.2025 02:00;2,25;broken
nord;26.10.2025 03:00;1.000,5;0,30000000000000004
süd;26.10.2025 03:00;3;0,4
süd;26.10.2025 00:00;7;0,5
"""
SETTINGS = """\
series = "Meter"
time = "From"
value = ["kW", "bar"]
missing = ["-200"]
timezone = "Europe/Berlin"
model = "naive"
"""


@pytest.fixture
def topic(broker):
    return broker.name("fed")


@pytest.fixture
def to_topic(broker, topic):
    return ["--bootstrap", broker.bootstrap, "--input", topic]


def test_feed_then_run_equals_replay_under_one_config(broker, cli, to_topic, tmp_path):
    (tmp_path / "export.csv").write_text(EXPORT, encoding="utf-8")
    (tmp_path / "all.toml").write_text(SETTINGS)
    config, output = ["--config", "all.toml"], broker.name("out")

    fed = cli("feed", "export.csv", *config, *to_topic)
    ran = cli("run", *config, *to_topic, "--output", output, "--group", output, "--exit-at-end")
    replayed = cli("replay", "export.csv", *config, "--output", "-").records

    assert (fed.code, ran.code, len(replayed)) == (0, 0, 10)
    assert "1 missing, 1 rejected (1 bad_value)" in fed.err
    live = [json.loads(record.value()) for record in broker.read(output)]
    assert sorted(live, key=lambda r: r["series"]) == sorted(replayed, key=lambda r: r["series"])


def test_an_old_log_is_stamped_now_and_a_missing_value_is_null(broker, cli, topic, to_topic):
    before = time.time() * 1000 - 1
    cli("feed", "-", *to_topic, stdin="series,time,value\na,1749-01-01,58\na,1749-02-01,\n")

    records = broker.read(topic)
    assert [(record.key(), json.loads(record.value())) for record in records] == [
        (b"a", {"series": "a", "time": "1749-01-01T00:00:00Z", "value": 58}),
        (b"a", {"series": "a", "time": "1749-02-01T00:00:00Z", "value": None}),
    ]
    assert all(before <= record.timestamp()[1] <= time.time() * 1000 for record in records)


def test_series_go_to_the_partitions_that_other_clients_choose(broker, cli, topic, to_topic):
    names = [f"zähler-{number}" for number in range(60)]
    log = "series,time,value\n" + "".join(f"{name},2026-01-01,1\n" for name in names)
    theirs = broker.create_topic(partitions=5)
    broker.send(theirs, [(name, "1") for name in names], partitioner="murmur2")

    assert cli("feed", "-", *to_topic, "--partitions", "5", stdin=log).code == 0

    ours, expected = ({r.key(): r.partition() for r in broker.read(t)} for t in (topic, theirs))
    assert ours == expected


def test_a_live_pipe_is_published_line_by_line(broker, topic, to_topic):
    broker.create_topic(topic)
    command = [*STEPAHEAD, "feed", "-", *to_topic]
    with subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0) as process:
        for count in (1, 2):
            process.stdin.write(b'{"series": "a", "time": %d, "value": 1}\n' % (1772359200 + count))
            deadline = time.monotonic() + 60
            while len(broker.read(topic)) < count:
                assert time.monotonic() < deadline
                time.sleep(0.1)
    assert process.returncode == 0


def test_a_record_that_the_topic_cannot_take_fails_the_command(broker, cli, topic, to_topic):
    broker.create_topic(topic, config={"max.message.bytes": "200"})
    fed = cli("feed", "-", *to_topic, stdin=f"series,time,value\n{'x' * 300},2026-01-01,1\n")
    assert fed.code == 2
    assert "max.message.bytes" in fed.err


@pytest.mark.parametrize("flags", [["--speed", "0"], ["--partitions", "0"], ["--input", "a,b"]])
def test_a_bad_flag_is_named_before_any_broker_is_asked(cli, flags):
    fed = cli("feed", "-", *flags, stdin="1\n")
    assert fed.code == 2
    assert flags[0] in fed.err


class Clock:
    now = 100.0

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds


def test_speed_plays_the_logs_own_gaps_across_batches_and_keeps_its_order(monkeypatch):
    clock, pace = Clock(), feed.Pace(60)
    monkeypatch.setattr(feed, "time", clock)
    minutes = np.array([0, 0, 1, 10, 3, 500]) * 60_000_000
    log = Observations(["a"], np.zeros(6, np.int32), minutes, np.ones(6), np.arange(6))

    released = [
        (clock.now - 100, part.origin.tolist())
        for batch in (log[:3], log[3:3], log[3:])
        for part in pace.release(batch)
    ]

    assert released == [(0, [0, 1]), (1, [2]), (10, [3, 4]), (500, [5])]
