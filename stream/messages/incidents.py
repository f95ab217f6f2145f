"""An incident's record read back, for whoever follows `OUTPUT.incidents`."""

from datetime import datetime

from pydantic import ValidationError

from stream.engine.batch import EARLIEST, LATEST
from stream.engine.incidents.record import Incident
from stream.messages import schema
from stream.messages.epochs import micros_of
from stream.messages.rejection import UnusableError


def decode(payload: bytes | None) -> Incident:
    """The inverse of `encode.incident`. Raises `UnusableError` for any other payload.

    A kind that a later release has added is let through, so that it still reaches a person.
    """
    try:
        fields = vars(schema.Incident.model_validate_json(payload or b""))
    except ValidationError as error:
        first = error.errors()[0]
        fault = ": ".join([*map(str, first["loc"]), first["msg"]])
        raise UnusableError("malformed", f"not an incident ({fault})") from None
    for name in ("time", "since", "eta"):
        fields[name] = fields[name] and _micros(fields[name])
    return Incident(**fields)


def _micros(time: datetime) -> int:
    micros = micros_of(time)
    if not EARLIEST <= micros <= LATEST:
        raise UnusableError("malformed", f"not an incident ({time} is out of range in UTC)")
    return micros
