"""`stepahead notify`: incidents to Alertmanager or a webhook."""

import logging
from contextlib import ExitStack, suppress

from stream.cli import flags
from stream.cli.errors import UsageError, as_usage_error
from stream.cli.interrupts import handled_by
from stream.cli.settings.command import command
from stream.cli.settings.config import Config
from stream.cli.settings.flag import Flag, Group

log = logging.getLogger(__name__)

NOTIFY = Group(
    "Notify",
    Flag(
        "alertmanager",
        "URL",
        "An Alertmanager to send alerts to. Repeat it for each of a cluster.",
        repeatable=True,
        separator=",",
    ),
    Flag("webhook", "", "The address of a webhook, such as Slack's.", secret=True),
    Flag("webhook_file", "PATH", "A file with a webhook's address; or set `STEPAHEAD_WEBHOOK`."),
    Flag("dashboard_url", "URL", "The dashboard that messages link to.", "http://localhost:8050"),
    Flag("max_age", "DURATION", "An older incident is sent only if it is still open.", "1h"),
    Flag("probe_port", "PORT", "Serve `/metrics`, `/healthz` and `/readyz` on this port."),
    Flag("probe_host", "HOST", "The address to serve them on.", "127.0.0.1"),
)


@command(NOTIFY, flags.BROKERS, flags.TOPICS.only("output", "group"), flags.SECURITY, service=True)
def notify(config: Config) -> None:
    """Send the incidents of `--output` to Alertmanager, to a webhook such as Slack's, or to both.

    Each is sent at least once, through restarts and outages. Those that ended long ago, as in a
    backfill, are not sent.
    """
    import asyncio

    from stream.kafka.errors import SetupError
    from stream.kafka.options import WorkerOptions
    from stream.kafka.worker import probes
    from stream.notify.notifier import Notifier
    from stream.notify.options import NotifyOptions

    options = config.part(NotifyOptions)
    # The worker's rules for the names apply, but for the one against its input.
    notifier = Notifier(config.connection, config.part(WorkerOptions, input="-"), options)

    async def run() -> None:
        task, loop = asyncio.create_task(notifier.run()), asyncio.get_running_loop()
        with (
            handled_by(lambda *_: loop.call_soon_threadsafe(task.cancel)),
            suppress(asyncio.CancelledError),
        ):
            await task

    with as_usage_error(SetupError), ExitStack() as stack:
        if options.probe_port is not None:
            checks = notifier.registry, notifier.liveness, notifier.readiness
            try:
                serving = probes.serving(options.probe_host, options.probe_port, *checks)
                port = stack.enter_context(serving)
            except SetupError as error:
                raise UsageError(str(error).replace("--metrics-", "--probe-")) from None
            log.info("Serving /metrics, /healthz and /readyz on port %d", port)
        asyncio.run(run())
