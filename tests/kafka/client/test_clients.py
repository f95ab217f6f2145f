"""TLS, SASL, ACLs and an absent broker, on a broker of this module's own."""

import asyncio
import gc
import logging
import signal
import socket
import time
from types import SimpleNamespace

import pytest
import trustme
from confluent_kafka import admin
from cryptography.hazmat.primitives import serialization

from stream.kafka.client import clients
from stream.kafka.client.connection import Connection
from stream.kafka.errors import BrokerError, SetupError, TransientError
from stream.kafka.reset import Reset
from stream.kafka.worker import partition
from stream.kafka.worker import worker as worker_module
from tests.kafka.broker import Broker, free_ports, require_kafka
from tests.kafka.site import Site, expected, metric, readings, until

PASSWORD = "correct horse battery"
GIVEN = readings(["a", "b"], range(10))
LOGIN = "org.apache.kafka.common.security.{} required {};"


@pytest.fixture(scope="module")
def secure(tmp_path_factory):
    """The plain port, and any client with a certificate, may do all. SASL users need ACLs."""
    require_kafka()
    folder, authority = tmp_path_factory.mktemp("secure"), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    trustme.CA().cert_pem.write_to_path(folder / "stranger.pem")
    client = authority.issue_cert("worker.example")
    client.cert_chain_pems[0].write_to_path(folder / "client.pem")
    key = serialization.load_pem_private_key(client.private_key_pem.bytes(), None)
    locked = serialization.BestAvailableEncryption(PASSWORD.encode())
    pem = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    (folder / "client.key").write_bytes(key.private_bytes(*pem, locked))
    server = authority.issue_cert("127.0.0.1")
    key = serialization.load_pem_private_key(server.private_key_pem.bytes(), None)
    plain_key = key.private_bytes(*pem, serialization.NoEncryption())
    (folder / "broker.pem").write_bytes(plain_key + server.cert_chain_pems[0].bytes())

    mutual, sasl = free_ports(2)
    users = f'user_owner="{PASSWORD}" user_worker="{PASSWORD}"'
    properties = {
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": folder / "broker.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": folder / "ca.pem",
        "ssl.principal.mapping.rules": "RULE:^.*$/owner/",
        "listener.name.ssl.ssl.client.auth": "required",
        "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-512",
        "listener.name.sasl_ssl.plain.sasl.jaas.config": LOGIN.format(
            "plain.PlainLoginModule", users
        ),
        "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config": LOGIN.format(
            "scram.ScramLoginModule", ""
        ),
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS;User:owner",
    }
    listeners = {"SSL": mutual, "SASL_SSL": sasl}
    with Broker(folder / "kafka", listeners=listeners, properties=properties) as broker:
        scram = admin.ScramCredentialInfo(admin.ScramMechanism.SCRAM_SHA_512, 4096)
        client = admin.AdminClient(broker.settings)
        user = admin.UserScramCredentialUpsertion("owner", scram, PASSWORD.encode())
        client.alter_user_scram_credentials([user])["owner"].result(60)
        trusted = {"tls_ca": folder / "ca.pem"}
        login = {"sasl_mechanism": "PLAIN", "sasl_username": "owner", "sasl_password": PASSWORD}
        identity = {
            "tls_cert": folder / "client.pem",
            "tls_key": folder / "client.key",
            "tls_key_password": PASSWORD,
        }
        yield SimpleNamespace(
            broker=broker,
            folder=folder,
            plain={"bootstrap": broker.bootstrap},
            mutual={"bootstrap": f"127.0.0.1:{mutual}", **trusted, **identity},
            sasl={"bootstrap": f"127.0.0.1:{sasl}", **trusted, **login},
        )


def site_with(secure, port, **changes):
    site = Site(secure.broker)
    site.connection = Connection(**getattr(secure, port) | changes)
    site.send(GIVEN)
    return site


