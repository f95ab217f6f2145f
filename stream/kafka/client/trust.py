"""Which servers' certificates are accepted."""

import ssl
from pathlib import Path

from stream.kafka.errors import SetupError


def trusting(authority: Path | None, flag: str) -> ssl.SSLContext:
    """A context that verifies servers by this authority, or else by the system's."""
    try:
        context = ssl.create_default_context(cafile=authority)
    except OSError as error:
        reason = cause(error, "it holds no PEM certificate")
        raise SetupError(f"Cannot use {authority} for {flag}: {reason}") from None
    # From 3.13 Python also holds certificates to the letter of RFC 5280, which a private
    # authority seldom meets. Kafka's own clients check the chain and the name, and so do we.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context


def cause(error: OSError, unusable: str) -> str:
    """Why a file of certificates or keys could not be loaded."""
    return unusable if isinstance(error, ssl.SSLError) else str(error.strerror).lower()
