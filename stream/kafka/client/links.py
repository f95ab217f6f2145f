"""What every aiokafka client is built on, mended: its connections, and its way to the brokers."""

import asyncio
import contextlib
import time
from types import MappingProxyType
from typing import Any

import aiokafka.conn
from aiokafka import AIOKafkaClient, errors
from aiokafka.client import ConnectionGroup

from stream.kafka.client import quotas

_PRODUCE, _FETCH = 0, 1
_BYTE_QUOTAS = {_PRODUCE: quotas.WRITING, _FETCH: quotas.READING}


class Link(aiokafka.conn.AIOKafkaConnection):  # type: ignore[misc]
    """A connection that leaves no socket behind."""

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

    async def released(self) -> None:
        await _sleep_until(self.held_until)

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
