import ssl

import pytest

from stream.notify.http import DeliveryError, open_client
from tests.kafka.client.test_connection import folder  # noqa: F401
from tests.notify.receivers import Inbox


@pytest.fixture
def post(folder, monkeypatch):  # noqa: F811
    """Posts to a receiver with a private certificate, trusting the authority that is named."""
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(folder / "cert.pem", folder / "key.pem")

    async def trusting(authority):
        monkeypatch.setenv("SSL_CERT_FILE", str(folder / authority))
        async with open_client() as client:
            await client.post(f"https://localhost:{inbox.server_port}/", {"text": "hello"})
        return inbox.messages

    with Inbox(tls) as inbox:
        yield trusting


async def test_a_private_authority_is_trusted_as_it_is_for_kafka(post):
    assert await post("ca.pem") == [{"text": "hello"}]


async def test_another_authoritys_certificate_is_refused(post):
    with pytest.raises(DeliveryError, match="not trusted"):
        await post("other.pem")
