"""Ctrl-C and SIGTERM, for commands that must tidy up or finish what they hold."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

T = TypeVar("T")


@contextmanager
def handled_by(handler: Callable[[int, Any], Any]) -> Iterator[None]:
    """Send both signals here. Python delivers them to the main thread alone."""
    main = threading.current_thread() is threading.main_thread()
    signals = [signal.SIGINT, signal.SIGTERM] if main else []
    previous = [signal.signal(each, handler) for each in signals]
    try:
        yield
    finally:
        for each, old in zip(signals, previous, strict=True):
            signal.signal(each, old)


def until_interrupted(items: Iterator[T]) -> Iterator[T]:
    """End a live input on a signal, but never while the caller is at work on an item.

    A second signal is not held back, in case that work is stuck.
    """
    waiting = stopped = False

    def stop(*_: Any) -> None:
        nonlocal stopped
        at_once, stopped = waiting or stopped, True
        if at_once:
            raise KeyboardInterrupt

    with handled_by(stop):
        while True:
            try:
                waiting = True
                if stopped:
                    return
                item = next(items)
                waiting = False
            except (StopIteration, KeyboardInterrupt):
                return
            yield item
