import socket
import ssl
from base64 import b64encode

import pytest
import trustme

from stream.kafka.client.connection import Connection
from stream.kafka.errors import SetupError
from stream.kafka.registry import client
from stream.kafka.registry.client import Registry, RegistryAwayError
from stream.kafka.registry.options import RegistryOptions
from stream.messages.registry.schema import Schema
from stream.messages.rejection import UnusableError
from tests.kafka.broker import free_ports
from tests.kafka.registry.servers import StandIn

SECRET = "s3cr3t/w0rd"
BASIC = f"Basic {b64encode(f'ann:{SECRET}'.encode()).decode()}"
DOUBLE = Schema("AVRO", '"double"')


def registry(url, tokens=None, **options):
    named = {f"schema_registry_{name}": value for name, value in options.items()}
    return Registry(RegistryOptions(schema_registry=url, **named), tokens)


def refers(*names):
    return [{"name": name, "subject": f"a/{name}", "version": 1} for name in names]


def test_a_schema_is_asked_for_once_and_an_unknown_id_each_time(stand_in):
    ours = registry(stand_in.url)
    with pytest.raises(UnusableError, match="has no schema 1"):
        ours.schema("1")
    stand_in.put(1, "double")
    assert [ours.schema("1"), ours.schema("1")] == [DOUBLE, DOUBLE]
    assert len(stand_in.requests) == 2


def test_references_come_once_each_and_after_their_own_even_in_a_circle(stand_in):
    stand_in.put(1, "top", references=refers("b", "c"))
    for name, others in {"b": ["c"], "c": ["d"], "d": ["b"]}.items():
        entry = {"schema": name.upper(), "references": refers(*others)}
        stand_in.routes[f"/subjects/a%2F{name}/versions/1"] = entry
    assert registry(stand_in.url).schema("1").references == (("d", "D"), ("c", "C"), ("b", "B"))


def test_a_schema_that_is_too_large_or_lacks_a_reference_is_unusable(stand_in):
    stand_in.put(1, "top", references=refers("b"))
    stand_in.put(2, "x" * 5_000_000)
    with pytest.raises(UnusableError, match="version 1 of 'a/b', which the registry lacks"):
        registry(stand_in.url).schema("1")
    with pytest.raises(UnusableError, match="more than 2,097,152 bytes"):
        registry(stand_in.url).schema("2")


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ((503, b""), "status 503"),
        ((429, {"error_code": 42901}), "status 429"),
        ((302, b""), "status 302"),
        ((404, b"default backend - 404"), "not a schema registry"),
        ((404, {"error_code": 404}), "not a schema registry"),
        ((200, b"<html>Log in</html>"), "not a schema registry"),
        ((200, {"schema": None}), "not a schema registry"),
    ],
)
def test_only_the_registrys_own_word_makes_an_id_unknown(stand_in, answer, cause):
    stand_in.answer = answer
    with pytest.raises(RegistryAwayError, match=cause):
        registry(stand_in.url).schema("1")


def test_a_registry_that_does_not_answer_is_away(monkeypatch):
    monkeypatch.setattr(client, "ANSWER_SECONDS", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as mute:
        ours = registry(f"http://127.0.0.1:{mute.getsockname()[1]}")
        with pytest.raises(RegistryAwayError, match="does not answer"):
            ours.schema("1")


def test_the_next_address_serves_when_one_is_away(stand_in):
    stand_in.put(1, "double")
    assert registry(f"http://127.0.0.1:{free_ports(1)[0]}, {stand_in.url}/").schema("1") == DOUBLE


@pytest.mark.parametrize(
    ("header", "user", "login"),
    [
        (BASIC, "", {"username": "ann", "password": SECRET}),
        (BASIC, "ann:s3cr3t%2Fw0rd@", {}),
        (f"Bearer {SECRET}", "", {"token": SECRET}),
    ],
)
def test_a_login_is_sent_and_a_refusal_of_it_shows_no_secret(stand_in, header, user, login):
    url = stand_in.url.replace("//", f"//{user}")
    stand_in.put(1, "double")
    stand_in.authorization = header
    admitted = registry(url, **login)
    assert admitted.schema("1") == DOUBLE
    with pytest.raises(SetupError, match="wants a login"):
        registry(stand_in.url).schema("1")

    stand_in.authorization = "Bearer another"
    with pytest.raises(SetupError, match="refused the") as at_first:
        registry(url, **login).schema("1")
    with pytest.raises(RegistryAwayError, match="refused the") as later:
        admitted.schema("2")
    for secret in ("s3cr3t", BASIC[6:]):
        assert secret not in f"{at_first.value} {later.value}"


def test_the_brokers_token_is_sent_only_when_that_is_asked_for(stand_in, tmp_path):
    (tmp_path / "token").write_text("abc\n")
    extensions = ["logicalCluster=lkc-1", "identityPoolId=pool-1"]
    tokens = Connection(oauth_token_file=tmp_path / "token", oauth_extension=extensions).tokens
    stand_in.put(1, "double")
    for oauth in (False, True):
        registry(stand_in.url, tokens, oauth=oauth).schema("1")
    names = "Authorization", "Confluent-Identity-Pool-Id", "target-sr-cluster"
    sent = [[headers[name] for name in names] for _, headers in stand_in.requests]
    assert sent == [[None, None, None], ["Bearer abc", "pool-1", None]]


def test_tls_is_verified_both_ways(tmp_path):
    authority, tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.configure_trust(tls)
    tls.verify_mode = ssl.CERT_REQUIRED
    ca, cert = tmp_path / "ca.pem", tmp_path / "cert.pem"
    authority.cert_pem.write_to_path(ca)
    authority.issue_cert("worker").private_key_and_cert_chain_pem.write_to_path(cert)
    with StandIn(tls) as server:
        server.put(1, "double")
        assert registry(server.url, ca=ca, cert=cert).schema("1") == DOUBLE
        with pytest.raises(SetupError, match=r"not trusted.*--schema-registry-ca"):
            registry(server.url, cert=cert).schema("1")
        with pytest.raises(RegistryAwayError):
            registry(server.url, ca=ca).schema("1")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--schema-registry", f"http://ann:{SECRET}@127.0.0.1"], "must be an address"),
        (["--schema-registry", "127.0.0.1:8081"], "must be an address"),
        (["--schema-registry-username", "ann"], "STEPAHEAD_SCHEMA_REGISTRY_PASSWORD"),
        (["--schema-registry-oauth"], "needs --oauth-token-url"),
        (["--schema-registry-ca", "absent.pem"], "absent.pem for --schema-registry-ca"),
    ],
)
def test_a_wrong_flag_is_named_before_any_connection(cli, stand_in, flags, cause):
    nowhere = f"127.0.0.1:{free_ports(1)[0]}"
    done = cli("run", "--bootstrap", nowhere, "--schema-registry", stand_in.url, *flags)
    assert (done.code, cause in " ".join(done.err.split()), "s3cr3t" in done.err) == (
        2,
        True,
        False,
    )
