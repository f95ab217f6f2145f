"""Requests to a receiver. No error from here holds an address, since that may be a secret."""

import asyncio
import socket
import ssl
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from email.utils import parsedate_to_datetime

import httpx
import msgspec

from stream.kafka.client.http import hide_addresses
from stream.kafka.client.trust import trusting

DEADLINE = 15.0
"""Seconds for a request, from connecting to the end of the answer."""
LONGEST_RETRY_AFTER = 3600.0
LARGEST_ANSWER = 4 * 2**20

_WRONG_ADDRESS = (401, 403, 404, 405, 410)
"""With these statuses the address, or the secret in it, is likely to be at fault."""
_CAUSES: dict[type[BaseException], str] = {
    ssl.SSLCertVerificationError: "its certificate is not trusted; see SSL_CERT_FILE",
    ssl.SSLError: "TLS failed; check whether its address begins with https",
    socket.gaierror: "its host is unknown",
    TimeoutError: "it gave no answer in time",
    httpx.ConnectError: "nothing accepts connections there",
}


class DeliveryError(Exception):
    """A request failed. `status` is None if there was no answer."""

    def __init__(self, cause: str, status: int | None = None, retry_after: float = 0.0) -> None:
        super().__init__(cause)
        self.status = status
        self.retry_after = retry_after


class Client:
    def __init__(self, client: httpx.AsyncClient) -> None:
        self._client = client

    async def get(self, address: str) -> bytes:
        return await self._request("GET", address, None)

    async def post(self, address: str, document: object) -> None:
        await self._request("POST", address, msgspec.json.encode(document))

    async def _request(self, method: str, address: str, content: bytes | None) -> bytes:
        body = b""
        try:
            async with (
                asyncio.timeout(DEADLINE),
                self._client.stream(method, address, content=content) as answer,
            ):
                _check(answer)
                async for chunk in answer.aiter_bytes():
                    if len(body := body + chunk) > LARGEST_ANSWER:
                        break
        except (httpx.HTTPError, OSError) as error:
            raise DeliveryError(_cause(error)) from None
        return body


@asynccontextmanager
async def open_client() -> AsyncIterator[Client]:
    """It trusts the system's authorities, heeds the proxy variables, and follows no redirect."""
    hide_addresses()
    headers = {"Content-Type": "application/json", "User-Agent": "stepahead"}
    trust = trusting(None, "SSL_CERT_FILE")
    async with httpx.AsyncClient(headers=headers, verify=trust, timeout=None) as client:
        yield Client(client)


def _check(answer: httpx.Response) -> None:
    """The answer's own words are left out: an error page may repeat the address."""
    if answer.is_success:
        return
    status = answer.status_code
    cause = f"it answered {status} {httpx.codes.get_reason_phrase(status)}".rstrip()
    if answer.is_redirect or status in _WRONG_ADDRESS:
        cause += "; check its address"
    raise DeliveryError(cause, status, _retry_after(answer.headers.get("Retry-After", "")))


def _retry_after(header: str) -> float:
    """It is a number of seconds, or a date."""
    seconds = 0.0
    try:
        seconds = float(header)
    except ValueError:
        with suppress(ValueError, OverflowError):
            seconds = parsedate_to_datetime(header).timestamp() - time.time()
    return min(seconds, LONGEST_RETRY_AFTER) if seconds > 0 else 0.0


def _cause(error: BaseException) -> str:
    chain = [error]
    while (inner := chain[-1].__cause__ or chain[-1].__context__) and inner not in chain:
        chain.append(inner)
    known = (words for kind, words in _CAUSES.items() if any(isinstance(e, kind) for e in chain))
    return next(known, f"the connection failed ({type(error).__name__})")
