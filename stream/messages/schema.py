"""The messages of the contract. They define it; faster codecs are tested against them."""

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from stream.messages import limits
from stream.messages.rejection import Reason


class _Message(BaseModel):
    # Unknown fields are ignored, so that a later release can add one.
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


class Observation(_Message):
    """One reading of one series."""

    series: str | None = Field(None, max_length=limits.NAME_LENGTH)
    """The series' name. By default, the record's key."""
    time: str | int | float | None = None
    """RFC 3339, or an epoch in s, ms, µs or ns. By default, the record's timestamp."""
    value: float | None
    """The reading, or null for a missing one."""


class Result(_Message):
    """What one model made of one observation."""

    series: str
    """The series' name, which is also the record's key."""
    model: str
    """The model's spec."""
    time: AwareDatetime
    """When the value was observed, in UTC."""
    value: float
    """What was observed."""
    forecast: float | None
    """What was predicted for `time` from earlier observations. Null on a series' first record."""
    lower: float | None
    """The lower bound of the interval around `forecast`."""
    upper: float | None
    """The upper bound of the interval around `forecast`."""
    error: float | None
    """`value - forecast`."""
    mae: float | None
    """Mean absolute error over a recent span."""
    rmse: float | None
    """Root mean squared error over a recent span."""
    mape: float | None
    """Mean absolute percentage error over a recent span."""
    mase: float | None
    """`mae` over that of the naive forecast."""
    score: float | None = Field(ge=0, le=1)
    """How surprising the error is, from 0 to 1."""
    anomaly: bool
    """The alarm."""
    next_time: AwareDatetime | None
    """When the next observation is due. Null while the series has no step."""
    next_forecast: float
    """The one-step-ahead forecast."""
    next_lower: float | None
    """The lower bound of the interval around `next_forecast`."""
    next_upper: float | None
    """The upper bound of the interval around `next_forecast`."""
    warming: bool
    """True while the model stands in with a simpler forecast."""
    ahead: list[float] | None = None
    """The point forecasts for steps 1 to H. Present only with a horizon above 1."""


class Rejected(_Message):
    """An input that could not be used."""

    reason: Reason
    """The kind of fault."""
    detail: str
    """What was wrong, for people. Its wording may change."""
    series: str | None
    """The series, where it is known."""
    topic: str | None = None
    """The input topic. Present, with `partition` and `offset`, for a Kafka record."""
    partition: int | None = None
    """The record's partition."""
    offset: int | None = None
    """The record's offset."""
    file: str | None = None
    """The input file. Present, with `line`, for a row of a file."""
    line: int | None = None
    """The row's line, from 1."""
    payload: str | None
    """The input's beginning, with bytes that are not UTF-8 escaped. Null for a tombstone."""
    truncated: bool
    """Whether the input is longer than `payload`."""
