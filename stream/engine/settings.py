"""How series are forecast: the settings for all, and rules that change them for some."""

import re
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    model_validator,
)

from stream.engine.features.settings import FeatureSettings
from stream.engine.globs import matches
from stream.engine.horizon.length import Horizon, steps_of
from stream.engine.incidents.settings import IncidentSettings
from stream.models.core.duration import Duration
from stream.models.registry import Spec, parse

Aggregate = Literal["sum", "mean", "last", "count", "max", "rate"]


def _zone(name: str) -> str:
    try:
        return ZoneInfo(name).key
    except (LookupError, ValueError, OSError):
        known = {zone.lower(): zone for zone in available_timezones()}
    if name.lower() not in known:
        raise ValueError(f"{name!r} is not a time zone such as UTC or Europe/Berlin")
    return known[name.lower()]


def _none_if_zero(span: Any) -> Any:
    return None if re.fullmatch(r"0[a-z]*", str(span)) else span


def _distinct(specs: tuple[Spec, ...]) -> tuple[Spec, ...]:
    return tuple({spec.label: spec for spec in specs}.values())


ModelSpec = Annotated[Spec, PlainValidator(parse), PlainSerializer(lambda spec: spec.label)]
Models = Annotated[
    tuple[ModelSpec, ...],
    BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given]),
    AfterValidator(_distinct),
]


class Plan(FeatureSettings, IncidentSettings):
    """The settings of one series. Each is named as its flag is."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    model: Models = Field(("auto",), min_length=1, max_length=1000, validate_default=True)
    step: Duration | None = None
    timezone: Annotated[str, AfterValidator(_zone)] = "UTC"
    aggregate: Aggregate | None = None
    lateness: Annotated[Duration | None, BeforeValidator(_none_if_zero)] = None
    horizon: Horizon = 1
    level: float = Field(0.95, gt=0, lt=1)
    min: float | None = None
    max: float | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.aggregate and not self.step:
            raise ValueError("aggregate needs a step to gather events into, such as --step 5m")
        if self.step:
            steps_of(self.horizon, self.step)
        for spec in self.model:
            low, high = self.bounds(spec)
            if low > high:
                raise ValueError(f"min ({low:g}) must not be above max ({high:g})")
        return self

    def bounds(self, spec: Spec) -> tuple[float, float]:
        """The limits of a model's forecasts: its own, or else the series'."""
        low = next(x for x in (spec.model.min, self.min, float("-inf")) if x is not None)
        high = next(x for x in (spec.model.max, self.max, float("inf")) if x is not None)
        return low, high


class Rule(BaseModel):
    """Any of a plan's settings, for the series whose names match a glob."""

    model_config = ConfigDict(frozen=True, extra="allow", defer_build=True)

    series: str


class Settings(Plan):
    """The plan for all series, and the rules. The first rule that matches a series applies."""

    rules: tuple[Rule, ...] = ()
    _plans: list[Plan]

    def model_post_init(self, _: Any) -> None:
        shared = {name: getattr(self, name) for name in Plan.model_fields}
        changes = [rule.model_extra or {} for rule in self.rules]
        self._plans = [Plan(**shared | change) for change in [*changes, {}]]

    @property
    def plans(self) -> list[Plan]:
        """A plan for each rule, and last the one for all other series."""
        return self._plans

    @property
    def features(self) -> tuple[str, ...]:
        """The names of the features of any series."""
        return tuple(dict.fromkeys(name for plan in self._plans[::-1] for name in plan.feature))

    def plan_index(self, series: str) -> int:
        found = (i for i, rule in enumerate(self.rules) if matches(series, rule.series))
        return next(found, len(self.rules))

    def plan_for(self, series: str) -> Plan:
        return self._plans[self.plan_index(series)]
