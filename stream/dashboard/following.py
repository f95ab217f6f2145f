"""Filling the store from a worker's topics."""

import logging

import numpy as np

from stream.dashboard.records import read_rejection, read_results
from stream.dashboard.store import Source, Store
from stream.kafka.client.connection import Connection
from stream.kafka.client.reader import Records
from stream.kafka.subscription import State, Subscription

log = logging.getLogger(__name__)

_REJECTED_HISTORY = 10_000


async def follow(store: Store, connection: Connection, topic: str, history: int) -> None:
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

    store.source = Source(store.source.name or topic, "connecting")
    topics = {topic: history, f"{topic}.rejected": min(history, _REJECTED_HISTORY)}
    await Subscription(connection, topics, receive, report).run()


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
