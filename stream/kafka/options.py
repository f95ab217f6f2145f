"""What a worker reads and writes, and how it behaves."""

import hashlib
import re
from datetime import UTC, datetime
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    model_validator,
)

from stream.models.core.duration import SECOND, Duration

_LONGEST_TOPIC = 249
_NOT_IN_A_TOPIC = re.compile(r"[^A-Za-z0-9._-]")
_KEPT_OF_A_NAME = 200
"""The characters of an own topic's name that stand before its digest, where it needs one."""


def _topic(name: str) -> str:
    if not 0 < len(name) <= _LONGEST_TOPIC or _NOT_IN_A_TOPIC.search(name) or name in (".", ".."):
        raise ValueError(f"{name!r} is not a topic's name, which has letters, digits and . _ -")
    return name


def _several(given: object) -> object:
    names = given if isinstance(given, list | tuple) else [given]
    return tuple(dict.fromkeys(part.strip() for name in names for part in str(name).split(",")))


def parse_start(given: object) -> "Start":
    """A time without an offset is in UTC."""
    if given == "earliest" or given == "latest":
        return given
    try:
        time = datetime.fromisoformat(str(given))
    except ValueError:
        raise ValueError(
            f"{given!r} is not earliest, latest or a time such as 2026-03-01T10:00:00Z"
        ) from None
    return time if time.tzinfo else time.replace(tzinfo=UTC)


def _session(timeout: Duration) -> Duration:
    if not SECOND <= timeout.typical <= 300 * SECOND:
        raise ValueError("must be between 1s and 5m")
    return timeout


def _wait(wait: Duration) -> Duration:
    """A longer one would pass for a stall."""
    if wait.typical > 30 * SECOND:
        raise ValueError("must be 30s at most; for readings that come later still, use --lateness")
    return wait


TopicName = Annotated[str, AfterValidator(_topic)]
_TopicNames = Annotated[tuple[TopicName, ...], BeforeValidator(_several)]
Start = Annotated[
    Literal["earliest", "latest"] | datetime,
    PlainValidator(parse_start, json_schema_input_type=str),
]


class WorkerOptions(BaseModel):
    """Each option is named as its flag is."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    input: Annotated[_TopicNames, Field(min_length=1)] = ("observations",)
    output: TopicName = "forecasts"
    group: str = Field("stepahead", min_length=1, max_length=_LONGEST_TOPIC)
    start: Start = "earliest"
    exit_at_end: bool = False
    rekey: bool = False
    rekey_wait: Annotated[Duration, AfterValidator(_wait)] = Duration(SECOND)
    snapshot_interval: Duration = Duration(60 * SECOND)
    session_timeout: Annotated[Duration, AfterValidator(_session)] = Duration(10 * SECOND)
    max_series: int = Field(1_000_000, ge=1)
    expire_after: Duration | None = None
    silent_after: Duration | None = None
    metrics_port: int | None = Field(None, ge=0, le=65535)
    metrics_host: str = "127.0.0.1"

    @model_validator(mode="after")
    def _has_no_loop(self) -> Self:
        _topic(self.anomalies)  # No name that is made from the output's is longer.
        for name in (*self.outputs, self.incidents, self.status):
            if name in self.input:
                raise ValueError(f"the worker would read what it writes to {name}; change --output")
        return self

    @property
    def outputs(self) -> tuple[str, str, str]:
        """The topics that a worker cannot do without."""
        return self.output, self.anomalies, self.rejected

    @property
    def anomalies(self) -> str:
        return f"{self.output}.anomalies"

    @property
    def rejected(self) -> str:
        return f"{self.output}.rejected"

    @property
    def incidents(self) -> str:
        return f"{self.output}.incidents"

    @property
    def status(self) -> str:
        return f"{self.output}.status"

    @property
    def subscribed(self) -> list[str]:
        """What the group shares out. Whoever gets a merge topic's one partition is the merger."""
        if not self.rekey:
            return list(self.input)
        return [
            name(each) for each in self.input for name in (self.rekeyed_topic, self.merge_topic)
        ]

    def start_of(self, topic: str) -> Start:
        """A rekeyed topic holds only what came after the input's start."""
        return self.start if topic in self.input else "earliest"

    def state_topic(self, source: str) -> str:
        """Where the group keeps the state of an input's series. These names are stored format."""
        return self._own_topic(source, "rekeyed.state" if self.rekey else "state")

    def rekeyed_topic(self, source: str) -> str:
        return self._own_topic(source, "rekeyed")

    def merge_topic(self, source: str) -> str:
        return self._own_topic(source, "merge")

    def _own_topic(self, source: str, kind: str) -> str:
        name = f"{self.group}.{source}.{kind}"
        legal = _NOT_IN_A_TOPIC.sub("-", name)
        if legal == name and len(name) <= _LONGEST_TOPIC:
            return name
        stem = legal[:_KEPT_OF_A_NAME].removesuffix(f".{kind}")
        return f"{stem}.{_digest(name)}.{kind}"

    def transactional_id(self, source: str, partition: int) -> str:
        """The same for every worker, so that a partition's new owner fences its last."""
        return f"{self.group}:{source}:{partition}"


def _digest(name: str) -> str:
    return hashlib.sha256(name.encode(errors="replace")).hexdigest()[:8]
