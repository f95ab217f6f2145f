"""Rebuilding a partition's state, exactly as it was at its last commit."""

import asyncio
import contextlib
import shlex
from collections.abc import Awaitable, Callable, Collection
from dataclasses import dataclass, replace
from typing import Any

from stream.kafka.client import clients
from stream.kafka.client.connection import Connection
from stream.kafka.client.reader import POLL_SECONDS, OutOfRangeError, Reader, Records, open_reader
from stream.kafka.client.topics import open_topics
from stream.kafka.errors import StateError, TransientError
from stream.kafka.worker import stored
from stream.kafka.worker.context import Context
from stream.kafka.worker.processor import Processor
from stream.kafka.worker.recipe import Recipe
from stream.kafka.worker.routes import Route
from stream.kafka.worker.stored import Contents, Origin, Progress, UnreadableError
from stream.kafka.worker.transactions import Writer


@dataclass(frozen=True)
class Recovery:
    """One attempt. Its `writer` has already fenced the last owner, so the state stands still."""

    context: Context
    route: Route
    partition: int
    reader: Reader
    writer: Writer
    compute: Callable[..., Awaitable[Any]]
    loaded: asyncio.Event

    async def run(self) -> Processor:
        try:
            return await self._run()
        except UnreadableError as error:
            raise StateError(self._advice(error)) from error

    async def _run(self) -> Processor:
        recipe, contents = self.context.recipe, await self._contents()
        progress, origin = await self._place(contents)
        if progress.reread < progress.next and (former := await self._former_recipe(contents)):
            # Finish as the last worker would have on a clean stop, and only then change over.
            await self._save(await self._rebuild(former, contents, progress, origin))
            contents, progress = await self._contents(), Progress(progress.next, progress.next)
        processor = await self._rebuild(recipe, contents, progress, origin)
        parcel = await self.compute(processor.announce, recipe)
        await self.writer.commit(parcel.batches, parcel.offset)
        self.context.monitor.count(self.reader.name, parcel)
        self.reader.seek(progress.next)
        return processor

    async def _contents(self) -> Contents:
        state = self.route.state.name
        return Contents(await read_state(self.context.connection, state, self.partition))

    async def _place(self, contents: Contents) -> tuple[Progress, Origin]:
        """Where to go on from, and in which topic."""
        progress, origin, source = contents.progress(), contents.origin(), self.route.source
        if progress is None:
            return await self._first_start()
        if not (origin.topic and source.id) or origin.topic == source.id:
            return progress, replace(origin, topic=source.id)
        monitor, name = self.context.monitor, self.reader.name
        monitor.notice(
            "topic",
            f"{name} was deleted and made anew. Its series keep what they have learned, and go on "
            f"with its first record. Whatever the old one had from offset {progress.next} is lost",
        )
        if progress.reread < progress.next:
            monitor.lost("reread", name, progress.reread, progress.next, deleted=True)
        return Progress(0, 0), Origin(source.id, origin.base + progress.next, origin.width)

    async def _first_start(self) -> tuple[Progress, Origin]:
        """Begin at `--start`. The group's offsets are no guide: an error can look like none."""
        source, width = self.route.source, await self._width()
        start = self.context.options.start_of(source.name)
        if self.partition >= width:
            start, grown = "earliest", f"from {width} to" if width else "to"
            self.context.monitor.notice(
                "grown",
                f"{source.name} has grown {grown} {source.partitions} partitions, and "
                f"{self.reader.name} is read from its start. A series that its producer now sends "
                "there starts afresh; to avoid that, keep the count fixed",
            )
        if await self._has_offset():
            self.context.monitor.notice(
                "topic",
                f"The group has read {self.reader.name} before, but {self.route.state.name} has "
                "no record of that, so it was deleted or made anew. The series start afresh",
            )
        offset = await self.reader.locate(start)
        return Progress(offset, offset), Origin(source.id, 0, width)

    async def _width(self) -> int:
        """How many partitions the input had when the group began. The first one's state says."""
        if self.partition:
            keys, state = (stored.PROGRESS, stored.ORIGIN), self.route.state.name
            first = Contents(await read_state(self.context.connection, state, 0, keys))
            if first.progress():
                return first.origin().width
        return self.route.source.partitions

    async def _has_offset(self) -> bool:
        source = self.route.source
        with contextlib.suppress(TransientError):
            async with open_topics(self.context.connection) as topics:
                offsets = await topics.committed(self.context.options.group, [source])
            return offsets.get((source.name, self.partition), -1) > 0
        return False

    async def _former_recipe(self, contents: Contents) -> Recipe | None:
        text, calendar, ours = contents.config(), contents.calendar(), self.context.recipe
        if text is None or (text, calendar) == (ours.text(), ours.calendar):
            return None
        try:
            former = Recipe.parse(text, calendar)
            await self.compute(former.engine)
            return former
        except ValueError:
            self.context.monitor.notice(
                "config",
                f"{self.reader.name} was last read with a config that this worker cannot use, so "
                "what its snapshots lack is learned with the new one",
            )
            return None

    async def _rebuild(
        self, recipe: Recipe, contents: Contents, progress: Progress, origin: Origin
    ) -> Processor:
        context = self.context
        shared = context.options, context.census, context.warm, context.registry
        processor: Processor = await self.compute(
            Processor, self.route, self.partition, recipe, *shared
        )
        for notice in await self.compute(processor.load, contents, progress, origin):
            context.monitor.notice(notice.kind, notice.message)
        context.census.enter(self.reader.name, processor.ledger.series)
        self.loaded.set()
        if not await self._reread(processor, progress):
            await self._save(processor)
        return processor

    async def _reread(self, processor: Processor, progress: Progress) -> bool:
        """Say whether all of that input was still there."""
        reader, whole = self.reader, True
        reader.seek(progress.reread)
        while reader.position < progress.next:
            try:
                fetched = await reader.fetch()
            except OutOfRangeError:
                start, first = reader.position, await _first_kept(self.context, reader)
                reader.seek(min(first, progress.next))
                self.context.monitor.lost("reread", reader.name, start, reader.position)
                whole = False
            else:
                if fetched:
                    await self.compute(self._reread_slice, processor, progress.next)
                elif await reader.written_end() < progress.next:
                    raise _rewound(self.context, reader, progress.next)
        return whole

    def _reread_slice(self, processor: Processor, until: int) -> None:
        until = min(until, processor.shelf.next_change(self.reader.position))
        processor.reread(self.reader.take(processor.limit, until))

    async def _save(self, processor: Processor) -> None:
        while True:
            parcel = await self.compute(processor.save, self.writer.budget.bytes)
            await self.writer.commit(parcel.batches, parcel.offset)
            if processor.ledger.is_saved:
                return

    def _advice(self, error: UnreadableError) -> str:
        subject = "The state" if error.series is None else f"The series {error.series!r}"
        where = f"{subject} in {self.route.state.name}[{self.partition}]"
        target = "--all --start latest" if error.series is None else shlex.quote(error.series)
        reset = reset_command(self.context, self.route.source.name, target)
        if error.newer:
            return (
                f"{where} is from a newer release ({error}) and was left as it is; "
                f"run that release, or give it up with `{reset}`"
            )
        return f"{where} is damaged ({error}) and was left as it is; give it up with `{reset}`"


async def read_state(
    connection: Connection, topic: str, partition: int, only: Collection[bytes] = ()
) -> dict[bytes, bytes]:
    """The last committed value of each key, or of `only` some."""
    latest: dict[bytes, bytes] = {}

    def absorb(records: Records) -> None:
        for key, value in zip(records.keys, records.values, strict=True):
            if value is None:
                latest.pop(key or b"", None)
            elif not only or key in only:
                latest[key or b""] = value

    async with open_reader(connection, topic, partition) as reader:
        reader.seek(await reader.locate("earliest"))
        # The committed end may still lie before a transaction whose marker is on its way.
        end, waited = await reader.written_end(), 0.0
        while reader.position < end:
            if await reader.fetch():
                absorb(reader.take())  # Too brief to be worth a thread.
                waited = 0.0
            elif (waited := waited + POLL_SECONDS) > clients.DEADLINE:
                raise TransientError(f"An open transaction holds up {reader.name}")
    return latest


async def skip_removed(context: Context, reader: Reader) -> None:
    """Move a reader that is out of range past the input that retention has removed unread."""
    first = await _first_kept(context, reader)
    context.monitor.lost("unread", reader.name, reader.position, first)
    reader.seek(first)


async def _first_kept(context: Context, reader: Reader) -> int:
    """Where to go on from a position that is out of range."""
    first = await reader.locate("earliest")
    if first <= reader.position:
        raise _rewound(context, reader, reader.position)
    return first


def _rewound(context: Context, reader: Reader, offset: int) -> StateError:
    reset = reset_command(context, reader.topic, "--all --start earliest")
    return StateError(
        f"{reader.name} ends before offset {offset}, which this group has reached, so the topic "
        f"was made anew or lost records; start over with `{reset}`"
    )


def reset_command(context: Context, source: str, target: str) -> str:
    options = context.options
    source = {options.rekeyed_topic(name): name for name in options.input}.get(source, source)
    group = shlex.quote(options.group)
    return f"stepahead reset --group {group} --input {source} {target}"
