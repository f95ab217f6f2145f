"""Asking the registry for schemas.

Only the registry's own word that it has no such schema leads to a rejection. Any other failure is
waited out, since a record that is rejected is never read again.
"""

import asyncio
import contextlib
import ssl
from collections.abc import Callable
from http import HTTPStatus
from typing import Self, TypeVar
from urllib.parse import quote

import msgspec

from stream.kafka.client import http
from stream.kafka.client.tokens import Tokens
from stream.kafka.errors import BrokerError, SetupError, TransientError
from stream.kafka.registry.options import RegistryOptions
from stream.messages import limits
from stream.messages.registry.schema import Schema
from stream.messages.rejection import UnusableError, quoted

T = TypeVar("T")
Report = Callable[[str | None], None]
"""Is told why the registry is away, and then None once it is back."""

ANSWER_SECONDS = 5.0
RETRY_SECONDS = 1.0
_TICK_SECONDS = 0.05
_LARGEST_ID = 2**31 - 1
_LARGEST_ANSWER = 2 * limits.SCHEMA_BYTES
_NOT_THERE = range(40401, 40500)
"""The registry's own codes for a schema, subject or version that it lacks."""
_EXTENSIONS = {
    "logicalCluster": "target-sr-cluster",
    "identityPoolId": "Confluent-Identity-Pool-Id",
}
"""Confluent Cloud wants these OAuth extensions as headers."""
_REGISTRY_CLUSTER = "lsrc-"
"""How a registry's logical cluster begins. That of the brokers must not be sent to it."""
_DENIED = HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN
_NOT_GIVEN = HTTPStatus.BAD_REQUEST, HTTPStatus.NOT_FOUND, HTTPStatus.UNPROCESSABLE_ENTITY
"""The statuses that may mean that there is no such schema."""


class RegistryAwayError(BrokerError):
    """The schema of this id cannot be had for now."""

    def __init__(self, sentence: str, schema_id: str) -> None:
        super().__init__(sentence)
        self.schema_id = schema_id


class _Reference(msgspec.Struct):
    name: str
    subject: str
    version: int


class _Entry(msgspec.Struct, rename="camel"):
    schema: str
    schema_type: str | None = None
    references: list[_Reference] | None = None


class _Refusal(msgspec.Struct):
    error_code: int


class Registry:
    """Any thread may use it. Once it has let us in, a refused login is waited out too."""

    def __init__(
        self,
        options: RegistryOptions,
        tokens: Tokens | None = None,
        report: Report = lambda _: None,
    ) -> None:
        if options.schema_registry_oauth and not tokens:
            raise SetupError(
                "--schema-registry-oauth needs --oauth-token-url, --oauth-token-file or "
                "--oauth-token-command"
            )
        self._options, self._report = options, report
        self._tokens = tokens if options.schema_registry_oauth else None
        self._tls: ssl.SSLContext | None = options.tls_context()
        self._addresses = options.addresses
        self._schemas: dict[str, Schema] = {}
        self._has_answered = False
        self._waiting = 0

    @classmethod
    def named(
        cls, options: RegistryOptions, tokens: Tokens | None, report: Report = lambda _: None
    ) -> Self | None:
        """None if the options name no registry."""
        return cls(options, tokens, report) if options.schema_registry else None

    def schema(self, schema_id: str) -> Schema:
        """It blocks while the registry is asked. An unknown id is asked for anew each time."""
        if schema_id not in self._schemas:
            self._schemas[schema_id] = self._ask_any(schema_id)
        return self._schemas[schema_id]

    async def outwait(self, error: RegistryAwayError, goes_on: Callable[[], bool]) -> None:
        """Report the outage until it is over, or for as long as the caller `goes_on`."""
        self._waiting += 1
        try:
            while goes_on():
                self._report(str(error))
                asking = asyncio.create_task(self._ask_again(error.schema_id))
                try:
                    while goes_on() and not asking.done():
                        await asyncio.wait([asking], timeout=_TICK_SECONDS)
                    if not asking.done() or not (again := asking.result()):
                        return
                finally:
                    asking.cancel()
                error = again
        finally:
            self._waiting -= 1
            if not self._waiting:
                self._report(None)

    async def _ask_again(self, schema_id: str) -> RegistryAwayError | None:
        await asyncio.sleep(RETRY_SECONDS)
        try:
            with contextlib.suppress(UnusableError):
                await asyncio.to_thread(self.schema, schema_id)
        except RegistryAwayError as error:
            return error
        return None

    def _ask_any(self, schema_id: str) -> Schema:
        """Try each address. The one that answers is tried first the next time."""
        addresses, failures = self._addresses, []
        for place, address in enumerate(addresses):
            try:
                self._addresses = addresses[place:] + addresses[:place]
                return self._ask(address, schema_id)
            except (TransientError, SetupError) as error:
                self._tls = None  # A certificate may have been renewed.
                if isinstance(error, SetupError) and not self._has_answered:
                    raise
                failures.append(str(error))
        # The addresses take turns, but the sentence should stay the same throughout an outage.
        raise RegistryAwayError(min(failures), schema_id)

    def _ask(self, address: str, schema_id: str) -> Schema:
        entry = None
        if not schema_id.isdecimal():
            entry = self._entry(address, f"schemas/guids/{schema_id}")
        elif int(schema_id) <= _LARGEST_ID:
            entry = self._entry(address, f"schemas/ids/{schema_id}")
        if entry is None:
            raise UnusableError("schema_registry", f"the registry has no schema {schema_id}")
        references = _References(schema_id, entry, lambda path: self._entry(address, path))
        return Schema(entry.schema_type or "AVRO", entry.schema, references.gathered())

    def _entry(self, address: str, path: str) -> _Entry | None:
        """None if the registry has no such schema."""
        status, body = self._get(address, path)
        if status != HTTPStatus.OK and not _is_absent(body):
            # A registry that lacks this route answers as a proxy with nothing behind it does.
            # So make sure that a registry is there, and then ask again.
            _expect(address, list[str], *self._get(address, "schemas/types"))
            status, body = self._get(address, path)
        entry = _expect(address, _Entry, status, body) if status == HTTPStatus.OK else None
        self._has_answered = True
        return entry

    def _get(self, address: str, path: str) -> tuple[int, bytes]:
        """An answer about what was asked for. A refused login or a failing server raises."""
        token = self._tokens.get() if self._tokens else None
        self._tls = tls = self._tls or self._options.tls_context()
        status, body = _fetch(address, path, self._headers(token), tls)
        if status in _DENIED:
            if self._tokens and token:
                self._tokens.discard(token)
            raise SetupError(f"The registry at {address} {self._refusal(status)}")
        if status not in (HTTPStatus.OK, *_NOT_GIVEN):
            raise TransientError(f"The registry at {address} answers with status {status}")
        return status, body

    def _headers(self, token: str | None) -> dict[str, str]:
        headers = {"Accept-Encoding": "identity"}
        if authorization := f"Bearer {token}" if token else self._options.authorization():
            headers["Authorization"] = authorization
        for extension in self._tokens.extensions if self._tokens else ():
            name, _, value = extension.partition("=")
            is_for_brokers = name == "logicalCluster" and not value.startswith(_REGISTRY_CLUSTER)
            if name in _EXTENSIONS and not is_for_brokers:
                headers[_EXTENSIONS[name]] = value.strip()
        return headers

    def _refusal(self, status: int) -> str:
        if not (self._tokens or self._options.authorization()):
            flags = "--schema-registry-username or --schema-registry-token-file"
            return f"wants a login (status {status}); give one with {flags}"
        login = "token" if self._tokens or self._options.schema_registry_token else "password"
        return f"refused the {login} (status {status}); check it, and that it may read schemas"


