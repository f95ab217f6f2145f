"""Where OAuth tokens come from: an endpoint, a file or a command.

No error repeats what a source said, or more of its address than the host: either may hold a secret.
"""

import base64
import json
import re
import shlex
import subprocess
import time
from dataclasses import dataclass, field
from http import HTTPStatus
from pathlib import Path
from typing import Annotated, Any, Self
from urllib.parse import quote, urlsplit

from pydantic import BaseModel, BeforeValidator, ConfigDict, SecretStr, model_validator

from stream.kafka.client import http, trust
from stream.kafka.errors import SetupError, TransientError

ANSWER_SECONDS = 10.0
LARGEST_ANSWER = 2**17

_BEARER = re.compile(r"[\w.~+/-]+=*", re.ASCII)
_EXTENSION = re.compile(r"(?!auth=)[A-Za-z]+=[ -~]+")
_BUSY = HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS
_REMEDIES = {
    "invalid_client": "check --oauth-client-id and its secret",
    "unauthorized_client": "allow this client the grant client_credentials",
    "unsupported_grant_type": "allow this client the grant client_credentials",
    "invalid_scope": "check --oauth-scope",
    "invalid_request": "check whether it needs --oauth-scope or --oauth-audience",
}


def _url(given: object) -> object:
    if not (isinstance(given, str) and http.is_address(given)):
        raise ValueError("must be an address such as https://login.example.com/oauth2/token")
    return given


def _command(given: object) -> object:
    if not isinstance(given, str) or "\0" in given or not shlex.split(given):
        raise ValueError("must be a program and its arguments, as one text")
    return given


def _extensions(given: object) -> object:
    pairs = given if isinstance(given, list | tuple) else [given]
    if not all(isinstance(pair, str) and _EXTENSION.fullmatch(pair) for pair in pairs):
        raise ValueError("must be NAME=VALUE, in ASCII, with a name of letters other than auth")
    return pairs


@dataclass(frozen=True)
class Grant:
    """A token, and the seconds that it lasts if that is known."""

    token: str = field(repr=False)
    seconds: float | None


