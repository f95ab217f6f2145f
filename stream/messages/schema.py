"""The messages of the contract. They define it; faster codecs are tested against them."""

from typing import Literal, get_args

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from stream.engine.incidents.record import Kind
from stream.messages import limits
from stream.messages.rejection import Reason


class _Message(BaseModel):
    # Unknown fields are ignored, so that a later release can add one.
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class Observation(_Message):
    """One reading of one series, or a plan: the features of a time to come."""

    model_config = ConfigDict(
        json_schema_extra={"anyOf": [{"required": ["value"]}, {"required": ["time", "features"]}]}
    )

    series: str | None = Field(
        None,
        max_length=limits.NAME_LENGTH,
        description="The series' name. By default, the record's key.",
    )
    time: str | int | float | None = Field(
        None,
        description="RFC 3339, or an epoch in s, ms, µs or ns. By default, the record's timestamp.",
    )
    value: float | None = Field(
        None, description="The reading, or null for a missing one. A plan has no such field."
    )
    features: dict[str, float | bool | str | None] | None = Field(
        None, description="What helps to explain the value, by the names that `--feature` gives."
    )


class Result(_Message):
    """What one model made of one observation."""

    series: str = Field(description="The series' name, which is also the record's key.")
    model: str = Field(description="The model's spec.")
    time: AwareDatetime = Field(description="When the value was observed, in UTC.")
    value: float = Field(description="What was observed.")
    forecast: float | None = Field(
        description="The forecast for `time` from earlier observations; null at first."
    )
    lower: float | None = Field(description="The lower bound of the interval around `forecast`.")
    upper: float | None = Field(description="The upper bound of the interval around `forecast`.")
    error: float | None = Field(description="`value - forecast`.")
    mae: float | None = Field(description="Mean absolute error over a recent span.")
    rmse: float | None = Field(description="Root mean squared error over a recent span.")
    mape: float | None = Field(description="Mean absolute percentage error over a recent span.")
    mase: float | None = Field(description="`mae` over that of the naive forecast.")
    score: float | None = Field(ge=0, le=1, description="How surprising the error is, from 0 to 1.")
    anomaly: bool = Field(description="The alarm.")
    next_time: AwareDatetime | None = Field(
        description="When the next observation is due. Null while the series has no step."
    )
    next_forecast: float = Field(description="The one-step-ahead forecast.")
    next_lower: float | None = Field(
        description="The lower bound of the interval around `next_forecast`."
    )
    next_upper: float | None = Field(
        description="The upper bound of the interval around `next_forecast`."
    )
    warming: bool = Field(description="True while the model stands in with a simpler forecast.")
    ahead: list[float] | None = Field(
        None,
        description="The point forecasts for steps 1 to H. Present only with a horizon above 1.",
    )
    ahead_lower: list[float] | None = Field(
        None, description="The lower bound of the interval around each of `ahead`."
    )
    ahead_upper: list[float] | None = Field(
        None, description="The upper bound of the interval around each of `ahead`."
    )


class Incident(_Message):
    """The opening or the closing of one thing that went wrong with a series."""

    id: str = Field(
        max_length=limits.ID_LENGTH,
        description="The same in an incident's two records, and in a replay.",
    )
    series: str = Field(
        max_length=limits.NAME_LENGTH,
        description="The series' name, which is also the record's key.",
    )
    kind: str = Field(
        pattern="^[a-z_]{1,32}$",
        description="What went wrong. A later release may add kinds.",
        examples=list(get_args(Kind)),
    )
    state: Literal["open", "closed"] = Field(description="An incident has one record of each.")
    time: AwareDatetime = Field(description="The reading at which this record was decided.")
    since: AwareDatetime = Field(description="When the incident seems to have begun.")
    value: float | None = Field(description="What was observed, if anything was.")
    expected: float | None = Field(description="What would have been usual.")
    severity: Literal["warning", "critical"] = Field(description="The same in both records.")
    summary: str = Field(
        max_length=limits.SUMMARY_LENGTH,
        description="A sentence for a person. Its wording may change.",
    )
    eta: AwareDatetime | None = Field(
        None, description="For the kind `limit`: when the value is due to cross it."
    )


class Rejected(_Message):
    """An input that could not be used."""

    reason: Reason = Field(description="The kind of fault.")
    detail: str = Field(description="What was wrong, for people. Its wording may change.")
    series: str | None = Field(description="The series, where it is known.")
    topic: str | None = Field(
        None,
        description="The input topic. Present, with `partition` and `offset`, for a Kafka record.",
    )
    partition: int | None = Field(None, description="The record's partition.")
    offset: int | None = Field(None, description="The record's offset.")
    file: str | None = Field(
        None, description="The input file. Present, with `line`, for a row of a file."
    )
    line: int | None = Field(None, description="The row's line, from 1.")
    payload: str | None = Field(description="The input's beginning, as text. Null for a tombstone.")
    truncated: bool = Field(description="Whether the input is longer than `payload`.")
