"""aiokafka's clients, made to start and stop in bounded time and to fail in one sentence."""

import asyncio
import contextlib
import functools
import logging
import socket
import ssl
import time
import traceback
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from typing import Any, TypeVar

import aiokafka.client
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, errors
from aiokafka.conn import collect_hosts, create_conn
from aiokafka.protocol.metadata import MetadataRequest

from stream.kafka.client.connection import Connection
from stream.kafka.client.links import Client, LoginError
from stream.kafka.errors import BrokerError, SetupError, TransientError

T = TypeVar("T")

PATIENCE = 8.0
"""Seconds that a command waits for a broker to come up."""
ANSWER = 8.0
"""Seconds for each try meanwhile."""
DEADLINE = 20.0
"""Seconds for any one operation. Left alone, aiokafka retries for ever."""
GRACE = 2.0
"""Seconds for a client to stop by itself."""
_RETRY_SECONDS = 0.5
_CANCEL_SECONDS = 0.05
_CLIENT_ID = "stepahead"

# aiokafka logs each retry as an error, and at debug level whole requests, passwords included.
logging.getLogger("aiokafka").setLevel(logging.CRITICAL)

# By default, asking about a topic creates it, with the broker's settings and so uncompacted.
aiokafka.client.MetadataRequest = functools.partial(
    MetadataRequest, allow_auto_topic_creation=False
)

_DENIED = {
    errors.TopicAuthorizationFailedError: "topic",
    errors.GroupAuthorizationFailedError: "group",
    errors.TransactionalIdAuthorizationFailed: "transactional id",
    errors.ClusterAuthorizationFailedError: "cluster",
}
_REFUSED = (
    errors.IncompatibleBrokerVersion,
    errors.InconsistentGroupProtocolError,
    errors.InvalidSessionTimeoutError,
    errors.InvalidTransactionTimeout,
)
# What Event Hubs answers to a codec that it lacks.
_WRONG_CODEC = errors.UnsupportedForMessageFormatError


def producer(connection: Connection, **settings: Any) -> AbstractAsyncContextManager[Any]:
    """A started `AIOKafkaProducer`. Await every send before leaving: the rest may be dropped."""
    return _running(AIOKafkaProducer, connection, settings)


def consumer(connection: Connection, **settings: Any) -> AbstractAsyncContextManager[Any]:
    """A started `AIOKafkaConsumer` that reads only what is committed, and commits nothing."""
    ours = {"isolation_level": "read_committed", "enable_auto_commit": False}
    return _running(AIOKafkaConsumer, connection, ours | settings)


def client(connection: Connection, **settings: Any) -> AbstractAsyncContextManager[Any]:
    """A started `Client`, which sends single requests."""
    return _running(Client, connection, settings)


@asynccontextmanager
async def deadline(
    doing: str, seconds: float | None = None, client: Client | None = None
) -> AsyncIterator[None]:
    """Bound an operation, such as "commit", and turn aiokafka's errors into ours.

    The time starts again whenever a quota has held back the `client`: that was an answer. Nor
    does it run out while the client waits for a token.
    """
    limit, loop = seconds or DEADLINE, asyncio.get_running_loop()
    alarm: asyncio.TimerHandle
    was_waiting = False

    def review() -> None:
        nonlocal alarm, was_waiting
        # Once the token has come, the operation gets one whole period more.
        if client and (was_waiting or client.awaits_token):
            was_waiting, alarm = client.awaits_token, loop.call_later(limit, review)
        elif client and (left := client.held_until + limit - time.monotonic()) > 0:
            alarm = loop.call_later(left, review)
        else:
            timer.reschedule(loop.time())

    alarm = loop.call_later(limit, review)
    try:
        async with asyncio.timeout(None) as timer:
            yield
    except TimeoutError:
        raise TransientError(f"Could not {doing}: Kafka gave no answer in {limit:g} s") from None
    # A producer in a failed state reports that by a failed assertion.
    except (errors.KafkaError, OSError, AssertionError) as error:
        raise explain(error, doing) from error
    finally:
        alarm.cancel()


def _ignore_leftovers(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """A failed client leaves errors in futures and tasks that nobody awaits, and asyncio logs each.

    It does so when they are collected, which may be after the loop has ended.
    """
    error = context.get("exception")
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)] if error else []
    is_inside = frames and all(f.f_globals["__name__"].startswith("aiokafka") for f in frames)
    if not (isinstance(error, errors.KafkaError) or is_inside):
        loop.default_exception_handler(context)


def explain(error: BaseException, doing: str) -> BrokerError:
    """Our error for one of aiokafka's, which came while `doing` something."""
    # A fatal error may come wrapped in a plain KafkaError.
    while type(error) is errors.KafkaError and error.__cause__:
        error = error.__cause__
    if kind := _DENIED.get(type(error)):
        name = error.args[0] if error.args else ""
        names = ", ".join(sorted(name)) if isinstance(name, set) else name
        return SetupError(
            f"Could not {doing}: Kafka denies this user the {kind} {names}".rstrip()
            + "; grant the ACLs listed in docs/operations.md"
        )
    if isinstance(error, errors.ProducerFenced):
        return TransientError(f"Could not {doing}: another producer has taken over")
    if isinstance(error, _WRONG_CODEC):
        return SetupError(
            f"Could not {doing}: Kafka refuses this codec; pass --compression gzip or none"
        )
    failure = SetupError if isinstance(error, _REFUSED) else TransientError
    return failure(f"Could not {doing}: {str(error) or type(error).__name__}")


