"""States: classes with named fields, whose methods are compiled and work in place."""

import dataclasses
import functools
from typing import Any, Final, TypeVar, dataclass_transform

from numba import types
from numba.extending import typeof_impl

from stream.models.core.fields import Vector
from stream.models.core.jit import compiled, entry_point
from stream.models.core.lowering import caller, state_type
from stream.models.core.mistakes import explained, is_ours

LONGEST_CARRY = 24
"""The most steps of a gap that a trend is carried across."""


class _StateClass(type):
    """Lets compiled code name a state class, as `at` needs."""


typeof_impl.register(_StateClass)(lambda cls, _: types.TypeRef(state_type(cls)))


@dataclass_transform(kw_only_default=True, eq_default=False)
class State(metaclass=_StateClass):
    """A dataclass that compiled code can use.

    A field is a `float`, `int` or `bool`, a buffer (`Vector`, `Matrix`, ...), another state or a
    list of states. One marked `Final` comes from the settings and stays out of snapshots. The
    names of the others are part of the stored format.

    Every method is compiled when first used, and may call other methods and `compiled` functions.
    A buffer's shape is not part of the type, so a new period or window compiles nothing.
    """

    def __init_subclass__(cls) -> None:
        # To generate these methods for every class would take a twentieth of a short run.
        dataclasses.dataclass(kw_only=True, eq=False, init=False, repr=False)(cls)

    def __init__(self, **given: Any) -> None:
        for field in dataclasses.fields(self):  # type: ignore[arg-type]
            value = given.pop(field.name, field.default)
            if value is dataclasses.MISSING:
                if not callable(field.default_factory):
                    raise TypeError(f"{type(self).__name__} needs its field {field.name!r}")
                value = field.default_factory()
            setattr(self, field.name, value)
        if given:
            raise TypeError(f"{type(self).__name__} has no field {next(iter(given))!r}")
        if hasattr(self, "__post_init__"):
            self.__post_init__()

    def __repr__(self) -> str:
        fields = (f"{name}={value!r}" for name, value in vars(self).items())
        return f"{type(self).__name__}({', '.join(fields)})"


S = TypeVar("S", bound=State)

_SIGNATURES = {
    "learn": (types.none, types.int64, types.float64),
    "skip": (types.none, types.int64),
    "forecast": (types.boolean, types.int64, types.float64[::1]),
}
_call_learn, _call_skip, _call_forecast = (caller(*each) for each in _SIGNATURES.values())


class Recursion(State):
    """The state of one model on one series. A subclass overrides all three methods.

    `t` is a value's place on the series' calendar, in steps from 0, so its slot in a season is
    `t % period`. It mostly rises by one, but a gap or a clock change moves it further, back, or
    not at all, even below 0. Use it for the season's phase alone, and count values yourself.

    The calls come in this order: `learn` for the first value; then, for each later one, `skip` if
    steps were missed, `forecast` at least once with the value's `t`, and `learn`.

    A field declared as a plain `Recursion` holds any model, and its calls reach that model.
    """

    learn_at: Final[int] = 0
    skip_at: Final[int] = 0
    forecast_at: Final[int] = 0
    time_zero: int = 0
    """The local time at which `t` is 0, in microseconds. The engine sets it before `forecast`."""

    def learn(self, t: int, y: float) -> None:
        """Take in `y`, a finite value."""
        _call_learn(self.learn_at, self, (t, y))

    def skip(self, steps: int) -> None:
        """Pass over steps that have no value, in bounded time however many they are."""
        _call_skip(self.skip_at, self, (steps,))

    def forecast(self, t: int, out: Vector) -> bool:
        """Fill `out` with the forecasts for `t`, `t + 1`, ...; return whether still warming.

        It may keep working for `learn` to use, but how often it is called, and with what length,
        must change no later result.
        """
        return _call_forecast(self.forecast_at, self, (t, out))  # type: ignore[no-any-return]


@functools.cache
def _entry_points(cls: type[Recursion]) -> dict[str, Any]:
    points = {}
    for name, (returns, *parameters) in _SIGNATURES.items():
        method = getattr(cls, name)
        if method is getattr(Recursion, name):
            raise TypeError(f"{cls.__name__} must define {name}()")
        try:
            points[name] = entry_point(method, returns(state_type(cls), *parameters), cls)
        except Exception as error:
            if is_ours(cls.__module__):
                raise
            raise explained(error, cls, method) from None
    return points


def linked(state: Recursion) -> Recursion:
    """A copy that knows where its methods are, compiling them if this is their first use."""
    points = _entry_points(type(state))
    return dataclasses.replace(state, **{f"{name}_at": p.address for name, p in points.items()})


@compiled
def carried(steps: int) -> int:
    """How many steps of a gap a trend is followed for, so that it does not run away."""
    return min(steps, LONGEST_CARRY)
