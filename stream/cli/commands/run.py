"""`stepahead run`: the worker."""

import contextlib
import functools
import gc
import logging
import signal
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from stream.cli import flags
from stream.cli.errors import as_failure, as_usage_error
from stream.cli.flags.files import path
from stream.cli.interrupts import handled_by
from stream.cli.settings.command import command
from stream.cli.settings.config import Config
from stream.cli.settings.flag import Flag, Group

if TYPE_CHECKING:
    from stream.kafka.worker.worker import Worker

log = logging.getLogger(__name__)

_SECONDS_OF_A_TURN = 0.0005
_OBJECTS_BETWEEN_COLLECTIONS = 200_000
_LARGE_BLOCK = 16 * 2**20

WORKER = Group(
    "Worker",
    Flag("start", "WHEN", "Where a new group starts: earliest, latest or a time.", "earliest"),
    Flag("exit_at_end", None, "Stop when the group has caught up with the input as it is now."),
    Flag("rekey", None, "For an input whose series are spread over partitions: merge it first."),
    Flag("rekey_wait", "DURATION", "How long that merge waits for earlier readings.", "1s"),
    Flag("max_series", "COUNT", "New series past this many are rejected.", "1000000"),
    Flag("expire_after", "DURATION", "Forget a series that has been silent for this long."),
    Flag(
        "silent_after",
        "DURATION",
        "The least wait before a series is called silent. Default: three steps.",
    ),
    Flag("snapshot_interval", "DURATION", "How soon a changed series is saved.", "1m"),
    Flag("session_timeout", "DURATION", "How long until a dead worker is replaced.", "10s"),
    Flag("metrics_port", "PORT", "Serve `/metrics`, `/healthz` and `/readyz` on this port."),
    Flag("metrics_host", "HOST", "The address to serve them on.", "127.0.0.1"),
)


@command(
    flags.BROKERS,
    flags.TOPICS,
    flags.WRITING,
    flags.FIELDS,
    flags.MODELS,
    flags.INCIDENTS,
    flags.TIME,
    flags.FEATURES,
    WORKER,
    flags.SECURITY,
    flags.REGISTRY,
    service=True,
)
def run(
    config: Config,
    state: Annotated[
        Path | None,
        path(
            "A file from `replay --state`. Series that are new to the group start from it.", WORKER
        ),
    ] = None,
) -> None:
    """Forecast live: consume observations from Kafka and publish results, exactly once.

    Incidents go to `OUTPUT.incidents`, alarms are copied to `OUTPUT.anomalies`, and unusable input
    goes to `OUTPUT.rejected`. Workers with the same `--group` share the partitions. Ctrl-C or
    SIGTERM stops a worker cleanly.
    """
    import asyncio

    from stream.cli.first_run import compile_side_by_side
    from stream.kafka.errors import BrokerError, SetupError
    from stream.kafka.options import WorkerOptions
    from stream.kafka.registry.options import RegistryOptions
    from stream.kafka.worker.worker import Worker

    parts = config.connection, config.part(WorkerOptions), config.settings, config.fields
    warm, registry = _snapshots(state) if state else None, config.part(RegistryOptions)
    precompile = functools.partial(compile_side_by_side, config.settings)
    with as_failure(BrokerError), as_usage_error(SetupError), _tuned_interpreter():
        asyncio.run(_until_signalled(Worker(*parts, warm, registry, precompile)))


def _snapshots(path: Path) -> dict[str, bytes]:
    from stream.engine.snapshot import SnapshotError, series_of
    from stream.logs.writing import state

    with as_usage_error(state.StateError, SnapshotError):
        snapshots = {series_of(snapshot): snapshot for snapshot in state.load(path)}
    log.info("%s has the history of %d series", path, len(snapshots))
    return snapshots


async def _until_signalled(worker: "Worker") -> None:
    import asyncio

    loop = asyncio.get_running_loop()

    def stop(*_: object) -> None:
        # A second signal ends the process at once, which is as safe as any crash.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_DFL)
        loop.call_soon_threadsafe(worker.stop)

    with handled_by(stop):
        await worker.run()


@contextlib.contextmanager
def _tuned_interpreter() -> Iterator[None]:
    """Python's defaults suit a worker badly.

    The event loop would wait 5 ms for a partition's thread after every system call, and the
    collector would walk each slice's records many times over, though none is in a cycle.
    """
    interval, thresholds = sys.getswitchinterval(), gc.get_threshold()
    sys.setswitchinterval(_SECONDS_OF_A_TURN)
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    gc.freeze()  # The first collection would walk all that has been imported.
    # glibc hands each large block back to the system, and takes page faults for the next one,
    # until it has seen a larger one freed.
    bytes(_LARGE_BLOCK)
    try:
        yield
    finally:
        sys.setswitchinterval(interval)
        gc.set_threshold(*thresholds)
        gc.unfreeze()