class _References:
    """All that a schema refers to, however indirectly."""

    def __init__(self, schema_id: str, top: _Entry, fetch: Callable[[str], _Entry | None]) -> None:
        self._id, self._top, self._fetch = schema_id, top, fetch
        self._texts: dict[str, str] = {}
        self._seen: set[str] = set()
        self._size = 0

    def gathered(self) -> tuple[tuple[str, str], ...]:
        self._gather(self._top)
        return tuple(self._texts.items())

    def _gather(self, entry: _Entry) -> None:
        self._size += len(entry.schema)
        if self._size > limits.SCHEMA_BYTES or len(self._seen) > limits.REFERENCES:
            raise _too_large()
        for reference in entry.references or ():
            if reference.name not in self._seen:
                self._seen.add(reference.name)
                inner = self._referred(reference)
                self._gather(inner)
                self._texts[reference.name] = inner.schema

    def _referred(self, reference: _Reference) -> _Entry:
        version = "latest" if reference.version < 0 else reference.version
        subject = quote(reference.subject, safe="")
        if entry := self._fetch(f"subjects/{subject}/versions/{version}?deleted=true"):
            return entry
        lacking = f"version {version} of {quoted(reference.subject)}, which the registry lacks"
        raise UnusableError("schema_registry", f"the schema {self._id} refers to {lacking}")


def _fetch(
    address: str, path: str, headers: dict[str, str], tls: ssl.SSLContext
) -> tuple[int, bytes]:
    try:
        return http.request(
            "GET",
            f"{address}/{path}",
            server=f"the registry at {address}",
            ca_flag="--schema-registry-ca",
            seconds=ANSWER_SECONDS,
            most=_LARGEST_ANSWER,
            headers=headers,
            verify=tls,
        )
    except http.NoAnswerError as error:
        sentence = f"The registry at {address} {error}"
        if isinstance(error, http.BrokenTlsError):
            sentence += "; check https, and whether it wants --schema-registry-cert"
        raise TransientError(sentence) from None


def _is_absent(body: bytes) -> bool:
    try:
        return msgspec.json.decode(body, type=_Refusal).error_code in _NOT_THERE
    except (ValueError, RecursionError):
        return False


def _expect(address: str, kind: type[T], status: int, body: bytes) -> T:
    if status == HTTPStatus.OK and len(body) > _LARGEST_ANSWER and body.lstrip().startswith(b"{"):
        raise _too_large()
    with contextlib.suppress(ValueError, RecursionError):
        if status == HTTPStatus.OK:
            return msgspec.json.decode(body, type=kind)
    raise TransientError(
        f"What answers at {address} is not a schema registry; check --schema-registry, with its "
        "path if it has one, such as /apis/ccompat/v6 for Apicurio"
    )


def _too_large() -> UnusableError:
    most = f"{limits.SCHEMA_BYTES:,} bytes, or {limits.REFERENCES} references"
    return UnusableError("schema_registry", f"the schema has more than {most}")
