"""The current OAuth token, which all clients of a process share."""

import asyncio
import logging
import math
import threading
import time

from stream.kafka.client.oauth import OAuth
from stream.kafka.errors import BrokerError, SetupError, TransientError

log = logging.getLogger(__name__)

FRESH_SHARE = 0.75
"""A token is replaced after this share of its life. It serves on if no other can be had."""
UNKNOWN_SECONDS = 60.0
"""The life of a token that does not say."""
PAUSE_SECONDS = 1.0
"""The least time between two questions to the source, however many clients ask us."""


class Tokens:
    """Any thread may use it. After the first token, a failure counts as an outage to wait out."""

    def __init__(self, oauth: OAuth) -> None:
        self.extensions = oauth.oauth_extension
        self._oauth = oauth
        self._lock = threading.Lock()
        self._token: str | None = None
        self._asked = self._next_ask = self._expiry = -math.inf
        self._failure: BrokerError | None = None
        self._refusal: str | None = None
        self._was_granted = self._was_accepted = False

    @property
    def fault(self) -> str | None:
        """Why a new connection cannot log in."""
        return str(self._failure) if self._failure and not self._valid() else self._refusal

    def get(self) -> str:
        """While one caller asks the source, the others wait only if the last token has expired."""
        token = self._valid()
        if not self._lock.acquire(blocking=not token):
            return str(token)
        try:
            if time.monotonic() >= self._next_ask:
                self._renew()
            if self._failure and not self._valid():
                raise type(self._failure)(*self._failure.args)
            return str(self._token)
        finally:
            self._lock.release()

    async def token(self) -> str:
        """The same on an event loop, under the name that aiokafka requires."""
        return await asyncio.to_thread(self.get)

    def discard(self, token: str) -> None:
        """Ask for another soon, since this one was refused."""
        if token == self._token:
            self._expiry = -math.inf
            self._next_ask = min(self._next_ask, self._asked + PAUSE_SECONDS)

    def accepted(self) -> None:
        if self._refusal and self._was_accepted:
            log.info("Kafka accepts the token again")
        self._refusal, self._was_accepted = None, True

    def refused(self, token: str, cause: str) -> BrokerError:
        """Take note that a broker has refused it, and give the error for that."""
        self.discard(token)
        sentence = (
            f"Kafka refused the token from {self._oauth.token_source} ({cause}); check that it "
            "has not expired, its audience, issuer and scope, and any --oauth-extension"
        )
        if self._was_accepted and not self._refusal:
            log.warning("%s", sentence)
        self._refusal = sentence
        return (TransientError if self._was_accepted else SetupError)(sentence)

    def _valid(self) -> str | None:
        return self._token if time.monotonic() < self._expiry else None

    def _renew(self) -> None:
        self._asked, fresh = time.monotonic(), 0.0
        try:
            grant = self._oauth.grant()
        except BrokerError as error:
            if self._was_granted and str(error) != str(self._failure):
                log.warning("%s. Work waits for it once the last token has expired", error)
            self._failure = TransientError(*error.args) if self._was_granted else error
        else:
            if self._failure and self._was_granted:
                log.info("Tokens come from %s again", self._oauth.token_source)
            seconds = grant.seconds or UNKNOWN_SECONDS
            self._token, self._expiry = grant.token, self._asked + seconds
            self._failure, self._was_granted = None, True
            # Another program may replace a file at any time, and reading it is cheap.
            fresh = 0 if self._oauth.oauth_token_file else FRESH_SHARE * seconds
        self._next_ask = max(self._asked + fresh, time.monotonic() + PAUSE_SECONDS)
