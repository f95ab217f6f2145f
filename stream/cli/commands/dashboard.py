"""`stepahead dashboard`: the live page for an output topic."""

import logging
import signal
from contextlib import suppress

from stream.cli import flags
from stream.cli.errors import as_usage_error
from stream.cli.interrupts import handled_by
from stream.cli.settings.command import command
from stream.cli.settings.config import Config
from stream.cli.settings.flag import Flag, Group

log = logging.getLogger(__name__)

PAGE = Group(
    "Dashboard",
    Flag("port", "PORT", "The page's port; 0 takes a free one.", "8050"),
    Flag("host", "ADDRESS", "Where to listen. Beyond loopback it needs a token.", "127.0.0.1"),
    Flag("token", "", "The secret that viewers must present.", secret=True),
    Flag("token_file", "PATH", "A file that holds the viewers' token; or set `STEPAHEAD_TOKEN`."),
    Flag("allow_anonymous", None, "Serve beyond loopback with no token."),
    Flag(
        "allow_host",
        "NAME",
        "Accept this Host name, besides localhost, and no others. Repeatable.",
        repeatable=True,
        separator=",",
    ),
    Flag("history", "COUNT", "About how many past results to load at start.", "200000"),
    Flag("keep_series", "COUNT", "The most series to keep, counting each model.", "50000"),
    Flag("metrics_series", "COUNT", "The most series in `/metrics`, counting each model.", "1000"),
)


@command(flags.BROKERS, flags.TOPICS.only("output"), PAGE, flags.SECURITY, service=True)
def dashboard(config: Config) -> None:
    """Serve a live page of the forecasts on `--output`, with a JSON API and `/metrics`."""
    from stream.dashboard.options import DashboardOptions
    from stream.dashboard.server import Dashboard, ListenError
    from stream.kafka.errors import SetupError
    from stream.kafka.options import WorkerOptions

    options, connection = config.part(DashboardOptions), config.connection
    # The worker's rules for the name apply, but for the one against its input.
    topic = config.part(WorkerOptions, input="-").output
    with (
        as_usage_error(ListenError, SetupError),
        handled_by(signal.default_int_handler),
        suppress(KeyboardInterrupt),
        Dashboard(options, source=topic) as page,
    ):
        log.info("The dashboard is at %s", page.url)
        page.follow(connection, topic)
        page.wait()
