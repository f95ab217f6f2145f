"""What the group gives a worker to do, and how that goes through the lifecycle."""

import asyncio
import contextlib
import logging
import random
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from stream.kafka.errors import TransientError
from stream.kafka.worker import lifecycle
from stream.kafka.worker.lifecycle import Order, Phase
from stream.kafka.worker.monitor import Gauges

log = logging.getLogger(__name__)

T = TypeVar("T")

FIRST_WAIT, LONGEST_WAIT = 1.5, 5.0
"""Seconds before another recovery. The first outlasts a heartbeat."""
_JITTER = 1.3
"""A wait is stretched by up to this, so that two workers do not fence each other in step."""


class Duty(ABC):
    """Each has its own thread, so a slow model holds up neither the event loop nor the others."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.phase = Phase.RECOVERING
        self.computing_since: float | None = None
        """When its thread began the work that it is at."""
        self.gauges: list[Gauges] = []
        """The gauges of each partition that it reads."""
        self.loaded = asyncio.Event()
        """Set once its series count towards the limit, or a first try at that has failed."""
        self._order = Order.WORK
        self._ordered = asyncio.Event()
        self._failures = 0
        self._clients = contextlib.AsyncExitStack()
        self._thread = ThreadPoolExecutor(1, thread_name_prefix=name)

    @property
    def matched(self) -> set[int]:
        """The numbers of the rules, from 0, that its series have come under."""
        return set()

    def tell(self, order: Order) -> None:
        self._order = order
        self._ordered.set()

    async def live(self) -> None:
        """Go through the lifecycle. Cancel this to close it at once."""
        phases = {
            Phase.RECOVERING: self._recover,
            Phase.RUNNING: self._run,
            Phase.SAVING: self._save,
            Phase.PARKED: self._ordered.wait,
            Phase.WAITING: self._wait,
        }
        try:
            while self.phase is not Phase.CLOSED:
                self._ordered.clear()
                try:
                    await phases[self.phase]()
                    self.phase = lifecycle.after(self.phase, self._order, failed=False)
                except TransientError as error:
                    log.warning("%s; %s goes back to its last commit", error, self.name)
                    self._failures += 1
                    self.phase = lifecycle.after(self.phase, self._order, failed=True)
        finally:
            self.phase = Phase.CLOSED
            self.loaded.set()
            self._thread.shutdown(wait=False)
            self._close()
            await self._clients.aclose()

    @abstractmethod
    async def _recover(self) -> None: ...

    @abstractmethod
    async def _run(self) -> None: ...

    @abstractmethod
    async def _save(self) -> None: ...

    @abstractmethod
    def _close(self) -> None:
        """Let go of the state."""

    async def _wait(self) -> None:
        self.loaded.set()
        await self._clients.aclose()
        seconds = min(FIRST_WAIT * self._failures, LONGEST_WAIT) * random.uniform(1, _JITTER)
        await asyncio.sleep(seconds)

    async def _compute(self, function: Callable[..., T], *arguments: Any) -> T:
        self.computing_since = time.monotonic()
        try:
            loop = asyncio.get_running_loop()
            return await loop.run_in_executor(self._thread, function, *arguments)
        finally:
            self.computing_since = None
