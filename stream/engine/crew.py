"""The threads that share a batch."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor


class Crew:
    """`size` threads, of which the caller's is one. A forked child starts threads of its own."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._hire()

    def run(self, work: Callable[[int], None], shares: int) -> None:
        """Call `work` with the number of each share, all at once."""
        if shares > 1 and not all(hand.is_alive() for hand in self._hands):
            self._hire()
        others = [self._pool.submit(work, share) for share in range(1, shares)]
        work(0)
        for other in others:
            other.result()

    def _hire(self) -> None:
        hands: list[threading.Thread] = []
        self._hands = hands
        self._pool = ThreadPoolExecutor(
            max(self.size - 1, 1),
            "stepahead-engine",
            initializer=lambda: hands.append(threading.current_thread()),
        )
