"""Tells a spike from a shift, a drift and a rise in the noise, by the departure's shape."""

from stream.engine.incidents.case import DRIFT, NOISE, SHIFT, SPIKE
from stream.engine.incidents.fault import PLAIN, Fault
from stream.engine.incidents.level import Level
from stream.engine.incidents.noise import Noise
from stream.engine.incidents.normal import Normal
from stream.models.core import compiled
from stream.models.core.duration import DAY, HOUR

WAIT = 2.0
"""The readings that a fault is watched for, unless it is plain or they are days apart."""
LONGEST_WAIT = 6.0
"""It is watched for up to this many, within an hour, while it might be noise."""


@compiled
def diagnose(fault: Fault, normal: Normal, level: Level, noise: Noise) -> bool:
    """Set the fault's cause and its start. Returns whether they are known yet."""
    is_plain = abs(normal.error) > PLAIN * normal.noise and not noise.is_likely()
    is_urgent = not fault.age and (is_plain or normal.pace >= DAY)
    if is_urgent or (fault.age < WAIT and fault.is_grave()):
        if fault.cause == SPIKE and fault.has_stopped():
            fault.cause = SHIFT
        return True
    if fault.age < WAIT:
        return False
    if noise.is_evident() and fault.has_swung and not fault.is_grave():
        fault.cause, fault.since = NOISE, noise.since
    elif fault.age < min(LONGEST_WAIT, HOUR / normal.pace):
        return False
    elif fault.calm and fault.is_abrupt:
        fault.cause = SPIKE
    else:
        _name_level(fault, normal, level)
    return True


@compiled
def _name_level(fault: Fault, normal: Normal, level: Level) -> None:
    age, fault.is_named = level.step_age(fault.side, normal.noise), True
    if age < 0:
        fault.cause, fault.since = DRIFT, min(level.crossed, fault.since)
    else:
        stepped = normal.time - int(age * normal.pace)
        fault.cause, fault.since = SHIFT, stepped if age > fault.age else fault.time
