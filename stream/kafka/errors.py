"""What can go wrong with Kafka. Each message is one sentence, with the remedy if there is one."""


class BrokerError(Exception):
    """Work with the cluster failed."""


class TransientError(BrokerError):
    """A time-out, a lost connection or a fenced producer: starting over may succeed."""


class SetupError(BrokerError):
    """The settings, the credentials or the topics are wrong, and trying again cannot help."""


class StateError(BrokerError):
    """Stored state cannot be used, and going on would overwrite it."""
