"""`stepahead demo`: sample data through the engine, a score table and the live page."""

import sys
from typing import Annotated

import typer

from stream.cli import flags
from stream.cli.commands.dashboard import PAGE
from stream.cli.settings.command import command
from stream.cli.settings.config import Config
from stream.cli.settings.flag import Flag, Group

_PAGE = PAGE.only("port", "host", "token", "token_file", "allow_anonymous")
_BROKERS = Group("Kafka", Flag("bootstrap", "HOST:PORT", "Send the samples through this cluster."))


@command(_PAGE, _BROKERS, flags.SECURITY)
def demo(
    config: Config,
    page: Annotated[
        bool | None,
        typer.Option(
            "--page/--no-page",
            show_default=False,
            help="Play the samples into the live page until Ctrl-C. Default: only in a terminal.",
            rich_help_panel=PAGE.title,
        ),
    ] = None,
) -> None:
    """Forecast sample data with several models, find its incidents, and watch on the live page.

    With `--bootstrap` the samples go through Kafka and a worker, on new topics of their own.
    """
    from stream.cli import first_run
    from stream.cli.commands.demo import samples, show
    from stream.dashboard.options import DashboardOptions
    from stream.engine.engine import Engine

    options = config.part(DashboardOptions)
    chosen = samples.samples()
    observations, settings = samples.observations(chosen), samples.settings(chosen)
    first_run.compile_side_by_side(settings)
    if "bootstrap" in config:
        from stream.cli.commands.demo.round_trip import through_kafka

        outcome = through_kafka(config.connection, observations, settings)
    else:
        outcome = Engine(settings).process(observations)
    show.summary(chosen, outcome, settings)
    if sys.stdout.isatty() if page is None else page:
        show.live_page(outcome, settings, options, any_port="port" not in config)
