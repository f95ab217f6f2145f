"""The settings that name a series' features, holidays and events."""

from datetime import date, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from stream.engine.features.holidays import known_code

MOST_FEATURES = 32


def _moment(given: Any) -> Any:
    """Text with no time of day is a date, and text with one is not, even at midnight."""
    if not isinstance(given, str):
        return given
    try:
        return date.fromisoformat(given)
    except ValueError:
        return datetime.fromisoformat(given)


Moment = Annotated[datetime | date, BeforeValidator(_moment)]


class Event(BaseModel):
    """Something in the user's own calendar, such as a promotion or a maintenance window.

    A date stands for its whole day, so an `end` that is a date is included, and one with a time of
    day is not. With no `end`, an event lasts for its day, or for the step that its time falls in.
    Dates, and times that have no offset, are in the series' zone. `series` is a glob.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    name: str = Field(min_length=1, max_length=200)
    start: Moment
    end: Moment | None = None
    series: str = "*"
    effect: Literal["learn", "ignore"] = "learn"

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        start, end = self.start, self.end or self.start
        if not (isinstance(start, datetime) and isinstance(end, datetime)):
            start, end = (date(each.year, each.month, each.day) for each in (start, end))
        elif not (start.tzinfo and end.tzinfo):
            start, end = start.replace(tzinfo=None), end.replace(tzinfo=None)
        if end < start:
            raise ValueError(f"{self.name} ends at {self.end}, before it starts at {self.start}")
        return self


def _names(given: Any) -> Any:
    return tuple(dict.fromkeys(given)) if isinstance(given, list | tuple) else (given,)


class FeatureSettings(BaseModel):
    """The part of a plan that says what drives the value."""

    model_config = ConfigDict(defer_build=True)

    feature: Annotated[tuple[Annotated[str, Field(min_length=1)], ...], BeforeValidator(_names)] = (
        Field((), max_length=MOST_FEATURES)
    )
    holidays: Annotated[str, AfterValidator(known_code)] | None = None
    events: tuple[Event, ...] = ()

    @property
    def is_driven(self) -> bool:
        return bool(self.feature or self.holidays or self.events)
