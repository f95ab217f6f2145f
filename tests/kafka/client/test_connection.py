import contextlib
import socket
import ssl
import subprocess
import threading

import pytest

from stream.kafka.client.connection import Connection

NEW_KEY = "-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Two authorities and a server's certificate, made as most guides to Kafka make them."""
    real = ssl.create_default_context

    def as_python_3_13(**arguments):
        context = real(**arguments)
        context.verify_flags |= ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN
        return context

    monkeypatch.setattr(ssl, "create_default_context", as_python_3_13)
    (tmp_path / "names").write_text("subjectAltName=DNS:localhost")
    for command in [
        f"req -x509 {NEW_KEY} -subj /CN=ca -keyout ca.key -out ca.pem",
        f"req -x509 {NEW_KEY} -subj /CN=ca -keyout other.key -out other.pem",
        f"req {NEW_KEY} -subj /CN=broker -keyout key.pem -out request",
        "x509 -req -in request -CA ca.pem -CAkey ca.key -set_serial 1 -extfile names -out cert.pem",
    ]:
        subprocess.run(["openssl", *command.split()], cwd=tmp_path, check=True, capture_output=True)
    return tmp_path


def shake_hands(folder, authority, name):
    def serve():
        with contextlib.suppress(OSError), server.wrap_socket(far, server_side=True) as link:
            link.recv(1)

    server = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    server.load_cert_chain(folder / "cert.pem", folder / "key.pem")
    client = Connection(tls_ca=folder / authority).client_arguments()["ssl_context"]
    near, far = socket.socketpair()
    serving = threading.Thread(target=serve)
    serving.start()
    try:
        with client.wrap_socket(near, server_hostname=name) as link:
            return link.getpeercert()["subjectAltName"]
    finally:
        serving.join()


def test_an_authority_without_a_key_usage_is_accepted(folder):
    assert shake_hands(folder, "ca.pem", "localhost") == (("DNS", "localhost"),)


@pytest.mark.parametrize(("authority", "name"), [("other.pem", "localhost"), ("ca.pem", "another")])
def test_the_chain_and_the_name_are_still_verified(folder, authority, name):
    with pytest.raises(ssl.SSLCertVerificationError):
        shake_hands(folder, authority, name)
