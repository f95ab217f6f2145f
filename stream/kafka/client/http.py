"""One HTTP request, bounded in time and size, to a token server or a schema registry.

No error repeats what httpx or the server said, since either may quote an address or a header.
"""

import logging
import ssl
import time
from typing import Any
from urllib.parse import urlsplit

from stream.kafka.errors import SetupError


class NoAnswerError(Exception):
    """The message goes on from the server's name, as in "does not answer"."""


class BrokenTlsError(NoAnswerError):
    """The server may not speak TLS, or may want a certificate of ours."""


def hide_addresses() -> None:
    """httpx logs the address of each request, and an address may hold a secret."""
    for library in ("httpx", "httpcore"):
        logging.getLogger(library).setLevel(logging.CRITICAL)


def is_address(text: str) -> bool:
    try:
        parts = urlsplit(text)
        has_host = bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False
    return text.isprintable() and parts.scheme in ("http", "https") and has_host


def request(
    method: str, url: str, *, server: str, ca_flag: str, seconds: float, most: int, **given: Any
) -> tuple[int, bytes]:
    """The status and the body, which is cut short once it has more than `most` bytes.

    An error about the certificate names the `server` and the `ca_flag`. The rest is for httpx.
    """
    import httpx  # Most commands never make a request.

    hide_addresses()
    give_up, body = time.monotonic() + seconds, bytearray()
    try:
        with httpx.stream(method, url, timeout=seconds, **given) as answer:
            for chunk in answer.iter_bytes():
                body += chunk
                # httpx times each read alone, so a server that trickles would never run out.
                if time.monotonic() > give_up:
                    raise httpx.ReadTimeout("")
                if len(body) > most:
                    break
            return answer.status_code, bytes(body)
    except httpx.TimeoutException:
        raise NoAnswerError("does not answer") from None
    except (httpx.HTTPError, httpx.InvalidURL, UnicodeError, ssl.SSLError) as error:
        said = str(error)
    if "CERTIFICATE_VERIFY_FAILED" in said:
        raise SetupError(
            f"The certificate of {server} is not trusted; pass its authority's certificate as "
            f"{ca_flag}, and use a host name that it lists"
        )
    if "[SSL" in said and "EOF" not in said:
        raise BrokenTlsError("breaks off TLS")
    raise NoAnswerError("cannot be reached")
