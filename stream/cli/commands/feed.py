"""`stepahead feed`: a log, into Kafka."""

import logging

from stream.cli import flags
from stream.cli.errors import as_failure, as_usage_error
from stream.cli.flags.files import Files
from stream.cli.settings.command import command
from stream.cli.settings.config import Config
from stream.cli.settings.flag import Flag, Group

log = logging.getLogger(__name__)

FEED = Group(
    "Publishing",
    Flag("speed", "FACTOR", "Play at this multiple of real time. Default: all at once."),
    Flag("partitions", "COUNT", "The partitions of the topic, if it must be created.", "4"),
)


@command(
    flags.BROKERS,
    flags.TOPICS.only("input"),
    flags.WRITING,
    FEED,
    flags.FIELDS,
    flags.FEATURES.only("feature"),
    flags.TIME,
    flags.FILES,
    flags.SECURITY,
)
def feed(config: Config, files: Files) -> None:
    """Publish a file to `--input` as observations, keyed by series.

    The file is read as `replay` reads it, so a worker gives the results that `replay` would.
    """
    from stream.cli.reading import Reading
    from stream.cli.terminal import counted
    from stream.kafka.errors import BrokerError, SetupError
    from stream.kafka.feed import FeedOptions, open_feed

    options, connection = config.part(FeedOptions), config.connection
    source = files, config.fields, config.read_options, config.settings
    with (
        as_failure(BrokerError),
        as_usage_error(SetupError),
        Reading(*source, across_series=bool(options.speed), verb="read") as reading,
        open_feed(connection, options) as topic,
    ):
        for observations in reading.batches():
            topic.publish(observations)
    log.info("published %s to %s", counted(topic.published, "observation"), options.input)