@pytest.mark.parametrize(
    ("port", "changes"),
    [("mutual", {}), ("sasl", {}), ("sasl", {"sasl_mechanism": "scram-sha-512"})],
    ids=["mutual TLS", "PLAIN", "SCRAM"],
)
async def test_a_worker_runs_over_each_kind_of_login_and_logs_no_secret(
    secure, caplog, port, changes
):
    caplog.set_level(logging.DEBUG)
    site = site_with(secure, port, **changes)
    await site.catch_up()

    assert site.results() == expected(GIVEN)
    assert PASSWORD not in caplog.text + repr(site.connection)


async def test_an_untrusted_certificate_is_accepted_only_on_request(secure):
    untrusted = secure.sasl | {"tls_ca": secure.folder / "stranger.pem"}
    with pytest.raises(SetupError, match=r"certificate of Kafka at .* is not trusted.*--tls-ca"):
        await clients.reach(Connection(**untrusted))
    await clients.reach(Connection(**untrusted, tls_insecure=True))


@pytest.mark.parametrize(
    ("port", "changes", "sentence"),
    [
        ("sasl", {"sasl_password": "hunter2"}, "refused the user 'owner'"),
        ("sasl", {"sasl_password": "hunter2", "sasl_mechanism": "SCRAM-SHA-512"}, "refused the"),
        ("sasl", {"sasl_mechanism": "SCRAM-SHA-256"}, "does not offer SCRAM-SHA-256"),
        ("sasl", {"tls_ca": None, "tls": True}, "is not trusted"),
        ("sasl", {"tls_ca": None}, "needs --tls"),
        ("sasl", dict.fromkeys(["sasl_mechanism", "sasl_username", "sasl_password"]), "--sasl"),
        ("mutual", {"tls_cert": None, "tls_key": None}, "--tls-cert"),
        ("mutual", {"tls_key_password": "hunter2"}, "the key's password is wrong"),
        ("mutual", {"tls_ca": "absent.pem"}, "absent.pem for --tls-ca: no such file"),
        ("plain", {"tls": True}, "TLS|--tls"),
    ],
)
async def test_each_mistake_in_logging_in_gets_its_own_sentence(
    secure, monkeypatch, port, changes, sentence
):
    monkeypatch.setattr(clients, "PATIENCE", 0)
    with pytest.raises(BrokerError, match=sentence) as refusal:
        await clients.reach(Connection(**getattr(secure, port) | changes))
    assert "hunter2" not in str(refusal.value)


def grant(broker, *rules):
    client, allow = admin.AdminClient(broker.settings), admin.AclPermissionType.ALLOW
    bindings = [
        admin.AclBinding(kind, name, pattern, "User:worker", "*", operation, allow)
        for kind, name, pattern, operations in rules
        for operation in operations.split()
    ]
    for done in client.create_acls(bindings).values():
        done.result(60)
    time.sleep(0.3)


async def test_the_documented_acls_are_enough_where_topics_may_not_be_created(secure):
    site, broker = site_with(secure, "sasl", sasl_username="worker"), secure.broker
    with pytest.raises(SetupError, match=f"denies this user the topic {site.input}; grant"):
        await site.catch_up()

    grant(
        broker,
        ("topic", site.input, "literal", "read"),
        ("topic", site.output, "prefixed", "write"),
        ("topic", site.state, "literal", "read write"),
    )
    with pytest.raises(SetupError, match=f"{site.output} .*ask an administrator to create it"):
        await site.catch_up()

    for suffix in ("", ".anomalies", ".rejected"):
        broker.create_topic(site.output + suffix)
    broker.create_topic(site.state, config={"cleanup.policy": "compact"})
    with pytest.raises(SetupError, match=f"denies this user the group {site.group}; grant"):
        await site.catch_up()

    grant(broker, ("group", site.group, "literal", "read"))
    with pytest.raises(SetupError, match=f"denies this user the transactional id {site.group}:"):
        await site.catch_up()

    grant(broker, ("transactional_id", f"{site.group}:", "prefixed", "write"))
    await site.catch_up()
    assert site.results() == expected(GIVEN)
    assert await Reset(site.connection, site.options(), None).run() == {"a", "b"}

    own = f"{site.group}.{site.input}."
    grant(broker, ("topic", own, "prefixed", "read write"))
    for kind, policy in [("rekeyed", "delete"), ("merge", "compact"), ("rekeyed.state", "compact")]:
        broker.create_topic(own + kind, config={"cleanup.policy": policy})
    site.send(later := readings(["c"], range(10)))
    await site.catch_up(rekey=True, rekey_wait="10ms")
    assert site.results() == expected(GIVEN + later)
    assert await Reset(site.connection, site.options(), None, "latest").run() == {"c"}


