"""The worker: it joins a group, and works on whichever partitions the group gives it."""

import asyncio
import contextlib
import functools
import logging
import time
from collections.abc import Callable, Coroutine, Iterator, Mapping
from typing import Any

from stream.engine.settings import Settings
from stream.kafka.client import clients, columns, quotas
from stream.kafka.client.connection import Connection
from stream.kafka.client.tokens import Tokens
from stream.kafka.errors import BrokerError
from stream.kafka.options import WorkerOptions
from stream.kafka.registry.client import Registry
from stream.kafka.registry.options import RegistryOptions
from stream.kafka.worker import membership, probes
from stream.kafka.worker.bulletin import Bulletin
from stream.kafka.worker.census import Census
from stream.kafka.worker.context import Context
from stream.kafka.worker.duty import Duty
from stream.kafka.worker.finish import FinishLine
from stream.kafka.worker.lifecycle import Order, Phase
from stream.kafka.worker.lookout import Lookout
from stream.kafka.worker.membership import Assignment, Membership
from stream.kafka.worker.monitor import Gauges, Monitor
from stream.kafka.worker.partition import Partition
from stream.kafka.worker.recipe import Recipe
from stream.kafka.worker.rekey.merger import Merger
from stream.kafka.worker.routes import Routes
from stream.messages.fields import Fields

log = logging.getLogger(__name__)

STOP_SECONDS = 18.0
"""How long a stop may spend on saving. What is left unsaved is re-read at the next start."""
STUCK_SECONDS = 30.0
"""How long the event loop may miss its tick."""
HUNG_SECONDS = 300.0
"""How long one slice may take to learn. It is cut to take a quarter of a second."""
STALLED_SECONDS = 60.0
"""How long input may wait with none of it committed."""
RULE_SECONDS = 60.0
"""How long a worker gives each rule to meet a series."""
CAUGHT_UP = 1000
"""With no more lag than this, a partition has met the series that it is likely to."""

_TICK_SECONDS, _TOKEN_SECONDS, _POLL_SECONDS = 1.0, 0.5, 0.02
_WRITING = (Phase.RUNNING, Phase.SAVING)


