"""The ways a command ends badly. Each is one sentence and an exit code, with no traceback."""

from collections.abc import Iterator
from contextlib import contextmanager


class CommandError(Exception):
    """The command failed while running."""

    exit_code = 1


class UsageError(CommandError):
    """The flags, the config or the input cannot be used."""

    exit_code = 2


@contextmanager
def as_usage_error(*kinds: type[Exception]) -> Iterator[None]:
    """End with code 2 on these errors, whose messages are already written for the user."""
    try:
        yield
    except kinds as error:
        raise UsageError(str(error)) from error


@contextmanager
def as_failure(*kinds: type[Exception]) -> Iterator[None]:
    """End with code 1 on these errors, whose messages are already written for the user."""
    try:
        yield
    except kinds as error:
        raise CommandError(str(error)) from error
