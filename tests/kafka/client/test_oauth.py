"""OAUTHBEARER, on a broker of this module's own that ends each session with its token."""

import asyncio
import logging
from types import SimpleNamespace

import pytest

from stream.cli import main
from stream.kafka.client import clients, tokens
from stream.kafka.client.connection import Connection
from stream.kafka.client.links import Link
from stream.kafka.errors import SetupError
from stream.kafka.feed import FeedOptions, open_feed
from stream.kafka.subscription import Subscription
from stream.kafka.worker import duty
from tests.kafka.broker import Broker, free_ports, require_kafka
from tests.kafka.issuer import CLIENT, SECRET, Issuer, broker_properties, signed
from tests.kafka.site import Site, expected, metric, observations, readings, until

GIVEN = readings(["a", "b"], range(10))


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    require_kafka()
    keys, [port] = tmp_path_factory.mktemp("oauth") / "keys.json", free_ports(1)
    allowed = f"-Dorg.apache.kafka.sasl.oauthbearer.allowed.urls={keys.as_uri()}"
    setup = {"listeners": {"SASL_PLAINTEXT": port}, "properties": broker_properties(keys)}
    with Broker(keys.with_name("kafka"), **setup, java=allowed) as broker:
        login = {"bootstrap": f"127.0.0.1:{port}", "sasl_mechanism": "OAUTHBEARER"}
        yield SimpleNamespace(broker=broker, login=login)


async def test_work_goes_on_through_expiries_and_waits_out_the_endpoint(
    guarded, caplog, monkeypatch
):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setattr(duty, "FIRST_WAIT", 0.05)
    site, given, followed = Site(guarded.broker), [], []

    async def send():
        given.extend(more := readings(["a", "b"], [len(given)]))
        await asyncio.to_thread(site.send, more)

    with Issuer(seconds=3) as issuer:
        site.connection = Connection(**guarded.login, **issuer.settings)
        onlooker = Subscription(
            site.connection, {site.output: 10**6}, lambda _, x: followed.extend(x.values), print
        )
        async with site.running() as worker:
            following, before = asyncio.create_task(onlooker.run()), len(issuer.issued)
            while len(issuer.issued) < before + 4:
                await send()
                await asyncio.sleep(0.2)
            await until(lambda: metric(worker, "results_total") == len(given))
            assert metric(worker, "unavailable", service="token") == 0

            issuer.answer = 503, "away"
            await until(lambda: metric(worker, "unavailable", service="token"))
            await send()
            await asyncio.sleep(1)
            assert f"No token from the token server at 127.0.0.1:{issuer.server_port}" in (
                worker.readiness()
            )
            assert metric(worker, "results_total") < len(given)
            assert worker.liveness() is None

            issuer.answer, issuer.seconds = None, 600
            await until(lambda: worker.readiness() is None and len(followed) >= len(given))
            following.cancel()
            await asyncio.gather(following, return_exceptions=True)

    assert site.results() == expected(given)
    assert len(followed) == len(given)
    assert not [each for each in [SECRET, *issuer.issued] if each in caplog.text]


async def test_feed_waits_out_the_endpoint_for_longer_than_it_would_a_broker(guarded, monkeypatch):
    site = Site(guarded.broker)

    def feed():
        with open_feed(connection, FeedOptions(input=site.input)) as topic:
            issuer.answer = 503, "away"
            asyncio.run(until(lambda: not connection.tokens._valid()))
            monkeypatch.setattr(clients, "DEADLINE", 1.5)
            topic.publish(observations(GIVEN))

    with Issuer(seconds=3) as issuer:
        connection = Connection(**guarded.login, **issuer.settings)
        feeding = asyncio.create_task(asyncio.to_thread(feed))
        await until(lambda: connection.tokens.fault or feeding.done())
        await asyncio.sleep(2)
        issuer.answer, issuer.seconds = None, 600
        await feeding

    assert len(guarded.broker.read(site.input)) == len(GIVEN)


def test_each_command_logs_in_by_its_flags(guarded, tmp_path, monkeypatch):
    site, log, token = Site(guarded.broker), tmp_path / "log.csv", tmp_path / "token"
    log.write_text("time,value\n2026-01-01,1\n2026-01-02,2\n")
    token.write_text(signed())
    monkeypatch.setenv("STEPAHEAD_OAUTH_CLIENT_SECRET", SECRET)
    login = [f"--bootstrap={guarded.login['bootstrap']}", "--sasl-mechanism=oauthbearer"]
    login.append(f"--input={site.input}")
    with Issuer() as issuer:
        client = [f"--oauth-token-url={issuer.url}", f"--oauth-client-id={CLIENT}"]
        assert main(["feed", str(log), *login, *client]) == 0
    monkeypatch.delenv("STEPAHEAD_OAUTH_CLIENT_SECRET")
    run = ["run", "--exit-at-end", "--model=naive", f"--output={site.output}"]
    assert main([*run, *login, f"--oauth-token-file={token}"]) == 0
    assert main(["reset", "value", *login, f"--oauth-token-command=cat '{token}'"]) == 0

    assert [each["value"] for each in site.read()] == [1, 2]


async def test_extensions_go_with_the_token(guarded, tmp_path, monkeypatch):
    (tmp_path / "token").write_text(token := signed())
    real, sent = Link.send, []
    monkeypatch.setattr(Link, "send", lambda *all: sent.extend(vars(all[1]).values()) or real(*all))
    pairs = ["logicalCluster=lkc-1", "identityPoolId=pool-2"]
    await clients.reach(
        Connection(**guarded.login, oauth_token_file=tmp_path / "token", oauth_extension=pairs)
    )

    assert f"n,,\1auth=Bearer {token}\1{pairs[0]}\1{pairs[1]}\1\1".encode() in sent


@pytest.mark.parametrize(
    ("changes", "sentence"),
    [
        (
            {"oauth_audience": "another"},
            r"^Kafka refused the token from .*\(invalid_token\); check",
        ),
        (
            {"oauth_client_secret": "hunter2"},
            r"refused \(invalid_client\); check --oauth-client-id",
        ),
    ],
)
async def test_a_refusal_gets_one_sentence(guarded, caplog, changes, sentence):
    with Issuer() as issuer, pytest.raises(SetupError, match=sentence) as refusal:
        await clients.reach(Connection(**guarded.login, **issuer.settings | changes))

    assert not [each for each in ["hunter2", *issuer.issued] if each in str(refusal.value)]
    assert caplog.text == ""


async def test_a_token_that_is_refused_later_is_a_fault_until_it_is_replaced(
    guarded, tmp_path, monkeypatch
):
    monkeypatch.setattr(tokens, "PAUSE_SECONDS", 0)
    monkeypatch.setattr(clients, "PATIENCE", 0)
    connection, faults = Connection(**guarded.login, oauth_token_file=tmp_path / "token"), []
    for seconds in (600, -5, 600):
        (tmp_path / "token").write_text(signed(seconds))
        [failure] = await asyncio.gather(clients.reach(connection), return_exceptions=True)
        faults.append((type(failure).__name__, (connection.tokens.fault or "")[:13]))

    assert faults == [("NoneType", ""), ("TransientError", "Kafka refused"), ("NoneType", "")]
