"""The life of a partition in a worker, as one table.

Invariants:

- A producer and the state that it serves begin and end together. RECOVERING fences first and reads
  the state second, and a failure in any phase drops both. Only `rescue` uses the state after that.
- Safety rests on fencing alone, never on the group: a worker that wrongly believes a partition to
  be its own either fails to commit, or has rebuilt all that the last owner committed.
- Only RUNNING publishes results, and at most one transaction is in flight.
- In PARKED every series is saved, so a new owner has nothing to re-read. If the group hands the
  partition back, work goes on with no recovery.
- A partition that the group gave to another worker is closed at once, in whatever phase.
"""

from enum import Enum, auto


class Phase(Enum):
    RECOVERING = auto()
    """Fence, load the snapshots, re-read the input that they lack."""
    RUNNING = auto()
    """Read, learn and commit, until the order changes."""
    SAVING = auto()
    """Snapshot every series that has changed."""
    PARKED = auto()
    """Keep the state, and wait for the order to change."""
    WAITING = auto()
    """Hold no client, and wait a while: long enough to hear that the group has moved on."""
    CLOSED = auto()


class Order(Enum):
    """What the worker wants of a partition."""

    WORK = auto()
    PAUSE = auto()
    """The group is sharing out the partitions anew."""
    STOP = auto()


RECOVERING, RUNNING, SAVING, PARKED, WAITING, CLOSED = Phase

# fmt: off
_NEXT = {
    # When this   the next depends on the order:
    # is done,    WORK        PAUSE    STOP
    RECOVERING:  (RUNNING,    SAVING,  SAVING),
    RUNNING:     (RUNNING,    SAVING,  SAVING),
    SAVING:      (RUNNING,    PARKED,  CLOSED),
    PARKED:      (RUNNING,    PARKED,  CLOSED),
    WAITING:     (RECOVERING, WAITING, CLOSED),
}
_AFTER_FAILURE = (WAITING,    WAITING, CLOSED)
# fmt: on


def after(phase: Phase, order: Order, failed: bool) -> Phase:
    row = _AFTER_FAILURE if failed else _NEXT[phase]
    return dict(zip(Order, row, strict=True))[order]
