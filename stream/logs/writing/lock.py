"""One process at a time on a file that is read, and later replaced."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

if sys.platform != "win32":
    import fcntl


_NAME_BYTES = 200
"""As much of a name as its latch repeats, so that the latch's own fits a file system."""


class LockedError(Exception):
    """Another process has the file."""


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Lock a hidden file beside `path`. The system lets go of it if the process is killed."""
    if sys.platform == "win32":
        yield
        return
    target = path.resolve()
    name = os.fsencode(target.name)[:_NAME_BYTES].decode(errors="ignore")
    latch = target.with_name(f".{name}.lock")
    while True:
        # Opened to read only, so that one left behind by another user's killed run serves too.
        descriptor = os.open(latch, os.O_RDONLY | os.O_CREAT, 0o644)
        try:
            _take(descriptor, path)
            # The last holder removes its latch as it leaves, perhaps after we opened it.
            if os.fstat(descriptor).st_nlink:
                try:
                    yield
                finally:
                    with suppress(OSError):
                        latch.unlink()
                return
        finally:
            os.close(descriptor)


def _take(descriptor: int, path: Path) -> None:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise LockedError(f"{path} is in use by another run; try again when it ends") from None
    except OSError:
        pass  # Some network file systems have no locks, and a run must still work there.
