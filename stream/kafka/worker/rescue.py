"""When the state topic or the input is deleted, a worker's memory may be all there is.

A partition that has failed therefore keeps its state until it has fenced and seen its topics. If
they are the same ones, it drops the state and recovers as ever. If not, it first commits what it
had in hand and saves every series, so that the recovery has nothing to miss or to read again.
"""

from collections import defaultdict
from dataclasses import dataclass, field, replace

from stream.kafka.client.topics import open_topics
from stream.kafka.worker import stored
from stream.kafka.worker.context import Context
from stream.kafka.worker.parcel import Parcel
from stream.kafka.worker.processor import Processor
from stream.kafka.worker.recovery import read_state
from stream.kafka.worker.routes import Route


@dataclass
class Holding:
    """A partition's state in memory, and how far it is ahead of the topics of `route`."""

    route: Route
    processor: Processor
    committed: int
    unconfirmed: list[Parcel] = field(default_factory=list)
    """Made and not known to be committed, oldest first. Only the first can have been tried."""

    async def prepare_rescue(self, context: Context, route: Route, partition: int) -> bool:
        """Say whether it is needed. If so, commit `unconfirmed` and then save what is unsaved."""
        has_lost_state = route.state.id != self.route.state.id
        if has_lost_state:
            async with open_topics(context.connection) as topics:
                offsets = await topics.committed(context.options.group, [route.source])
            reached = offsets.get((route.source.name, partition), -1)
        elif route.source.id != self.route.source.id:
            keys = stored.PROGRESS, stored.ORIGIN
            head = stored.Contents(
                await read_state(context.connection, route.state.name, partition, keys)
            )
            if not (progress := head.progress()) or head.origin() != self.processor.ledger.origin:
                return False  # A reset or another worker has dealt with it.
            reached = progress.next
        else:
            return False
        if reached > self.processor.ledger.position:
            return False
        self._keep_unsent(route, reached)
        self.processor.reroute(route)
        if has_lost_state:
            self.processor.unsave()
            self.unconfirmed.append(self.processor.announce(context.recipe))
        return True

    def _keep_unsent(self, route: Route, reached: int) -> None:
        if self.unconfirmed and self.committed < self.unconfirmed[0].offset <= reached:
            self.committed = self.unconfirmed.pop(0).offset
        topics = {topic.name: topic for topic in route.written}
        for index, parcel in enumerate(self.unconfirmed):
            moved = {topics[t.name]: each for t, each in parcel.batches.items() if t.name in topics}
            self.unconfirmed[index] = replace(parcel, batches=defaultdict(list, moved))
