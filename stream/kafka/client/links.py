"""What every aiokafka client is built on, mended: its connections, and its way to the brokers."""

import asyncio
import contextlib
import math
import re
import time
from types import MappingProxyType
from typing import Any

import aiokafka.conn
from aiokafka import AIOKafkaClient, errors
from aiokafka.abc import AbstractTokenProvider
from aiokafka.client import ConnectionGroup
from aiokafka.protocol.admin import SaslAuthenticateRequest, SaslHandShakeRequest

from stream.kafka.client import quotas
from stream.kafka.client.tokens import Tokens
from stream.kafka.errors import BrokerError

_PRODUCE, _FETCH = 0, 1
_BYTE_QUOTAS = {_PRODUCE: quotas.WRITING, _FETCH: quotas.READING}
_SESSION_SHARE = 0.9
"""A connection is replaced after this share of the time that its login is good for."""
_REFUSAL = re.compile(rb"invalid_token|invalid_request|insufficient_scope")

# aiokafka checks the type, though only our own login below asks for tokens.
AbstractTokenProvider.register(Tokens)


class LoginError(errors.KafkaConnectionError):  # type: ignore[misc]
    """The kind of error after which aiokafka tries again. Ours is its cause."""


class Link(aiokafka.conn.AIOKafkaConnection):  # type: ignore[misc]
    """A connection that leaves no socket behind, and knows when its login runs out."""

    _renew_at = math.inf

    @property
    def is_spent(self) -> bool:
        """Whether to replace it now, between requests, before the broker cuts it off in one."""
        return time.monotonic() >= self._renew_at and not self._requests

    def close(self, reason: Any = None, exc: Any = None) -> Any:
        """An orderly close waits for the broker: to take what is unsent, and to end TLS."""
        transport = self._writer and self._writer.transport
        if transport:
            transport.abort()
        return super().close(reason, exc)

    async def send(self, request: Any, expect_response: bool = True) -> Any:
        try:
            return await super().send(request, expect_response)
        except asyncio.CancelledError:
            # No client lists the connection that it bootstraps with, so none would close it.
            if self._on_close_cb is None:
                self.close()
            raise

    async def _do_sasl_handshake(self) -> None:
        if self._sasl_mechanism != "OAUTHBEARER":
            await super()._do_sasl_handshake()
            return
        if code := (await self.send(SaslHandShakeRequest(self._sasl_mechanism))).error_code:
            raise errors.for_code(code)
        try:
            await self._present(self._sasl_oauth_token_provider)
        except BrokerError as error:
            raise LoginError from error

    async def _present(self, tokens: Tokens) -> None:
        """The exchange of RFC 7628. aiokafka takes its challenge, a refusal, for a success."""
        token, began = await tokens.token(), time.monotonic()
        message = "\x01".join(["n,,", f"auth=Bearer {token}", *tokens.extensions, "\x01"])
        answer = await self.send(SaslAuthenticateRequest(message.encode()))
        if answer.error_code or answer.sasl_auth_bytes:
            if not answer.error_code:
                await self.send(SaslAuthenticateRequest(b"\x01"))
            # Only a known word is repeated, since the rest may quote the token.
            status = _REFUSAL.search(answer.sasl_auth_bytes or b"")
            raise tokens.refused(token, status[0].decode() if status else "authentication failed")
        tokens.accepted()
        if lifetime_ms := getattr(answer, "session_lifetime_ms", 0):
            self._renew_at = began + _SESSION_SHARE * lifetime_ms / 1000


aiokafka.conn.AIOKafkaConnection = Link


class Client(AIOKafkaClient):  # type: ignore[misc]
    """Waits out a quota's pauses, and starts again from `--bootstrap` when no broker answers."""

    start = AIOKafkaClient.bootstrap
    stop = AIOKafkaClient.close

    held_until = 0.0
    """When the last pause in reading or writing records ends."""
    writing = 0.0
    """The seconds that writing records has taken so far, with the pauses for it."""
    coordinated = 0.0
    """When a coordinator last answered, or may next be asked."""
    _pauses: Any = MappingProxyType({})
    """When each connection's pause ends. aiokafka makes the client, so we have no `__init__`."""

    async def send(
        self, node_id: int, request: Any, *, group: int = ConnectionGroup.DEFAULT
    ) -> Any:
        """During a pause the broker reads nothing, so a request would time out and be repeated."""
        await _sleep_until(self._pauses.get((node_id, group), 0.0))
        began = time.monotonic()
        response = await super().send(node_id, request, group=group)
        pause = getattr(response, "throttle_time_ms", 0) / 1000
        free = time.monotonic() + pause
        if request.API_KEY == _PRODUCE:
            self.writing += free - began
        if group == ConnectionGroup.COORDINATION:
            self.coordinated = free
        if pause:
            quotas.note(_BYTE_QUOTAS.get(request.API_KEY, quotas.REQUESTS), pause)
            self._pauses = self._pauses | {(node_id, group): free}
            if request.API_KEY in _BYTE_QUOTAS:
                self.held_until = max(self.held_until, free)
        return response

    @property
    def awaits_token(self) -> bool:
        return self._sasl_mechanism == "OAUTHBEARER" and bool(self._sasl_oauth_token_provider.fault)

    async def released(self) -> None:
        """Wait until no quota on reading or writing holds this client back."""
        await _sleep_until(self.held_until)

    async def _get_conn(
        self, node_id: int, *, group: int = ConnectionGroup.DEFAULT, no_hint: bool = False
    ) -> Any:
        if (link := self._conns.get((node_id, group))) and link.is_spent:
            link.close()
        return await super()._get_conn(node_id, group=group, no_hint=no_hint)

    async def _metadata_update(self, cluster_metadata: Any, topics: Any) -> bool:
        """aiokafka asks only the brokers that it knows, at the addresses that they had."""
        if await super()._metadata_update(cluster_metadata, topics):
            return True
        if ("bootstrap", ConnectionGroup.DEFAULT) not in self._conns:
            with contextlib.suppress(errors.KafkaError):
                await self.bootstrap()
                return bool(await super()._metadata_update(cluster_metadata, topics))
        return False


async def _sleep_until(moment: float) -> None:
    if (seconds := moment - time.monotonic()) > 0:
        await asyncio.sleep(seconds)