async def test_a_closed_port_and_a_silent_one_are_told_apart(monkeypatch):
    monkeypatch.setattr(clients, "PATIENCE", 0)
    monkeypatch.setattr(clients, "ANSWER", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        connection = Connection(bootstrap=f"127.0.0.1:{silent.getsockname()[1]}")
        with pytest.raises(TransientError, match=r"Cannot reach Kafka at .*no answer"):
            await clients.reach(connection)
    with pytest.raises(TransientError, match="nothing accepts connections"):
        await clients.reach(connection)


async def test_a_commit_to_a_frozen_broker_times_out_and_is_settled_by_recovery(
    secure, monkeypatch
):
    site, later = site_with(secure, "plain"), readings(["a", "b"], range(10, 20))
    real = partition.Writer.commit

    async def freeze_first(*arguments):
        monkeypatch.setattr(partition.Writer, "commit", real)
        secure.broker.process.send_signal(signal.SIGSTOP)
        try:
            with monkeypatch.context() as patch:
                patch.setattr(clients, "DEADLINE", 0.5)
                await real(*arguments)
        finally:
            secure.broker.process.send_signal(signal.SIGCONT)

    async with site.running() as worker:
        await site.drained()
        monkeypatch.setattr(partition.Writer, "commit", freeze_first)
        site.send(later)
        await until(lambda: metric(worker, "recoveries_total") == 2)
        await site.drained()
    assert site.results() == expected(GIVEN + later)


@pytest.mark.filterwarnings("error")
def test_a_client_of_a_frozen_broker_leaves_no_socket_open(secure, monkeypatch):
    """An orderly close of TLS waits for the broker's answer."""

    async def connect_and_freeze():
        async with clients.client(Connection(**secure.mutual)) as client:
            assert await client.ready(client.get_random_node())
            [link] = client._conns.values()
            own = link._writer.get_extra_info("socket")
            secure.broker.process.send_signal(signal.SIGSTOP)
            await asyncio.sleep(0.1)
        return own

    monkeypatch.setattr(clients, "GRACE", 0.2)
    try:
        assert asyncio.run(connect_and_freeze()).fileno() == -1
    finally:
        secure.broker.process.send_signal(signal.SIGCONT)
    gc.collect()


async def test_clients_stop_and_leave_no_task_behind_when_the_broker_is_gone(secure, monkeypatch):
    """The last test here, since it kills the broker."""
    monkeypatch.setattr(worker_module, "STOP_SECONDS", 0.2)
    monkeypatch.setattr(clients, "GRACE", 0.2)
    site, before = site_with(secure, "plain"), asyncio.all_tasks()
    async with (
        asyncio.timeout(60),
        site.running(),
        clients.producer(site.connection, transactional_id="last") as producer,
    ):
        await producer.partitions_for(site.output)
        secure.broker.kill()
        await producer.begin_transaction()
        await producer.send(site.output, b"undeliverable")
        await asyncio.sleep(0.3)
    await asyncio.sleep(0.1)
    assert asyncio.all_tasks() == before
