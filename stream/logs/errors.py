"""Why a log cannot be read, and how a user's text stands in such a message."""

import shlex
from collections.abc import Mapping, Sequence


class LogError(Exception):
    """A log that cannot be read soundly. The message gives the place, the cause and the remedy."""


class EmptyLogError(LogError):
    """A file with no rows, which is no fault if other files of the log have some."""


def quoted(text: object, longest: int = 60) -> str:
    """A user's text as it stands in a message: in quotes, printable and short."""
    shown = _printable(str(text)[: longest + 1])
    return f'"{shown[:longest]}…"' if len(shown) > longest else f'"{shown}"'


def spelled(flags: Mapping[str, str | Sequence[str]]) -> str:
    """Flags as they are typed in a shell.

    >>> spelled({"time": "Date,Time", "series": ["shop", "item no"]})
    "--time Date,Time --series shop --series 'item no'"
    """
    lists = {flag: [given] if isinstance(given, str) else given for flag, given in flags.items()}
    words = ((flag, _printable(word)) for flag, given in lists.items() for word in given)
    return " ".join(f"--{flag} {shlex.quote(word)}" for flag, word in words)


def listed(texts: list[str], most: int = 12) -> str:
    """The first few texts, each in quotes, and a count of the rest."""
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(map(quoted, texts[:most])) + rest


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else "\ufffd" for c in text)
