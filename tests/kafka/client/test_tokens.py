"""Where tokens come from and when they are replaced, with no broker."""

import shlex
import socket
import ssl
import sys
from types import SimpleNamespace

import pytest
import trustme
from pydantic import ValidationError

from stream.kafka.client import oauth, tokens
from stream.kafka.client.connection import Connection
from stream.kafka.errors import SetupError, TransientError
from tests.kafka.issuer import SECRET, Issuer, signed


@pytest.fixture
def issuer():
    with Issuer(seconds=100) as serving:
        yield serving


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(tokens, "time", clock)
    return clock


def python(code):
    return shlex.join([sys.executable, "-Sc", code])


def test_a_token_is_shared_until_three_quarters_of_its_life(issuer, clock):
    source, asked = Connection(**issuer.settings, oauth_scope="a b").tokens, []
    for clock.now in (0, 70, 76):
        assert source.get() == issuer.issued[-1]
        asked.append(len(issuer.forms))

    assert asked == [1, 1, 2]
    assert issuer.forms[0] == {"grant_type": "client_credentials", "scope": "a b"}


@pytest.mark.parametrize("status", [503, 401])
def test_the_last_token_serves_through_an_outage_until_it_expires(issuer, clock, status):
    source = Connection(**issuer.settings).tokens
    first, issuer.answer, clock.now = source.get(), (status, "no"), 90
    assert (source.get(), source.fault) == (first, None)

    clock.now = 101
    for _ in range(5):
        with pytest.raises(TransientError, match=f"No token from the token server .*{status}"):
            source.get()
    assert str(status) in source.fault
    assert len(issuer.forms) == 3, "it is asked once a second at most"

    issuer.answer, clock.now = (200, '{"access_token": "opaque", "expires_in": "8"}'), 103
    assert (source.get(), source.fault) == ("opaque", None)


def test_a_file_is_read_again_when_it_changes(tmp_path, clock):
    source = Connection(oauth_token_file=tmp_path / "token").tokens
    for clock.now, token in [(0, signed()), (2, "second")]:
        (tmp_path / "token").write_text(f"{token}\r\n")
        assert source.get() == token


@pytest.mark.parametrize(
    ("printed", "seconds"), [("abc", None), ('{"access_token": "abc", "expires_in": 9}', 9)]
)
def test_a_command_prints_a_token_or_an_endpoints_answer(printed, seconds):
    grant = Connection(oauth_token_command=python(f"print({printed!r})")).grant()
    assert (grant.token, grant.seconds) == ("abc", seconds)


@pytest.mark.parametrize(
    ("answer", "kind", "sentence"),
    [
        ((400, '{"error": "invalid_scope"}'), SetupError, "check --oauth-scope"),
        ((403, '{"error": "hunter2"}'), SetupError, r"refused \(status 403\)"),
        ((302, "hunter2"), SetupError, "check --oauth-token-url"),
        ((429, "hunter2"), TransientError, "it answered 429"),
        ((200, "<p>hunter2</p>"), SetupError, "Found no token"),
        ((200, '{"access_token": "hunter2\\u0001a=b"}'), SetupError, "Found no token"),
        ((200, '{"access_token": ["hunter2"]}'), SetupError, "Found no token"),
        ((200, "[" * 100_000), SetupError, "Found no token"),
        ((200, "a" * 140_000), SetupError, "Found no token"),
    ],
    ids=range(9),
)
def test_an_endpoints_bad_answer_is_explained_and_not_repeated(issuer, answer, kind, sentence):
    issuer.answer = answer
    connection = Connection(**issuer.settings | {"oauth_token_url": f"{issuer.url}?key=hunter2"})
    with pytest.raises(kind, match=sentence) as failure:
        connection.tokens.get()
    assert "hunter2" not in str(failure.value) + repr(connection)


@pytest.mark.parametrize(
    ("command", "kind", "sentence"),
    [
        (python("print('hunter2'); raise SystemExit('hunter2')"), TransientError, "with code 1"),
        (python("print('error: hunter2')"), SetupError, "Found no token"),
        ("./absent hunter2", SetupError, "Cannot run --oauth-token-command: No such file"),
    ],
    ids=range(3),
)
def test_a_commands_failure_is_explained_and_not_repeated(command, kind, sentence, capfd):
    connection = Connection(oauth_token_command=command)
    with pytest.raises(kind, match=sentence) as failure:
        connection.tokens.get()
    assert "hunter2" not in f"{failure.value}{connection!r}{capfd.readouterr()}"


def test_a_source_that_hangs_is_given_up(issuer, monkeypatch):
    monkeypatch.setattr(oauth, "ANSWER_SECONDS", 0.1)
    with pytest.raises(TransientError, match="did not end"):
        Connection(oauth_token_command=python("import time; time.sleep(60)")).grant()
    with socket.create_server(("127.0.0.1", 0)) as mute:
        url = {"oauth_token_url": f"http://127.0.0.1:{mute.getsockname()[1]}"}
        with pytest.raises(TransientError, match="does not answer"):
            Connection(**issuer.settings | url).grant()


def test_an_endpoints_certificate_is_verified(tmp_path):
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    with Issuer(tls=context) as issuer:
        with pytest.raises(SetupError, match=r"not trusted.*--oauth-ca"):
            Connection(**issuer.settings).grant()
        assert Connection(**issuer.settings, oauth_ca=tmp_path / "ca.pem").grant().token
        assert len(issuer.forms) == 1


@pytest.mark.parametrize(
    ("settings", "sentence"),
    [
        ({"sasl_mechanism": "oauthbearer"}, "OAUTHBEARER needs --oauth-token-url"),
        ({"oauth_client_secret": SECRET}, "client credentials need"),
        ({"oauth_token_file": "a", "oauth_token_command": "hunter2"}, "keep one"),
        ({"oauth_token_url": "me:hunter2@host"}, "must be an address"),
        ({"oauth_token_url": "http://host:hunter2"}, "must be an address"),
        ({"oauth_token_command": ["hunter2"]}, "as one text"),
        ({"oauth_token_command": "echo 'hunter2"}, "No closing quotation"),
        ({"oauth_extension": ["auth=hunter2"]}, "must be NAME=VALUE"),
        ({"oauth_extension": "a=hunter2\x01"}, "must be NAME=VALUE"),
    ],
)
def test_settings_that_cannot_work_are_refused_and_not_repeated(settings, sentence):
    with pytest.raises(ValidationError, match=sentence) as failure:
        Connection(**settings)
    assert "hunter2" not in str(failure.value)
