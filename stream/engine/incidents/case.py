"""An incident as compiled code holds it, and the persistence that it takes to open one."""

from typing import Final

from stream.engine.incidents.arithmetic import ones
from stream.engine.incidents.normal import Normal
from stream.models.core import State

SPIKE, SHIFT, DRIFT, STUCK, NOISE, STRANGE, MISSED, ABOVE, BELOW = range(9)
"""What an incident is about. The numbers are stored. Those up to `DRIFT` are departures."""
KINDS: Final = (
    *("spike", "shift", "drift", "stuck", "noise"),
    *("unusual", "unusual", "limit", "limit"),
)
BACK, NEW_NORMAL, OVERTAKEN = range(1, 4)
"""How one ends."""


class Persistence(State):
    """Which of the last readings were amiss."""

    needed: Final[int]
    window: Final[int]
    amiss: int = 0

    def add(self, is_amiss: bool) -> None:
        self.amiss = (self.amiss << 1 | is_amiss) & ((1 << self.window) - 1)

    def is_met(self) -> bool:
        return ones(self.amiss) >= self.needed


class Case(State):
    """The facts of the latest incident, which stand until the next one opens.

    A case opens or closes at most once in a reading, and `is_news` until that is reported.
    """

    is_open: bool = False
    is_news: bool = False
    cause: int = SPIKE
    is_critical: bool = False
    opened: int = 0
    since: int = 0
    value: float = 0.0
    expected: float = 0.0
    furthest: float = 0.0
    """How far the value went in the end, if the cause is a departure; else the first `value`."""
    detail: float = 0.0
    """A number for the summary, whose meaning depends on the cause."""
    eta: int = 0
    ending: int = 0
    ended: int = 0
    """When it seems to have ended."""

    def open(self, normal: Normal, cause: int, since: int, value: float, expected: float) -> None:
        self.is_open = self.is_news = True
        self.cause, self.opened, self.since = cause, normal.time, min(since, normal.time)
        self.value, self.furthest, self.expected = value, value, expected

    def close(self, ending: int, ended: int) -> None:
        if self.is_open:
            self.is_open, self.is_news, self.ending, self.ended = False, True, ending, ended
