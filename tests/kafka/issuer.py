"""A token endpoint on loopback, whose signed tokens a real broker can check."""

import base64
import json
import threading
import time
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote_plus

import jwt
from cryptography.hazmat.primitives.asymmetric import rsa

CLIENT, SECRET, AUDIENCE = "worker", "hunter2 +:/ü", "kafka"
OAUTH = "org.apache.kafka.common.security.oauthbearer"


@cache
def _key():
    return rsa.generate_private_key(65537, 2048)


def signed(seconds=600, audience=AUDIENCE):
    now = int(time.time())
    claims = {"sub": CLIENT, "aud": audience, "iss": "tests", "iat": now, "exp": now + seconds}
    return jwt.encode(claims, _key(), "RS256", {"kid": "only"})


def broker_properties(keys):
    """For a SASL_PLAINTEXT listener that ends a session with its token. `keys` is a new file."""
    key = jwt.algorithms.RSAAlgorithm.to_jwk(_key().public_key(), as_dict=True)
    keys.write_text(json.dumps({"keys": [key | {"kid": "only", "alg": "RS256"}]}))
    properties = {
        "sasl.enabled.mechanisms": "OAUTHBEARER",
        "oauthbearer.sasl.jaas.config": f"{OAUTH}.OAuthBearerLoginModule required;",
        "oauthbearer.sasl.server.callback.handler.class": (
            f"{OAUTH}.OAuthBearerValidatorCallbackHandler"
        ),
        "oauthbearer.connections.max.reauth.ms": 3_600_000,
        "sasl.oauthbearer.jwks.endpoint.url": keys.as_uri(),
        "sasl.oauthbearer.expected.audience": AUDIENCE,
        "sasl.oauthbearer.expected.issuer": "tests",
        "sasl.oauthbearer.clock.skew.seconds": 0,
    }
    return {f"listener.name.sasl_plaintext.{key}": value for key, value in properties.items()}


class Issuer(ThreadingHTTPServer):
    """Set `answer` to a status and a body to have it give those, and no token."""

    def __init__(self, seconds=600, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.seconds, self.answer, self.forms, self.issued = seconds, None, [], []
        self.url = f"http{'s' * bool(tls)}://127.0.0.1:{self.server_port}/token"
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)

    @property
    def settings(self):
        client = {"oauth_client_id": CLIENT, "oauth_client_secret": SECRET}
        return {"oauth_token_url": self.url, **client}

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.01]).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def reply(self, form, login):
        self.forms.append(form)
        if self.answer:
            return self.answer
        if login != [CLIENT, SECRET] or form["grant_type"] != "client_credentials":
            return 401, json.dumps({"error": "invalid_client", "error_description": str(login)})
        self.issued.append(signed(self.seconds, form.get("audience", AUDIENCE)))
        return 200, json.dumps({"access_token": self.issued[-1], "token_type": "Bearer"})


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        basic = base64.b64decode(self.headers["Authorization"].removeprefix("Basic ")).decode()
        status, body = self.server.reply(form, [unquote_plus(part) for part in basic.split(":")])
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass
