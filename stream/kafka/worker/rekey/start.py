"""Where a merger goes on from."""

from collections.abc import Sequence

from stream.kafka.client.reader import Reader
from stream.kafka.client.topics import Topics
from stream.kafka.errors import StateError, TransientError
from stream.kafka.worker.context import Context
from stream.kafka.worker.recovery import reset_command
from stream.kafka.worker.rekey.bookmark import Bookmark
from stream.kafka.worker.routes import Merging
from stream.kafka.worker.stored import UnreadableError


async def positions(
    context: Context, merging: Merging, topics: Topics, readers: Sequence[Reader]
) -> list[int]:
    """An offset for each partition of the input. The last merger must have been fenced."""
    name, reset = merging.input.name, reset_command(context, merging.input.name, "--all --start")
    try:
        bookmark = await Bookmark.read(context.connection, merging.bookmark)
    except UnreadableError as error:
        raise StateError(
            f"{merging.bookmark.name} cannot be read ({error}) and was left as it is; "
            f"run the release that wrote it, or give it up with `{reset} latest`"
        ) from error
    if bookmark is None:
        return await _first(context, merging, topics, readers)
    if bookmark.next is None:
        raise TransientError(f"A reset of {name} is under way, or else run `{reset} WHEN` again")
    if bookmark.topic not in (None, merging.input.id):
        context.monitor.notice(
            "topic",
            f"{name} was deleted and made anew. Its series keep what they have learned, and go on "
            "with its first record. Whatever the old one had that was not yet merged is lost",
        )
        return [0] * len(readers)
    added = [await reader.locate("earliest") for reader in readers[len(bookmark.next) :]]
    return [*bookmark.next, *added][: len(readers)]


async def _first(
    context: Context, merging: Merging, topics: Topics, readers: Sequence[Reader]
) -> list[int]:
    """A group that has run without `--rekey` has given results already, and gives none twice."""
    options, name = context.options, merging.input.name
    known = await topics.committed(options.group, [merging.input])
    offsets = [known.get((name, number), -1) for number in range(len(readers))]
    if max(offsets) >= 0:
        again = reset_command(context, name, "--all --start earliest")
        context.monitor.notice(
            "topic",
            f"The group has read {name} before, so merging begins where it had got to. To forecast "
            f"the earlier records again, run `{again}`",
        )
    return [
        offset if offset >= 0 else await reader.locate(options.start)
        for offset, reader in zip(offsets, readers, strict=True)
    ]
