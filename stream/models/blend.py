"""The mean of several models' forecasts."""

from typing import Any, Final

import numpy as np
from pydantic import Field

from stream.models.core import Duration, Model, Recursion, Vector, allocates
from stream.models.registry import Member, parse

_MEMBERS = "members."


class Blend(Model):
    """The mean of its members' forecasts; by default, of a skeleton and an ARMA(3, 3).

    Each member runs as it would alone, within its own `min` and `max`.

    >>> from stream.models.core.run import forecasts
    >>> forecasts(Blend(members=["naive", "mean"]), [2, 4, 12])[-1]
    array([9.])
    """

    name = "blend"

    members: tuple[Member, ...] = Field(
        (parse("skeleton"), parse("arima:p=3,d=0,q=3")),
        min_length=1,
        max_length=32,
        description="The models to average, such as [naive,holt:alpha=0.3,beta=0.1].",
    )

    def start(self, step: Duration | None) -> Recursion:
        models = [member.model for member in self.members]
        return BlendState(
            members=[model.start(step) for model in models],
            lows=np.array([-np.inf if model.min is None else model.min for model in models]),
            highs=np.array([np.inf if model.max is None else model.max for model in models]),
        )

    def explain(self, state: Any, step: Duration | None) -> dict[str, Any]:
        pairs = zip(self.members, state.members, strict=True)
        return {"members": {spec.label: spec.model.explain(own, step) for spec, own in pairs}}

    def upgraded(self, parts: dict[str, bytes]) -> dict[str, bytes]:
        theirs = {n.removeprefix(_MEMBERS): parts[n] for n in parts if n.startswith(_MEMBERS)}
        for member in self.members:
            theirs = member.model.upgraded(theirs)
        own = {name: part for name, part in parts.items() if not name.startswith(_MEMBERS)}
        return own | {_MEMBERS + name: part for name, part in theirs.items()}

    def unfit_periods(self, step: Duration | None) -> dict[str, Duration]:
        return {
            f"{member.model.name}.{name}": period
            for member in self.members
            for name, period in member.model.unfit_periods(step).items()
        }


class BlendState(Recursion):
    members: list[Recursion]
    lows: Final[Vector]
    highs: Final[Vector]

    def learn(self, t: int, y: float) -> None:
        for member in self.members:
            member.learn(t, y)

    def skip(self, steps: int) -> None:
        for member in self.members:
            member.skip(steps)

    @allocates
    def forecast(self, t: int, out: Vector) -> bool:
        own, warming = np.empty(len(out)), False
        for index in range(len(self.members)):
            self.members[index].time_zero = self.time_zero
            warming |= self.members[index].forecast(t, own)
            for h in range(len(out)):
                bounded = min(max(own[h], self.lows[index]), self.highs[index])
                out[h] = out[h] + (bounded - out[h]) / (index + 1) if index else bounded
        return warming
