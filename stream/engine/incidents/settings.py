"""The settings that govern incidents."""

import re
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from stream.engine.incidents.record import Kind
from stream.models.core.duration import Duration

LONGEST_PERSISTENCE = 60


def _persistence(text: str) -> str:
    match = re.fullmatch(r"(\d{1,2})/(\d{1,2})", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]) <= LONGEST_PERSISTENCE:
        raise ValueError(f"must be k/n, such as 2/3, with 1 ≤ k ≤ n ≤ {LONGEST_PERSISTENCE}")
    return text


def _words(given: Any) -> Any:
    """`"drift,noise"` and `["drift", "noise"]` are the same."""
    items = given if isinstance(given, list | tuple) else [given]
    return [word for item in items for word in str(item).lower().replace(",", " ").split()]


class IncidentSettings(BaseModel):
    """The part of a plan that the detectors read."""

    model_config = ConfigDict(defer_build=True)

    sensitivity: float = Field(1.0, ge=0.1, le=10)
    persistence: Annotated[str, AfterValidator(_persistence)] = "1/1"
    mute: Annotated[tuple[Kind, ...], BeforeValidator(_words)] = ()
    new_normal_after: Duration | None = None
    limit_above: float | None = None
    limit_below: float | None = None
    warn_within: Duration | None = None

    @property
    def needed_and_window(self) -> tuple[int, int]:
        """The two numbers of `persistence`."""
        needed, window = self.persistence.split("/")
        return int(needed), int(window)

    @model_validator(mode="after")
    def _limits_are_ordered(self) -> Self:
        above, below = self.limit_above, self.limit_below
        if above is not None and below is not None and below > above:
            raise ValueError(f"limit_below ({below:g}) must not be over limit_above ({above:g})")
        return self