class OAuth(BaseModel):
    """Each setting is named as its flag is."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    oauth_token_url: Annotated[SecretStr, BeforeValidator(_url)] | None = None
    oauth_client_id: str | None = None
    oauth_client_secret: SecretStr | None = None
    oauth_scope: str | None = None
    oauth_audience: str | None = None
    oauth_ca: Path | None = None
    oauth_token_file: Path | None = None
    oauth_token_command: Annotated[SecretStr, BeforeValidator(_command)] | None = None
    oauth_extension: Annotated[tuple[str, ...], BeforeValidator(_extensions)] = ()

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if len(self._sources) > 1:
            raise ValueError(
                "tokens come from one of --oauth-token-url, --oauth-token-file and "
                "--oauth-token-command; keep one"
            )
        client = self.oauth_token_url, self.oauth_client_id, self.oauth_client_secret
        if any(client) and not all(client):
            raise ValueError(
                "client credentials need --oauth-token-url, --oauth-client-id, and a secret in "
                "STEPAHEAD_OAUTH_CLIENT_SECRET or --oauth-client-secret-file"
            )
        return self

    @property
    def _sources(self) -> list[object]:
        sources = self.oauth_token_url, self.oauth_token_file, self.oauth_token_command
        return [source for source in sources if source]

    @property
    def token_source(self) -> str:
        """The source in words, for errors and the log."""
        if self.oauth_token_url:
            host = urlsplit(self.oauth_token_url.get_secret_value()).netloc.rpartition("@")[2]
            return f"the token server at {host}"
        return f"the file {self.oauth_token_file}" if self.oauth_token_file else "the token command"

    def grant(self) -> Grant:
        """Ask the source, and wait for it. A `TransientError` says that it is away."""
        if self.oauth_token_url and self.oauth_client_secret:
            answer = self._ask(self.oauth_token_url, self.oauth_client_secret)
        elif self.oauth_token_command:
            answer = _run(self.oauth_token_command)
        else:
            answer = _read(self.oauth_token_file or Path())
        fields = _object(answer)
        token = fields.get("access_token", answer.decode(errors="replace").strip())
        is_token = isinstance(token, str) and _BEARER.fullmatch(token)
        if not is_token or len(answer) > LARGEST_ANSWER:
            raise SetupError(
                f"Found no token in what {self.token_source} gave; "
                "that must be the token alone, or JSON with an access_token"
            )
        return Grant(token, _number(fields.get("expires_in")) or _seconds_left(token))

    def _ask(self, url: SecretStr, secret: SecretStr) -> bytes:
        """The grant of RFC 6749, section 4.4."""
        wishes = {"scope": self.oauth_scope, "audience": self.oauth_audience}
        form = {"grant_type": "client_credentials"} | {k: v for k, v in wishes.items() if v}
        login = (
            quote(self.oauth_client_id or "", safe=""),
            quote(secret.get_secret_value(), safe=""),
        )
        status, answer = self._post(url.get_secret_value(), form, login)
        if status == HTTPStatus.OK:
            return answer
        if status >= HTTPStatus.INTERNAL_SERVER_ERROR or status in _BUSY:
            raise TransientError(f"No token from {self.token_source}: it answered {status}")
        code = str(_object(answer).get("error"))
        cause = code if code in _REMEDIES else f"status {status}"
        remedy = _REMEDIES.get(code, "check --oauth-token-url, --oauth-client-id and its secret")
        raise SetupError(f"No token from {self.token_source}, which refused ({cause}); {remedy}")

    def _post(self, url: str, form: dict[str, Any], login: tuple[str, str]) -> tuple[int, bytes]:
        try:
            return http.request(
                "POST",
                url,
                server=self.token_source,
                ca_flag="--oauth-ca",
                seconds=ANSWER_SECONDS,
                most=LARGEST_ANSWER,
                data=form,
                auth=login,
                verify=trust.trusting(self.oauth_ca, "--oauth-ca"),
            )
        except http.NoAnswerError as error:
            raise TransientError(f"No token from {self.token_source}: it {error}") from None


def _run(command: SecretStr) -> bytes:
    """It gets no shell, and not our standard input, which may be the log that `feed` reads."""
    words, none = shlex.split(command.get_secret_value()), subprocess.DEVNULL
    try:
        return subprocess.check_output(words, stdin=none, stderr=none, timeout=ANSWER_SECONDS)
    except OSError as error:
        raise SetupError(f"Cannot run --oauth-token-command: {error.strerror}") from None
    except subprocess.TimeoutExpired:
        cause = f"it did not end in {ANSWER_SECONDS:g} s"
    except subprocess.CalledProcessError as error:
        cause = f"it ended with code {error.returncode}; run it yourself to see why"
    raise TransientError(f"No token from the token command: {cause}")


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(LARGEST_ANSWER + 1)
    except OSError as error:
        raise SetupError(f"Cannot read --oauth-token-file {path}: {error.strerror}") from None


def _seconds_left(token: str) -> float | None:
    """Until a JWT expires. Its claim is not verified: it only tells when to ask for the next."""
    try:
        claims = _object(base64.urlsafe_b64decode(token.split(".")[1] + "=="))
    except (IndexError, ValueError):
        return None
    return (expiry := _number(claims.get("exp"))) and expiry - time.time()


def _object(text: bytes) -> dict[str, Any]:
    try:
        found = json.loads(text)
    except (ValueError, RecursionError):
        return {}
    return found if isinstance(found, dict) else {}


def _number(given: object) -> float | None:
    """Some servers write it as text."""
    return float(str(given)) if re.fullmatch(r"[0-9]{1,12}(\.[0-9]+)?", str(given)) else None
