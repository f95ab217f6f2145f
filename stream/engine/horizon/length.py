"""How far to forecast: a count of steps, or a duration that each series divides by its step."""

import operator
from datetime import timedelta
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from stream.models.core.duration import Duration

LONGEST_HORIZON = 10_000


class HorizonError(ValueError):
    """A horizon that cannot be forecast, with the numbers."""


def parse_horizon(given: Any) -> int | Duration:
    """Read `14` or `14d`.

    >>> parse_horizon("14"), str(parse_horizon("14 days"))
    (14, '2w')
    """
    try:
        count = operator.index(given) if hasattr(given, "__index__") else float(given)
    except (TypeError, ValueError):
        if isinstance(given, str | timedelta | Duration):
            return Duration.parse(given)
        count = 0
    if count % 1 or not 1 <= count <= LONGEST_HORIZON:
        raise HorizonError(
            f"a horizon must be from 1 to {LONGEST_HORIZON} steps, "
            f"or a duration such as 14d, not {given}"
        )
    return int(count)


Horizon = Annotated[
    int | Duration,
    PlainValidator(parse_horizon),
    PlainSerializer(lambda horizon: horizon if isinstance(horizon, int) else str(horizon)),
]


def steps_of(horizon: int | Duration, step: Duration | None) -> int:
    """The steps in a horizon, open or closed. Raises `HorizonError` if it does not fit the step."""
    if isinstance(horizon, int):
        return horizon
    if step is None:
        raise HorizonError(
            f"a horizon of {horizon} needs a step, and the times keep to none; "
            "give a number of steps, or --step"
        )
    count, exact = horizon.in_steps(step), horizon.typical / step.typical
    if exact > LONGEST_HORIZON:
        raise HorizonError(
            f"a horizon of {horizon} is {exact:,.0f} steps of {step}, "
            f"and the most is {LONGEST_HORIZON:,}"
        )
    if not count:
        raise HorizonError(
            f"a horizon of {horizon} is {exact:.4g} steps of {step}; give a whole number of steps"
        )
    return count
