"""TLS: which servers' certificates are accepted, and which of ours is shown."""

import ssl
from pathlib import Path

from pydantic import SecretStr

from stream.kafka.errors import SetupError


def trusting(authority: Path | None, flag: str) -> ssl.SSLContext:
    """A context that verifies servers by this authority, or else by the system's."""
    try:
        context = ssl.create_default_context(cafile=authority)
    except OSError as error:
        reason = _cause(error, "it holds no PEM certificate")
        raise SetupError(f"Cannot use {authority} for {flag}: {reason}") from None
    # From 3.13 Python also holds certificates to the letter of RFC 5280, which a private
    # authority seldom meets. Kafka's own clients check the chain and the name, and so do we.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context


def identify(
    context: ssl.SSLContext, certificate: Path, key: Path | None, password: SecretStr | None
) -> None:
    """Show this certificate to servers. Without a `key`, its own file must hold one."""
    try:
        # Given no password at all, OpenSSL would ask the terminal for one.
        context.load_cert_chain(certificate, key, password.get_secret_value() if password else "")
    except OSError as error:
        reason = _cause(error, "they are no PEM pair, or the key's password is wrong")
        raise SetupError(
            f"Cannot use the certificate in {certificate} with the key in "
            f"{key or certificate}: {reason}"
        ) from None


def _cause(error: OSError, unusable: str) -> str:
    """Why a file of certificates or keys could not be loaded."""
    return unusable if isinstance(error, ssl.SSLError) else str(error.strerror).lower()
