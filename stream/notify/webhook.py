"""A webhook, such as Slack's: a message for each record, or one summary when there are many."""

import json
import math
import time
from collections.abc import Callable
from typing import Any

from pydantic import SecretStr

from stream.engine.incidents.record import Incident
from stream.messages import encode
from stream.notify.docket import Case, Docket
from stream.notify.http import Client, DeliveryError
from stream.notify.wording import Wording

FEW = 5
"""Up to this many incidents get messages of their own."""
LULL, STORM_LULL = 2.0, 10.0
"""Seconds without a further incident before a few are sent, and before many are."""
LONGEST_GATHERING = 90.0
"""Seconds after which they are sent even if more keep coming."""
SPACING = 1.0
"""Seconds between messages. Slack takes about one a second."""
MOST_RECORDS = 2000
"""How many records a summary carries beside its text."""
_REFUSALS_OF_CONTENT = (400, 413, 422)


class Webhook:
    name = "webhook"

    def __init__(
        self,
        address: SecretStr,
        client: Client,
        wording: Wording,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._address, self._client, self._wording, self._clock = address, client, wording, clock
        self._gathered = 0
        self._first_came = self._last_came = self._last_sent = -math.inf

    @staticmethod
    def owed(docket: Docket) -> list[Case]:
        return [case for case in docket.news() if case.closing or not case.told]

    async def tell(self, docket: Docket) -> bool:
        """Send at most one message."""
        cases, now = self.owed(docket), self._clock()
        if not self._has_gathered(len(cases), now) or now - self._last_sent < SPACING:
            return False
        if len(cases) > FEW:
            records = [(case, record) for case in cases for record in _untold(case)]
            message = self._summary(cases, [record for _, record in records])
        else:
            record = _untold(cases[0])[0]
            records, message = [(cases[0], record)], self._single(record)
        await self._post(message)
        for case, record in records:
            docket.told(case, record)
        self._last_sent = self._clock()
        # Whatever comes after a summary is a new gathering.
        self._gathered = 0 if len(cases) > FEW else len(self.owed(docket))
        return True

    def _has_gathered(self, count: int, now: float) -> bool:
        """Whether to send now. Series that fail together are found one by one, as each reports."""
        if count > self._gathered:
            self._first_came = self._first_came if self._gathered else now
            self._last_came = now
        self._gathered = count
        has_paused = now - self._last_came >= (STORM_LULL if count > FEW else LULL)
        return count > 0 and (has_paused or now - self._first_came >= LONGEST_GATHERING)

    def _single(self, record: Incident) -> dict[str, Any]:
        return {"text": self._wording.line(record), **self._fields(record)}

    def _summary(self, cases: list[Case], records: list[Incident]) -> dict[str, Any]:
        return {
            "text": self._wording.summary([case.latest for case in cases]),
            "link": self._wording.page,
            "count": len(records),
            "incidents": list(map(self._fields, records[:MOST_RECORDS])),
        }

    def _fields(self, record: Incident) -> dict[str, Any]:
        return {**json.loads(encode.incident(record)), "link": self._wording.link(record)}

    async def _post(self, message: dict[str, Any]) -> None:
        address = self._address.get_secret_value()
        try:
            await self._client.post(address, message)
        except DeliveryError as error:
            if error.status not in _REFUSALS_OF_CONTENT:
                raise
            # Some chats refuse a large message, or fields that they do not know.
            await self._client.post(address, {"text": message["text"]})


def _untold(case: Case) -> list[Incident]:
    opening = [] if case.told else [case.opening]
    return [*opening, case.closing] if case.closing else opening
