"""`stepahead reset`: make a group forget series."""

import logging
from typing import Annotated

import typer

from stream.cli import flags
from stream.cli.errors import UsageError, as_failure, as_usage_error
from stream.cli.settings.command import command
from stream.cli.settings.config import Config

log = logging.getLogger(__name__)


@command(flags.BROKERS, flags.TOPICS.only("input", "group"), flags.WRITING, flags.SECURITY)
def reset(
    config: Config,
    series: Annotated[
        list[str] | None, typer.Argument(metavar="SERIES", help="The series to forget.")
    ] = None,
    everything: Annotated[bool, typer.Option("--all", help="Forget every series.")] = False,
    start: Annotated[
        str | None,
        typer.Option(
            metavar="WHEN",
            help="With `--all`, also move the group to earliest, latest or a time. "
            "Input that is read again gets its results again.",
        ),
    ] = None,
) -> None:
    """Make a group's workers forget some series, or all. Each starts afresh at its next reading.

    The group keeps its place in the input, so no result is lost or repeated. Workers may
    be running.
    """
    import asyncio

    from stream.kafka.errors import BrokerError, SetupError
    from stream.kafka.options import WorkerOptions, parse_start
    from stream.kafka.reset import Reset

    if bool(series) == everything:
        raise UsageError("name the series to forget, or else pass --all")
    if start and not everything:
        raise UsageError("--start moves the whole group, so it needs --all")
    with as_usage_error(ValueError):
        moved_to = parse_start(start) if start else None
    # Nothing is written to the output, so its name must not stand in the way of an input.
    options, named = config.part(WorkerOptions, output="-"), set(series or ())
    with as_failure(BrokerError), as_usage_error(SetupError):
        found = asyncio.run(Reset(config.connection, options, named or None, moved_to).run())
    if found or everything:
        log.info("The group %s has forgotten %d series", options.group, len(found))
    if unknown := sorted(named - found):
        names = ", ".join(map(repr, unknown))
        raise UsageError(f"the group {options.group} has no series {names}; check the spelling")
