"""What features, holidays and events are worth, in words."""

from typing import Any

_MOST_SHOWN = 20
"""Of one feature's words, of the holidays, or of the events. The largest are shown."""
_STRAIGHT = 0.1
"""An effect is a straight line if it stays within this share of its range from one."""


def worth(effects: dict[str, Any]) -> list[tuple[str, str]]:
    """A line for each, from the `effects` that a series' explanation has."""
    facts = [(name, _feature(found)) for name, found in effects["features"].items()]
    for kind, changes in (("Holiday", effects["holidays"]), ("Event", effects["events"])):
        facts += [(f"{kind}: {name}", _signed(change)) for name, change in _largest(changes)]
    return facts


def _feature(found: dict[str, Any]) -> str:
    points, words = found.get("at", {}), found.get("words", {})
    if not (points or words):
        return "never given"
    if not any([*points.values(), *words.values()]):
        return "no effect found"
    parts = [f"{_signed(change)} for {word}" for word, change in _largest(words)]
    if len(points) == 2:
        (low, _), (high, change) = points.items()
        parts.append(f"{_signed(change)} at {high:g}, beside {low:g}")
    elif any(points.values()):
        parts.append(_slope(found["per_unit"], points))
    return ", ".join(parts)


def _slope(per_unit: float, points: dict[float, float]) -> str:
    """The points are given only where the effect bends."""
    (low, first), *_, (high, _) = points.items()
    bend = max(abs(change - first - per_unit * (x - low)) for x, change in points.items())
    if bend <= _STRAIGHT * abs(per_unit) * (high - low):
        return f"{_signed(per_unit)} for each unit, from {low:g} to {high:g}"
    curve = ", ".join(f"{_signed(change)} at {x:g}" for x, change in points.items())
    return f"{_signed(per_unit)} for each unit near its mean; beside that, {curve}"


def _largest(changes: dict[str, float]) -> list[tuple[str, float]]:
    return sorted(changes.items(), key=lambda each: -abs(each[1]))[:_MOST_SHOWN]


def _signed(change: float) -> str:
    return f"{change:+,.10g}" if change else "0"
