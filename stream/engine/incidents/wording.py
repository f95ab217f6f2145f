"""The sentences that say why an incident opened and how it ended."""

import math

from stream.engine.incidents import case as causes
from stream.engine.incidents.case import Case
from stream.models.core.duration import DAY, HOUR, MEAN_MONTH, MINUTE, SECOND

LONGEST_NAME = 300
FURTHER = 1.5
_UNITS = {
    "year": 12 * MEAN_MONTH,
    "month": MEAN_MONTH,
    "day": DAY,
    "hour": HOUR,
    "minute": MINUTE,
}


def opening(series: str, case: Case) -> str:
    value, expected = apart(case.value, case.expected)
    is_up, lasted = case.value > case.expected, span(case.opened - case.since)
    extreme = "highest" if is_up else "lowest"
    record = f", the {extreme} in its {span(case.detail)}" if case.detail else ""
    match case.cause:
        case causes.SPIKE:
            story = f"{'jumped' if is_up else 'dropped'} from about {expected} to {value}{record}"
        case causes.SHIFT:
            story = f"{'rose' if is_up else 'fell'} from about {expected} to {value}{record}"
        case causes.DRIFT:
            way = "up" if is_up else "down"
            story = f"has drifted {way} from about {expected} to {value} in {lasted}{record}"
        case causes.STUCK:
            story = f"has read exactly {case.value:,.10g} for {lasted}, though it usually varies"
        case causes.NOISE:
            story = f"has been about {case.detail:.1f} times as noisy as usual for {lasted}"
        case causes.STRANGE:
            story = f"went to {value} in a way not seen before, where about {expected} is usual"
        case causes.MISSED:
            story = f"stayed near {value}, though it usually rises to about {expected} at this time"
        case _:
            story = _limit(case)
    return f"{_short(series)} {story}."


def closing(series: str, case: Case, value: float) -> str:
    now, lasted = apart(value, case.value)[0], span(case.ended - case.since)
    if case.ending == causes.OVERTAKEN:
        story = f"has a new fault, which takes over from this one after {lasted}"
    elif case.ending == causes.NEW_NORMAL:
        story = f"has not recovered in {lasted}, so this is its new normal; it reads {now}"
    elif case.cause in (causes.ABOVE, causes.BELOW):
        story = f"is at {now}, and no longer in danger of passing {case.detail:,.10g}"
    else:
        back = {causes.STUCK: "is moving again", causes.NOISE: "has steadied"}
        story = f"{back.get(case.cause, 'is back to normal')} after {lasted}, and reads {now}"
    return f"{_short(series)} {story}.{_extreme(case)}"


def _extreme(case: Case) -> str:
    """The opening gives the first reading of a fault, which may have gone much further."""
    first, furthest = abs(case.value - case.expected), abs(case.furthest - case.expected)
    if furthest <= FURTHER * first or case.ending == causes.OVERTAKEN:
        return ""
    side = "high" if case.furthest > case.expected else "low"
    return f" It went as {side} as {apart(case.furthest, case.expected)[0]}."


def _limit(case: Case) -> str:
    value, limit = apart(case.value, case.detail)[0], f"{case.detail:,.10g}"
    side, moving = ("above", "rising") if case.cause == causes.ABOVE else ("below", "falling")
    if case.eta == case.opened:
        return f"is at {value}, {side} its limit of {limit}"
    wait = span(case.eta - case.opened)
    return f"is at {value} and {moving}, and is due to pass its limit of {limit} in about {wait}"


def apart(a: float, b: float) -> tuple[str, str]:
    """Two numbers, with enough digits to show how they differ.

    >>> apart(0.0, 1612.37), apart(1000.52, 1000.11)
    (('0', '1,610'), ('1,000.5', '1,000.1'))
    """
    size, gap = max(abs(a), abs(b)), abs(a - b)
    if not 0 < size < math.inf:
        return f"{a + 0.0:g}", f"{b + 0.0:g}"
    unit = min(math.floor(math.log10(size)) - 2, math.floor(math.log10(gap or size)))
    return _rounded(a, unit), _rounded(b, unit)


def _rounded(number: float, unit: int) -> str:
    return f"{round(number, -unit) + 0.0:,.15g}"


def span(length: float) -> str:
    """A length of time in round words.

    >>> span(21.2 * DAY), span(HOUR), span(SECOND)
    ('21 days', '1 hour', '1 second')
    """
    for unit, size in _UNITS.items():
        count = round(length / size)
        if count and (length >= 2 * size or abs(length / size - count) < 0.1):
            return f"{count} {unit}{'s' if count > 1 else ''}"
    seconds = f"{max(length, 0) / SECOND:.3g}"
    return f"{seconds} second{'' if seconds == '1' else 's'}"


def _short(series: str) -> str:
    return series if len(series) <= LONGEST_NAME else series[: LONGEST_NAME - 1] + "…"
