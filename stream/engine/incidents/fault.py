"""The course of a fault: whether it lasts, has ended, or has become the new normal."""

from typing import Final

from stream.engine.incidents.normal import FIRST_DAYS, Normal
from stream.models.core import State
from stream.models.core.duration import DAY, HOUR

CALM = 8.0
LEAST_CALM = 4.0
LONG_CALM = 2.0 * HOUR
"""A fault ends after `CALM` sound readings, or after `LEAST_CALM` if they take this long."""
FEWEST_STEPS = 12
NEAR = 3.0
"""The series is back within this many of its usual residuals, and half the fault's depth."""
SURPRISE = 3.0
"""An error of this many sizes of the noise is a surprise."""
DEEPER = 1.25
"""A fault that has grown by this factor is still unfolding, and so is no new normal."""
LEAP_BACK = 0.6
"""A change of this share of the fault's depth may be its end."""
OVERTAKING = 1.5
"""An error of this many times the fault's worst begins another fault."""
RATE = 0.25
ABRUPT = 0.7
"""A fault is abrupt if its first error is this share of its depth."""
PLAIN = 9.4
"""An error of this many sizes of the noise, or 7.5 standard deviations, is told at once."""
GRAVE = 3.0
"""A fault that passes its bar this many times is critical."""
STOPPED = 0.05
"""So is a fall to this share of what was expected."""


class Fault(State):
    """A departure to one `side` of `origin`, which is the residual that the series left."""

    lasting: Final[float]
    """The time to a new normal, or 0 for the default."""
    is_active: bool = False
    has_persisted: bool = False
    is_named: bool = False
    is_told: bool = False
    cause: int = 0
    age: int = 0
    calm: int = 0
    time: int = 0
    since: int = 0
    calm_since: int = 0
    strength: float = 0.0
    value: float = 0.0
    expected: float = 0.0
    is_abrupt: bool = False
    is_record: bool = False
    side: float = 0.0
    origin: float = 0.0
    gate: float = 0.0
    depth: float = 0.0
    deepest: float = 0.0
    furthest: float = 0.0
    """The value that lay furthest to the fault's side."""
    worst_error: float = 0.0
    last_error: float = 0.0
    milestone: float = 0.0
    steady_for: float = 0.0
    has_leapt_back: bool = False
    has_swung: bool = False
    """Whether a reading has been all the way back, as none is after a step."""
    unsurprised: float = 0.0
    """The residual before the present run of surprises, which began at `surprised_at`."""
    surprised_at: int = 0
    surprises: int = 0

    def note(self, normal: Normal) -> None:
        """Keep track of where a fault would have begun."""
        self.worst_error = max(self.worst_error, self.last_error)
        self.last_error = abs(normal.error)
        if not self.surprises:
            self.unsurprised, self.surprised_at = normal.recent, normal.time
        self.surprises = self.surprises + 1 if abs(normal.error) > SURPRISE * normal.noise else 0

    def begin(self, normal: Normal, cause: int, strength: float, since: int) -> None:
        self.is_active = True
        self.has_persisted = self.is_named = self.is_told = self.has_leapt_back = False
        self.cause, self.strength, self.since = cause, abs(strength), since
        self.age, self.calm, self.steady_for = 0, 0, 0.0
        self.side = 1.0 if strength > 0 else -1.0
        is_sudden = self.side * normal.error > SURPRISE * normal.noise
        wanders = normal.wanders() or normal.troubled
        self.origin = self.unsurprised if is_sudden and wanders else 0.0
        self.time, self.value, self.furthest = normal.time, normal.value, normal.value
        self.expected = normal.expected() + self.origin
        if normal.lowest >= 0:
            self.expected = max(self.expected, 0.0)
        self.is_record = not normal.lowest <= normal.value <= normal.highest
        self.depth = self.deepest = self.milestone = max(self.distance(normal), normal.noise)
        self.is_abrupt = (
            abs(normal.error) > ABRUPT * self.depth or self.depth > PLAIN * normal.noise
        )
        self.worst_error, self.has_swung = 0.0, False
        self.gate = min(self.depth / 2, NEAR * normal.wander.usual + normal.grain)

    def has_stopped(self) -> bool:
        return abs(self.value) < STOPPED * abs(self.expected)

    def is_grave(self) -> bool:
        return self.strength >= GRAVE or self.has_stopped()

    def distance(self, normal: Normal) -> float:
        return self.side * (normal.residual - self.origin)

    def is_away(self, normal: Normal) -> bool:
        """Follow the departure by a reading, and return whether it lasts."""
        distance = self.distance(normal)
        # A series with a season that the profile does not know is only seen to jump back.
        leap = max(LEAP_BACK * self.deepest, 2 * SURPRISE * normal.noise)
        is_vague = NEAR * normal.wander.usual > self.gate and normal.wanders()
        if is_vague and abs(normal.change) > leap:
            self.has_leapt_back = self.side * normal.change < 0
        self.depth += RATE * (distance - self.depth)
        self.deepest = max(self.deepest, distance)
        self.furthest = self.side * max(self.side * self.furthest, self.side * normal.value)
        self.has_swung |= distance < normal.noise
        is_deeper = self.depth > DEEPER * self.milestone + normal.wander.usual
        if is_deeper and not (normal.baseline.trust or self.has_stopped()):
            self.milestone, self.steady_for = self.depth, 0.0
        return distance > self.gate and not self.has_leapt_back

    def is_dwarfed_by(self, normal: Normal) -> bool:
        """Whether a reading is far more of a surprise than this fault was, and is not its end."""
        error = abs(normal.error)
        is_return = abs(self.distance(normal)) < error / 2
        is_worse = error > max(OVERTAKING * self.worst_error, PLAIN * normal.noise)
        return is_worse and not is_return and self.age > CALM / 2

    def turns_grave(self, normal: Normal, strength: float) -> bool:
        """Whether a warning was only the first of a fall or a rise that is critical."""
        is_leap = self.side * normal.error > GRAVE * self.worst_error
        return is_leap and self.side * strength >= GRAVE and not self.is_grave()

    def count(self, normal: Normal, is_amiss: bool) -> None:
        self.age += 1
        self.calm_since = self.calm_since if self.calm else normal.time
        self.calm = 0 if is_amiss else self.calm + 1
        # A fault was not seen to last through a gap.
        self.steady_for += min(max(normal.elapsed, 0.0), FEWEST_STEPS * normal.pace)

    def is_over(self, normal: Normal) -> bool:
        return self.calm >= min(CALM, max(LEAST_CALM, LONG_CALM / normal.pace))

    def is_normal(self, normal: Normal) -> bool:
        lasting = self.lasting or max(float(DAY), FEWEST_STEPS * normal.pace)
        if normal.age() < FIRST_DAYS and (normal.baseline.trust or normal.wanders()):
            # The series may be in a cycle of which it has seen only a part.
            lasting = min(lasting, normal.learned * normal.pace)
        return self.steady_for >= lasting and not self.calm
