"""One receiver's deliveries, tried until they succeed. No receiver waits for another."""

import logging
from typing import Protocol

from stream.notify.docket import Case, Docket
from stream.notify.http import DeliveryError

log = logging.getLogger(__name__)

FIRST_WAIT, LONGEST_WAIT = 1.0, 30.0
"""Seconds before another try, which double from the first to the longest."""
REMINDER = 300.0
"""Seconds between the log's lines about one outage."""


class Receiver(Protocol):
    name: str
    """For the log, the metrics and the bookmark's key. It holds no secret."""

    def owed(self, docket: Docket) -> list[Case]:
        """The incidents that wait to be sent."""

    async def tell(self, docket: Docket) -> bool:
        """Send what is due, enter it in the docket, and say whether there was any.

        Raises `DeliveryError`, and then what was not acknowledged is still owed.
        """


class Courier:
    def __init__(self, receiver: Receiver, docket: Docket) -> None:
        self.receiver, self.docket = receiver, docket
        self.fault: str | None = None
        """Why the last try failed, if it did."""
        self.failures = 0
        self.waiting = 0
        self._wait = FIRST_WAIT
        self._unreported = 0.0

    async def deliver(self) -> float:
        """Try once, and give the seconds to wait before the next try."""
        try:
            has_sent = await self.receiver.tell(self.docket)
        except DeliveryError as error:
            return self._failed(error)
        finally:
            self.waiting = len(self.receiver.owed(self.docket))
        if has_sent and self.fault:
            log.info("The %s takes messages again", self.receiver.name)
            self.fault, self._wait = None, FIRST_WAIT
        return 0.0

    def _failed(self, error: DeliveryError) -> float:
        fault = f"Cannot tell the {self.receiver.name}: {error}"
        wait = max(self._wait, error.retry_after)
        if fault != self.fault or self._unreported >= REMINDER:
            log.warning("%s. Nothing is dropped; the next try is in %.0f s", fault, wait)
            self._unreported = 0.0
        self.fault, self._wait = fault, min(2 * self._wait, LONGEST_WAIT)
        self.failures += 1
        self._unreported += wait
        return wait
