"""The log on stderr: sentences for a person, or JSON Lines for a collector."""

import json
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime

from stream.cli.terminal import printable

_STANDARD_ATTRIBUTES = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message"}


class _Plain(logging.Formatter):
    def __init__(self, timed: bool) -> None:
        super().__init__()
        self._timed = timed

    def formatMessage(self, record: logging.LogRecord) -> str:
        time = f"{_time(record)} " if self._timed else ""
        level = f"{record.levelname.lower()}: " if record.levelno != logging.INFO else ""
        return time + level + printable(record.message)


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": _time(record),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        extra = {key: x for key, x in vars(record).items() if key not in _STANDARD_ATTRIBUTES}
        return json.dumps(extra | entry, default=str)


class _Stderr(logging.Handler):
    """Looks stderr up for each line, because a progress bar replaces it while it is drawn."""

    def emit(self, record: logging.LogRecord) -> None:
        # A reader of the log that has gone away must not stop the work.
        with suppress(OSError):
            print(self.format(record), file=sys.stderr, flush=True)


_handler = _Stderr()


@contextmanager
def to_stderr() -> Iterator[None]:
    """Show the log for the length of a command, plainly until `configure` says otherwise."""
    root, ours = logging.getLogger(), logging.getLogger("stream")
    level = ours.level
    configure("plain", "info", timed=False)
    root.addHandler(_handler)
    try:
        yield
    finally:
        root.removeHandler(_handler)
        ours.setLevel(level)


def configure(style: str, level: str, timed: bool) -> None:
    """Only our own level is lowered: a library's debug lines could hold a password."""
    _handler.setFormatter(_Json() if style == "json" else _Plain(timed))
    _handler.setLevel(level.upper())
    logging.getLogger("stream").setLevel(level.upper())


def _time(record: logging.LogRecord) -> str:
    moment = datetime.fromtimestamp(record.created, UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
