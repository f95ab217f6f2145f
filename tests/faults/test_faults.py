"""A short fault run, and proof that its judge notices each way of being wrong."""

import gc
import socket

import pytest

from tests.faults.proxy import HOST, Proxy
from tests.faults.run import Plan, run
from tests.faults.verdict import Comparison, compare
from tests.kafka.broker import free_ports, require_kafka


def test_workers_equal_replay_through_kills_a_freeze_a_cut_and_a_broker_crash(tmp_path):
    require_kafka()
    plan = Plan(kills=3, freezes=1, crashes=1, cuts=1, session_timeout=2, snapshot_interval=2)

    report = run(plan, tmp_path)

    assert report.complaints == []
    assert report.faults == {"kill": 3, "freeze": 1, "crash": 1, "cut": 1}
    assert report.topics == {name: Comparison(c.expected) for name, c in report.topics.items()}
    assert report.topics["results"].expected > 1000
    assert report.topics["incidents"].expected > 0
    assert report.topics["rejected"].expected > 0


def test_the_proxy_leaves_no_socket_open_when_clients_connect_as_it_closes(recwarn):
    for _ in range(20):
        port, nowhere = free_ports(2)
        with Proxy(port, nowhere):
            clients = [socket.create_connection((HOST, port)) for _ in range(3)]
        for client in clients:
            client.close()
    gc.collect()

    assert [str(warning.message) for warning in recwarn] == []


FIRST, SECOND = ({"series": "a", "time": time, "forecast": 0.1} for time in ("01:00", "02:00"))


@pytest.mark.parametrize(
    ("found", "faults"),
    [
        ([FIRST, SECOND], {}),
        ([FIRST], {"lost": 1}),
        ([FIRST, SECOND, FIRST], {"twice": 1}),
        ([FIRST, SECOND | {"forecast": 0.10000000000000002}], {"different": 1}),
        ([FIRST, SECOND, SECOND | {"time": "03:00"}], {"different": 1}),
        ([SECOND, FIRST], {"disordered": 1}),
    ],
)
def test_the_judge_counts_each_kind_of_wrong_output(found, faults):
    comparison = compare([FIRST, SECOND], found)

    assert comparison == Comparison(2, **faults)
    assert comparison.exact == (not faults)
