"""A worker's place in its consumer group. The group shares out partitions, and reads nothing."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from typing import Any

from aiokafka import ConsumerRebalanceListener, errors
from aiokafka.coordinator.assignors.roundrobin import RoundRobinPartitionAssignor

from stream.kafka.client import clients
from stream.kafka.client.connection import Connection
from stream.kafka.errors import SetupError, TransientError
from stream.kafka.options import WorkerOptions

log = logging.getLogger(__name__)

HAND_OVER_SECONDS = 10.0
"""How long the group is kept waiting while a worker saves its series."""
METADATA_SECONDS = 30.0
"""How soon new partitions are noticed."""
_REBALANCE_SECONDS = 30
_ABANDON_SECONDS = 45.0
"""A consumer that has heard nothing for this long may hang on an address that is no more."""
_RETRY_SECONDS = 2.0

Assignment = set[tuple[str, int]]


class _Rekeying(RoundRobinPartitionAssignor):  # type: ignore[misc]
    """Under its own name, so that Kafka keeps workers with and without `--rekey` apart.

    Together, they would forecast every reading twice.
    """

    name = "roundrobin-rekey"


class Membership(ConsumerRebalanceListener):  # type: ignore[misc]
    """aiokafka swallows a listener's errors and sends no heartbeat during `assigned`.

    So `assigned` only gives orders, and the partitions recover in tasks of their own.
    """

    def __init__(
        self,
        connection: Connection,
        options: WorkerOptions,
        revoked: Callable[[], Awaitable[None]],
        assigned: Callable[[Assignment], None],
    ) -> None:
        self._connection = connection
        self._options = options
        self._revoked = revoked
        self._assigned = assigned
        self._consumer: Any = None
        self._is_member = False

    @property
    def is_in_touch(self) -> bool:
        """Whether the group's coordinator is known. A lost connection shows here at once."""
        coordinator = getattr(self._consumer, "_coordinator", None)
        return coordinator is not None and coordinator.coordinator_id is not None

    async def keep(self) -> None:
        """Stay in the group until cancelled."""
        said = None
        while True:
            try:
                await self._join()
            except TransientError as error:
                if self._is_member or str(error) != said:
                    log.warning("%s; joining again", said := str(error))
                await self.on_partitions_revoked()
                await asyncio.sleep(_RETRY_SECONDS)

    async def on_partitions_revoked(self, *_: object) -> None:
        self._is_member = False
        await self._revoked()

    def on_partitions_assigned(self, assigned: set[Any]) -> None:
        self._is_member = True
        self._consumer.pause(*assigned)
        self._assigned({(each.topic, each.partition) for each in assigned})

    async def _join(self) -> None:
        session_ms = self._options.session_timeout.typical // 1000
        async with clients.consumer(
            self._connection,
            group_id=self._options.group,
            partition_assignment_strategy=[
                _Rekeying if self._options.rekey else RoundRobinPartitionAssignor
            ],
            session_timeout_ms=session_ms,
            heartbeat_interval_ms=min(1000, session_ms // 4),
            rebalance_timeout_ms=_REBALANCE_SECONDS * 1000,
            request_timeout_ms=(_REBALANCE_SECONDS + 5) * 1000,
            metadata_max_age_ms=METADATA_SECONDS * 1000,
        ) as self._consumer:
            self._consumer.subscribe(self._options.subscribed, listener=self)
            began = time.monotonic()
            try:
                while True:
                    # Polling is how aiokafka learns that we live, and how it reports errors.
                    await self._consumer.getmany(timeout_ms=1000)
                    heard = max(began, self._consumer._client.coordinated)
                    await self._mind(time.monotonic() - heard, session_ms / 1000)
            except errors.InconsistentGroupProtocolError as error:
                raise SetupError(
                    f"The group {self._options.group} has members of another kind; give all its "
                    "workers --rekey or none, stopping the others first, or change --group"
                ) from error
            except errors.KafkaError as error:
                raise clients.explain(error, f"join the group {self._options.group}") from error

    async def _mind(self, silence: float, session: float) -> None:
        """aiokafka keeps its partitions while it hears nothing, and the group gives them away."""
        if silence > max(_ABANDON_SECONDS, session):
            raise TransientError(f"The group {self._options.group} does not answer")
        if silence > session and self._is_member:
            log.warning("The group %s does not answer, so work pauses", self._options.group)
            self._consumer._coordinator.request_rejoin()
            await self.on_partitions_revoked()
