"""The threads that share a batch."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from stream.models.core import IntVector, compiled
from stream.models.core.processors import add_atomically, kept_elsewhere


class Crew:
    """`size` threads, of which the caller's is one. A forked child starts threads of its own."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._hire()

    def run(self, work: Callable[[], None], threads: int) -> None:
        """Call `work` on up to so many threads at once.

        Each call must take tasks until none is left, so a thread that starts late is not needed.
        """
        if threads == 1:
            work()
            return
        if not all(helper.is_alive() for helper in self._helpers):
            self._hire()
        with kept_elsewhere(self._helpers):
            others = [self._pool.submit(work) for _ in range(1, threads)]
            work()
        for other in others:
            if not other.cancel():
                other.result()

    def _hire(self) -> None:
        helpers: list[threading.Thread] = []
        self._helpers = helpers
        self._pool = ThreadPoolExecutor(
            max(self.size - 1, 1),
            "stepahead-engine",
            initializer=lambda: helpers.append(threading.current_thread()),
        )


@compiled
def next_task(taken: IntVector, lot: int, task: int) -> int:
    """The task that a thread does after `task`, or first of all after -1.

    Threads take tasks in lots, and `taken[0]` counts those that any has taken.
    """
    return task + 1 if (task + 1) % lot else add_atomically(taken, lot)
