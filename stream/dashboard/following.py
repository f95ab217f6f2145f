"""Filling the store from a worker's topics."""

import asyncio
import logging
from collections.abc import Callable
from typing import Literal, NoReturn

import numpy as np

from stream.dashboard.casebook import Casebook
from stream.dashboard.records import read_rejection, read_results
from stream.dashboard.store import Source, Store
from stream.kafka.client.connection import Connection
from stream.kafka.client.reader import Records
from stream.kafka.errors import SetupError
from stream.kafka.subscription import WHOLE, State, Subscription
from stream.messages import incidents, status
from stream.messages.rejection import UnusableError

log = logging.getLogger(__name__)

_REJECTED_HISTORY = 10_000
_WAIT_SECONDS = 0.05
_RETRY_SECONDS = 60.0

_Standing = State | Literal["denied"]


async def follow(store: Store, connection: Connection, topic: str, history: int) -> None:
    store.source = Source(store.source.name or topic, "connecting")
    store.casebook.knowledge = "unknown"
    await asyncio.gather(
        _follow_results(store, connection, topic, history),
        _follow_incidents(store, connection, f"{topic}.incidents"),
        _follow_status(store, connection, f"{topic}.status"),
    )


async def _follow_results(store: Store, connection: Connection, topic: str, history: int) -> None:
    def receive(source: str, records: Records) -> None:
        (_add_results if source == topic else _add_rejections)(store, records)

    def report(state: State, detail: str) -> None:
        if state == "unreachable":
            log.warning("%s Trying again.", detail)
        elif state == "waiting":
            log.info("%s Waiting for it.", detail)
        elif store.source.state not in ("loading", "live"):
            log.info("Following %s", topic)
        store.source = Source(store.source.name, state, detail)

    topics = {topic: history, f"{topic}.rejected": min(history, _REJECTED_HISTORY)}
    await Subscription(connection, topics, receive, report).run()


async def _follow_incidents(store: Store, connection: Connection, topic: str) -> None:
    """The whole topic is read, since an incident of any age may still be open."""

    def receive(_: str, records: Records) -> None:
        for payload, milliseconds in zip(records.values, records.timestamps, strict=True):
            try:
                store.add_incident(incidents.decode(payload), milliseconds / 1000)
            except UnusableError:
                store.malformed += 1

    def report(state: _Standing, _: str) -> None:
        if state == "waiting":
            store.casebook = Casebook()  # If the topic was deleted, nothing will close its cases.
        elif state != "unreachable":
            store.casebook.knowledge = state

    await _follow_whole(store, connection, topic, receive, report)


async def _follow_status(store: Store, connection: Connection, topic: str) -> None:
    def receive(_: str, records: Records) -> None:
        for payload, milliseconds in zip(records.values, records.timestamps, strict=True):
            match status.read(payload):
                case status.Rules(rules):
                    store.bulletin.rules = rules
                case status.Warned() as warning:
                    store.bulletin.warn(warning, min(milliseconds / 1000, store.clock()))
                case _:
                    store.malformed += 1

    await _follow_whole(store, connection, topic, receive, lambda *_: None)


async def _follow_whole(
    store: Store,
    connection: Connection,
    topic: str,
    receive: Callable[[str, Records], None],
    report: Callable[[_Standing, str], None],
) -> NoReturn:
    """Follow a topic from its start, if we may: ACLs written for release 1.0 do not cover it.

    A fault that all topics share, such as a wrong password, is for the results to report.
    """
    while not store.source.is_connected:
        await asyncio.sleep(_WAIT_SECONDS)
    subscription = Subscription(connection, {topic: WHOLE}, receive, report)
    level = logging.WARNING
    while True:
        try:
            await subscription.run()
        except SetupError as error:
            log.log(level, "%s. Going on without that topic.", error)
            level = logging.DEBUG
            report("denied", str(error))
            await asyncio.sleep(_RETRY_SECONDS)


def _add_results(store: Store, records: Records) -> None:
    results, positions = read_results(records.values)
    store.malformed += len(records) - len(results)
    store.add(results, published=np.array(records.timestamps)[positions] / 1000)


def _add_rejections(store: Store, records: Records) -> None:
    for rejection in map(read_rejection, records.values):
        if rejection is None:
            store.malformed += 1
        else:
            store.reject(rejection)
