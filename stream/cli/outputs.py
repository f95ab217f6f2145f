"""Checks, before any work is done, that a command can write its files and will destroy none."""

import os
import signal
import stat
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from pathlib import Path

from stream.cli import interrupts
from stream.cli.errors import UsageError, as_usage_error
from stream.logs.writing.atomic import descriptor_of, is_stream
from stream.logs.writing.lock import LockedError, locked

_STDIN, _STDOUT = 0, 1


@contextmanager
def guarded(
    outputs: Mapping[str, Path | None], state: Path | None, inputs: Iterable[Path]
) -> Iterator[None]:
    """Check the outputs of a run over a log, and keep other runs from its state file."""
    check_outputs({**outputs, "--state": state}, inputs)
    if state and is_stream(state):
        raise UsageError(f"--state {state} is not an ordinary file, so it could not be read back")
    # As an exception, SIGTERM also removes the outputs that are half written.
    with (
        interrupts.handled_by(signal.default_int_handler),
        as_usage_error(LockedError),
        locked(state) if state else nullcontext(),
    ):
        yield


def check_outputs(outputs: Mapping[str, Path | None], inputs: Iterable[Path | None]) -> None:
    """Refuse an output, given by its flag, that is an input or another output by any name."""
    read = {_identity(_STDIN if str(path) == "-" else path) for path in inputs if path}
    written: dict[Hashable, str] = {}
    for flag, path in outputs.items():
        if path is None:
            continue
        _check_writable(flag, path)
        descriptor = descriptor_of(path)
        identity = _identity(path if descriptor is None else descriptor)
        if identity and identity in read:
            raise UsageError(f"{flag} {path} would overwrite an input; name another file")
        if (place := identity or descriptor) and written.setdefault(place, flag) != flag:
            raise UsageError(f"{written[place]} and {flag} both write to {path}; name another file")


def takes_stdout(*paths: Path | None) -> bool:
    """Whether one of these outputs is stdout, so that tables belong on stderr."""
    return any(descriptor_of(path) == _STDOUT for path in paths if path)


def _identity(file: Path | int) -> Hashable:
    """What all names of one file have in common. None for a device or a pipe: it keeps nothing."""
    try:
        status = file.stat() if isinstance(file, Path) else os.fstat(file)
    except OSError:
        return os.path.realpath(file) if isinstance(file, Path) else None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def _check_writable(flag: str, path: Path) -> None:
    try:
        obstacle = _obstacle(path)
    except OSError as error:
        obstacle = error.strerror
    if obstacle:
        raise UsageError(f"cannot write {flag} {path}: {obstacle}")


def _obstacle(path: Path) -> str | None:
    target = Path(os.path.realpath(path))
    if descriptor_of(path) is None and target.is_dir():
        return "it is a folder; name a file"
    if is_stream(path):
        return None
    if target.is_symlink():
        return "it is a link that leads back to itself"
    if not target.parent.is_dir():
        return f"there is no folder {target.parent}"
    if not os.access(target.parent, os.W_OK | os.X_OK):
        return f"the folder {target.parent} is read-only"
    return "it is read-only" if target.exists() and not os.access(target, os.W_OK) else None