class Worker:
    """Forecasts from Kafka to Kafka, exactly once. `warm` gives new series their snapshots.

    `precompile` may compile the engine's code more quickly than the worker would by itself.
    """

    def __init__(
        self,
        connection: Connection,
        options: WorkerOptions,
        settings: Settings,
        fields: Fields,
        warm: Mapping[str, bytes] | None = None,
        registry: RegistryOptions | None = None,
        precompile: Callable[[], None] = lambda: None,
    ) -> None:
        self._precompile = precompile
        self._duties: dict[tuple[str, int], Duty] = {}
        self._bulletin = Bulletin(connection, options.status, settings)
        self.monitor = Monitor(
            lambda: [(duty.phase, each) for duty in self._held() for each in duty.gauges],
            lambda: self.readiness() is None,
            self._bulletin.post,
        )
        for topic in options.input:
            self.monitor.unkeyed.labels(topic)
        self.metrics_port: int | None = None
        self._options = options
        report = functools.partial(self.monitor.away, "registry")
        schemas = Registry.named(registry or RegistryOptions(), connection.tokens, report)
        self._context = Context(
            connection,
            options,
            Recipe(settings, fields, registry=schemas is not None),
            warm or {},
            Routes(connection, options, self.monitor.notice),
            Census(options.max_series),
            self.monitor,
            schemas,
        )
        self._membership = Membership(connection, options, self._pause, self._assign)
        self._lookout = Lookout(self._context, self._gauges)
        self._lives: dict[Duty, asyncio.Task[None]] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._stopping = asyncio.Event()
        self._asked_to_stop = asyncio.Event()
        self._failure: BaseException | None = None
        self._has_assignment = False
        self._ticked = time.monotonic()

    def stop(self) -> None:
        """Commit what is in hand, save every series and leave. Call it on the worker's loop."""
        self._asked_to_stop.set()
        self._stopping.set()

    async def run(self) -> None:
        """Work until stopped or, with `exit_at_end`, until the group has caught up."""
        with self._probes(), quotas.told_to(functools.partial(self._bulletin.post, "quota")):
            try:
                self._spawn(self._tick())
                self._spawn(self._take_part())
                await self._stopping.wait()
                await self._wind_down()
                if self._membership.is_in_touch:
                    await self._bulletin.flush()
            finally:
                for task in self._tasks:
                    task.cancel()
                await asyncio.gather(*self._tasks, return_exceptions=True)
        self.monitor.end_minute(early=True)
        if self._failure:
            raise self._failure
        self.monitor.sum_up()

    def liveness(self) -> str | None:
        """What is wrong that a restart could mend. An absent broker is not such a thing."""
        now = time.monotonic()
        if now - self._ticked > STUCK_SECONDS:
            return f"stuck for {now - self._ticked:.0f} s"
        for duty in self._held():
            spent = now - (duty.computing_since or now)
            if duty.phase is Phase.RUNNING and spent > HUNG_SECONDS:
                return f"{duty.name} has been learning one slice for {spent:.0f} s"
        return None

    def readiness(self) -> str | None:
        """Why input is not being turned into results, whoever's fault that is."""
        outage = next(filter(None, self.monitor.outages.values()), None)
        if fault := outage or self._unsettled() or self._lookout.fault:
            return fault
        if not self._membership.is_in_touch:
            return "out of touch with the group"
        stalled = [each for each in self._gauges() if each.stalled > STALLED_SECONDS]
        return ", ".join(map(_stall, stalled)) or None

    def _unsettled(self) -> str | None:
        if self._stopping.is_set():
            return "stopping"
        if not self._has_assignment:
            return "joining the group"
        idle = [duty for duty in self._held() if duty.phase is not Phase.RUNNING]
        return ", ".join(f"{duty.name} is {duty.phase.name.lower()}" for duty in idle) or None

    async def _take_part(self) -> None:
        context, options = self._context, self._options
        if tokens := context.connection.tokens:
            self._spawn(self._mind_tokens(tokens))
        await clients.reach(context.connection)
        sources = [route.input for route in await context.routes.prepare()]
        if options.exit_at_end:
            line = await FinishLine.draw(context.connection, options.group, sources)
            self._spawn(self._stop_at(line))
        await asyncio.to_thread(self._compile)
        inputs = ", ".join(options.input)
        log.info("Forecasting %s into %s, in the group %s", inputs, options.output, options.group)
        self._spawn(self._bulletin.keep())
        self._spawn(self._lookout.keep())
        self._spawn(self._mind_rules())
        await self._membership.keep()

    def _compile(self) -> None:
        self._precompile()
        self._context.recipe.engine().compile()
        columns.compile_ahead()

    async def _stop_at(self, line: FinishLine) -> None:
        def own() -> dict[tuple[str, int], int] | None:
            offsets = {(each.topic, each.partition): each.committed or 0 for each in self._gauges()}
            return None if self._unsettled() else offsets

        await line.crossed(own)
        if self._options.rekey:
            await (await line.beyond(self._context.routes)).crossed(own)
        self._warn_of_idle_rules()
        self._stopping.set()

    async def _mind_tokens(self, tokens: Tokens) -> None:
        """Keep one in hand, so that an outage shows before the next connection needs a token."""
        while True:
            with contextlib.suppress(BrokerError):
                await tokens.token()
            self.monitor.outages["token"] = tokens.fault
            await asyncio.sleep(_TOKEN_SECONDS)

    async def _mind_rules(self) -> None:
        while self._context.recipe.settings.rules and not self._options.exit_at_end:
            await asyncio.sleep(RULE_SECONDS)
            is_level = all(each.lag <= CAUGHT_UP for each in self._gauges())
            if is_level and self._warn_of_idle_rules():
                return

    def _warn_of_idle_rules(self) -> bool:
        """Only a worker with every partition can tell. Say whether this one could."""
        routes, rules = self._context.routes.known.values(), self._context.recipe.settings.rules
        matched = set().union(*(duty.matched for duty in self._held()))
        held = sum(isinstance(duty, Partition) for duty in self._held())
        has_all = held == sum(route.source.partitions for route in routes)
        if self._unsettled() or not (has_all and matched):
            return False
        for index, rule in enumerate(rules):
            if index not in matched:
                self.monitor.notice(
                    "rule",
                    f"Rule {index + 1}, for {rule.series!r}, has done nothing so far: it matches "
                    "no series, or only ones that an earlier rule takes",
                )
        return True

    async def _pause(self) -> None:
        self._has_assignment = False
        if not self._stopping.is_set():
            for duty in self._held():
                duty.tell(Order.PAUSE)
        await _until(
            lambda: all(duty.phase not in _WRITING for duty in self._held()),
            membership.HAND_OVER_SECONDS,
        )

    def _assign(self, assignment: Assignment) -> None:
        if self._stopping.is_set():
            return
        for key in self._duties.keys() - assignment:
            self._lives.pop(self._duties.pop(key)).cancel()
        for key in sorted(assignment - self._duties.keys()):
            if duty := self._duty(*key):
                self._duties[key], self._lives[duty] = duty, self._spawn(duty.live())
        for duty in self._held():
            duty.tell(Order.WORK)
        self._has_assignment = True
        names = ", ".join(f"{topic}[{number}]" for topic, number in sorted(assignment))
        log.info("The group gives this worker %s", names or "no partition, so it stands by")

    def _duty(self, topic: str, number: int) -> Duty | None:
        """A merge topic's first partition stands for the merger, and any others for nothing."""
        if topic in self._context.routes.known:
            return Partition(self._context, topic, number, self._all_loaded)
        [source] = [
            name for name in self._options.input if self._options.merge_topic(name) == topic
        ]
        return None if number else Merger(self._context, source)

    async def _all_loaded(self) -> None:
        """Wait for every partition's series, or the series limit would count too few."""
        for duty in self._held():
            await duty.loaded.wait()

    async def _wind_down(self) -> None:
        for duty, life in self._lives.items():
            duty.tell(Order.STOP)
            if duty.phase in (Phase.RECOVERING, Phase.WAITING):
                life.cancel()
        self._spawn(self._cut_short())
        if self._lives:
            await asyncio.wait(self._lives.values())

    async def _cut_short(self) -> None:
        """A backfill that ends by itself may take its time. A stop that was asked for may not."""
        await self._asked_to_stop.wait()
        await asyncio.sleep(STOP_SECONDS)
        log.warning("Not every series was saved in time; the next start re-reads the rest")
        for life in self._lives.values():
            life.cancel()

    async def _tick(self) -> None:
        while True:
            self._ticked = time.monotonic()
            self.monitor.end_minute()
            await asyncio.sleep(_TICK_SECONDS)

    def _held(self) -> list[Duty]:
        """A copy, since the probes ask from their own thread."""
        return list(self._duties.values())

    def _gauges(self) -> list[Gauges]:
        return [gauge for duty in self._held() for gauge in duty.gauges]

    def _spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        """Any task's failure stops the worker."""

        def ended(task: asyncio.Task[None]) -> None:
            self._tasks.discard(task)
            if not task.cancelled() and task.exception():
                self._failure = self._failure or task.exception()
                self.stop()

        task = asyncio.create_task(work)
        task.add_done_callback(ended)
        self._tasks.add(task)
        return task

    @contextlib.contextmanager
    def _probes(self) -> Iterator[None]:
        host, port = self._options.metrics_host, self._options.metrics_port
        if port is None:
            yield
            return
        checks = self.liveness, self.readiness
        with probes.serving(host, port, self.monitor.registry, *checks) as self.metrics_port:
            log.info("Metrics are at http://%s:%d/metrics", host, self.metrics_port)
            yield


def _stall(gauge: Gauges) -> str:
    name = f"{gauge.topic}[{gauge.partition}]"
    return f"{name} has stalled for {gauge.stalled:.0f} s, {gauge.lag} offsets behind"


async def _until(condition: Callable[[], bool], seconds: float) -> None:
    give_up = time.monotonic() + seconds
    while not condition() and time.monotonic() < give_up:
        await asyncio.sleep(_POLL_SECONDS)
