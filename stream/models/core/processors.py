"""What threads need to work side by side: processors of their own, and a shared counter."""

# mypy: allow-untyped-decorators
import contextlib
import ctypes
import os
from collections.abc import Iterator, Sequence
from threading import Thread
from typing import Any

from numba import types
from numba.extending import intrinsic


@contextlib.contextmanager
def kept_elsewhere(threads: Sequence[Thread]) -> Iterator[None]:
    """Keep some threads off the caller's processor for a while, on systems that allow it.

    Linux often wakes a thread where its waker runs, and short work is over before it moves either.
    """
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    allowed = os.sched_getaffinity(0)
    _confine(threads, allowed - {ctypes.pythonapi.sched_getcpu()})
    try:
        yield
    finally:
        _confine(threads, allowed)


def _confine(threads: Sequence[Thread], processors: set[int]) -> None:
    # It is refused if there is no other processor, and in some sandboxes.
    with contextlib.suppress(OSError):
        for thread in threads:
            if thread.native_id:
                os.sched_setaffinity(thread.native_id, processors)


@intrinsic
def add_atomically(_: Any, counter: Any, amount: Any) -> Any:
    """In compiled code, add to the first entry of an array, and return what it was."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        entry = context.make_array(counter)(context, builder, args[0]).data
        return builder.atomic_rmw("add", entry, args[1], "monotonic")

    return types.int64(counter, types.int64), emit