async def reach(connection: Connection) -> None:
    """Check that the cluster lets us in. A command calls this first, for the sake of its errors.

    aiokafka's own bootstrap reports a wrong password, an untrusted certificate and a closed port
    in the same words.
    """
    if connection.tokens and connection.sasl_mechanism == "OAUTHBEARER":
        # Within a login, the time would run out first, and the broker would get the blame.
        await _patiently(connection.tokens.token)
    hosts = [(host, port) for host, port, _ in collect_hosts(connection.bootstrap)]
    where = f"Kafka at {connection.bootstrap}"
    metadata = await _patiently(functools.partial(_ask_any, connection, hosts, where))
    advertised = [(host, port) for _, host, port, *_ in metadata.brokers]
    names = ",".join(f"{host}:{port}" for host, port in advertised)
    if advertised:
        where = f"Kafka at {names}, the address that {connection.bootstrap} advertises"
        await _ask_any(connection, advertised, where)


async def _patiently(attempt: Callable[[], Awaitable[T]]) -> T:
    """Try again after each `TransientError`, until `PATIENCE` has run out."""
    give_up = time.monotonic() + PATIENCE
    while True:
        try:
            return await attempt()
        except TransientError:
            if time.monotonic() >= give_up:
                raise
        await asyncio.sleep(_RETRY_SECONDS)


async def _ask_any(connection: Connection, hosts: list[tuple[str, int]], where: str) -> Any:
    """The first metadata that any host gives. If none does, a `SetupError` tells the most."""
    attempts = [asyncio.create_task(_ask(connection, *host)) for host in hosts]
    failures = []
    for attempt in asyncio.as_completed(attempts):
        try:
            answer = await attempt
        except (OSError, errors.KafkaError) as error:
            failures.append(_diagnose(error, connection, where))
        else:
            for other in attempts:
                other.cancel()
            await asyncio.gather(*attempts, return_exceptions=True)
            return answer
    raise max(failures, key=lambda failure: isinstance(failure, SetupError))


async def _ask(connection: Connection, host: str, port: int) -> Any:
    async with asyncio.timeout(ANSWER):
        link = await create_conn(host, port, client_id=_CLIENT_ID, **connection.client_arguments())
        try:
            return await link.send(MetadataRequest([]))
        finally:
            await link.close()


def _diagnose(error: BaseException, connection: Connection, where: str) -> BrokerError:
    cause = error.__cause__ if isinstance(error.__cause__, ssl.SSLError) else error
    match cause:
        case LoginError(__cause__=BrokerError() as ours):
            return ours
        case ssl.SSLCertVerificationError():
            return SetupError(
                f"The certificate of {where} is not trusted ({cause.verify_message.rstrip('.')}); "
                "pass its authority's certificate as --tls-ca, and use a host name that it lists"
            )
        case ssl.SSLError():
            return SetupError(
                f"TLS with {where} failed ({str(cause.reason).lower().replace('_', ' ')}); "
                "check that the port speaks TLS, and whether it needs --tls-cert and --tls-key"
            )
        case errors.SaslAuthenticationFailed():
            return SetupError(
                f"{where} refused the user {connection.sasl_username!r}; check name and password"
            )
        case errors.UnsupportedSaslMechanismError() | errors.IllegalSaslStateError():
            return SetupError(
                f"{where} does not offer {connection.sasl_mechanism}; check --sasl-mechanism"
            )
        case errors.KafkaError() | ConnectionResetError():
            return TransientError(
                f"{where} closed the connection; check that the port is Kafka's, and whether it "
                "needs --tls, --tls-cert or --sasl-mechanism"
            )
    reasons: dict[type, str] = {TimeoutError: "no answer", socket.gaierror: "unknown host"}
    reason = reasons.get(type(cause), "nothing accepts connections there")
    return TransientError(f"Cannot reach {where} ({reason}); check that it runs, and --bootstrap")


@asynccontextmanager
async def _running(
    make: Callable[..., Any], connection: Connection, settings: dict[str, Any]
) -> AsyncIterator[Any]:
    ours = {
        "bootstrap_servers": connection.bootstrap,
        "client_id": _CLIENT_ID,
        "request_timeout_ms": int(DEADLINE * 1000),
    }
    asyncio.get_running_loop().set_exception_handler(_ignore_leftovers)
    made = make(**ours | connection.client_arguments() | settings)
    # A producer and a consumer each make their own client, and offer no way to give them one.
    (getattr(made, "client", None) or getattr(made, "_client", made)).__class__ = Client
    try:
        async with deadline(f"connect to {connection.bootstrap}"):
            await made.start()
        yield made
    finally:
        stopping = asyncio.create_task(_stop(made))
        try:
            await asyncio.shield(stopping)
        finally:
            await stopping


async def _stop(made: Any) -> None:
    """`stop()` hangs while brokers are down, and cancelling it leaves tasks that retry for ever."""
    names = "client", "_client", "_sender", "_message_accumulator", "_coordinator", "_fetcher"
    parts = [made, *(getattr(made, name) for name in names if getattr(made, name, None))]
    stopping = asyncio.create_task(made.stop())
    await asyncio.wait([stopping], timeout=GRACE)
    while tasks := [task for task in asyncio.all_tasks() if _belongs(task, parts)]:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks, timeout=_CANCEL_SECONDS)
    with contextlib.suppress(Exception, asyncio.CancelledError):
        stopping.result()
    for part in parts:
        for link in list(getattr(part, "_conns", {}).values()):
            link.close()
    await asyncio.sleep(0)


def _belongs(task: asyncio.Task[Any], parts: list[Any]) -> bool:
    frame = getattr(task.get_coro(), "cr_frame", None)
    return frame is not None and any(frame.f_locals.get("self") is part for part in parts)
