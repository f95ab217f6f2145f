"""The base of every model's parameters."""

from abc import abstractmethod
from typing import Annotated, Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, Field, PlainSerializer, PlainValidator, model_validator

from stream.models.core.duration import Duration
from stream.models.core.state import Recursion

LONGEST_PERIOD = 100_000


def _period(given: Any) -> int | Duration:
    is_count = isinstance(given, int | float) or str(given).lstrip("+-").replace(".", "").isdigit()
    if not is_count:
        return Duration.parse(given)
    if float(given) % 1 or not 2 <= float(given) <= LONGEST_PERIOD:
        raise ValueError(f"must be from 2 to {LONGEST_PERIOD} steps, or a duration such as 1d")
    return int(float(given))


Period = Annotated[
    int | Duration,
    PlainValidator(_period),
    PlainSerializer(lambda period: period if isinstance(period, int) else str(period)),
]
"""A count of steps, or a duration that each series divides by its own step."""


def steps_in(period: int | Duration | None, step: Duration | None) -> int | None:
    """A period as a count of steps; None if there is none, or it does not fit the step."""
    count = period.in_steps(step) if isinstance(period, Duration) else period
    return count if count and 2 <= count <= LONGEST_PERIOD else None


class Model(BaseModel):
    """A method and its parameters. The docstring's first line is its summary in `models`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    name: ClassVar[str]

    min: float | None = Field(None, description="No forecast or bound goes below this.")
    max: float | None = Field(None, description="No forecast or bound goes above this.")

    @abstractmethod
    def start(self, step: Duration | None) -> Recursion:
        """The state before any value, for a series with this step (None: unknown or uneven)."""

    def explain(self, state: Any, step: Duration | None) -> dict[str, Any]:
        """What a state has learned, as plain data for a person to read."""
        return {}

    def upgraded(self, parts: dict[str, bytes]) -> dict[str, bytes]:
        """A saved state's parts as this release lays them out, whichever release saved them."""
        return parts

    def unfit_periods(self, step: Duration | None) -> dict[str, Duration]:
        """The periods, by parameter, that a series with this step has to do without."""
        return {
            name: period
            for name, period in self
            if isinstance(period, Duration) and steps_in(period, step) is None
        }

    @model_validator(mode="after")
    def _bounds_are_ordered(self) -> Self:
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min ({self.min:g}) must not be above max ({self.max:g})")
        return self
