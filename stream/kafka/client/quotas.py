"""The pauses that brokers have imposed on this process, and which quota each is for."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

log = logging.getLogger(__name__)

READING, WRITING, REQUESTS = "consumer_byte_rate", "producer_byte_rate", "request_percentage"
SECONDS = dict.fromkeys((READING, WRITING, REQUESTS), 0.0)
"""The pauses so far, summed over all connections."""

_WINDOW = 11.0
"""The seconds over which a broker measures a client, by default."""
_LONGEST_FOR_REQUESTS = 1.0
"""The quota on requests causes no longer pause than this."""
_REPEAT_SECONDS = 60.0

_heard = dict.fromkeys(SECONDS, -math.inf)
_said = dict.fromkeys(SECONDS, -math.inf)
_listeners: list[Callable[[str], None]] = []


def note(quota: str, pause: float) -> None:
    """Count a pause, given the quota that this kind of request is subject to.

    A broker does not say which quota it applied, and the one on requests covers every kind. So
    while that is in force, it is taken to be the cause of all short pauses.
    """
    now = time.monotonic()
    _heard[quota] = now
    if now - _heard[REQUESTS] < _WINDOW and pause <= _LONGEST_FOR_REQUESTS:
        quota = REQUESTS
    SECONDS[quota] += pause
    if now - _said[quota] >= _REPEAT_SECONDS:
        _said[quota] = now
        sentence = (
            f"Kafka is slowing this client down, by all signs under its quota {quota}. Nothing "
            "is lost; for more speed, raise that quota for the user or the client id stepahead"
        )
        log.warning("%s", sentence)
        for listener in _listeners:
            listener(sentence)


@contextmanager
def told_to(listener: Callable[[str], None]) -> Iterator[None]:
    """Pass on each sentence that is logged about a quota."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)
