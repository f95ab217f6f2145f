"""A comparison as words, tables and a config file, for the terminal and the report alike."""

import glob
import math
from dataclasses import dataclass
from typing import Any

from stream.analysis.compare.ranking import Comparison, Standing
from stream.engine.settings import Plan, Settings


@dataclass(frozen=True)
class Table:
    """Each row has a cell for each of `texts`, then one for each of `numbers`."""

    heading: str
    texts: list[str]
    numbers: list[str]
    rows: list[list[Any]]


def method(comparison: Comparison, series_in_log: int) -> list[str]:
    """What was measured, and on how much of the log."""
    histories = comparison.histories
    values = sum(len(history.values) for history in histories)
    share = f" of the {series_in_log:,}" if series_in_log > len(histories) else ""
    average = ", as a geometric mean over the series" if len(histories) > 1 else ""
    driven = any(history.plan.is_driven for history in histories)
    planned = any(history.features and history.plan.horizon != 1 for history in histories)
    return [
        f"Compared on the latest {values:,} values of {len(histories)}{share} series: "
        "tuned on the earlier half, ranked on the later.",
        f"A score is the {comparison.metric.upper()} {_distance(comparison)}, "
        f"over the naive forecast's{average}. Lower is better.",
        *["Our models use the features, holidays and events, and River's do not."] * driven,
        *["Features are taken as known that far ahead."] * planned,
    ]


def tables(comparison: Comparison) -> list[Table]:
    alone = len(comparison.histories) == 1
    ranking = Table(
        f"Ranking, {_distance(comparison)}",
        ["rank", "model"],
        ["score", "while tuning", *(["MAE", "RMSE"] if alone else ["beats naive on"])],
        [_row(rank, each, alone) for rank, each in enumerate(comparison.standings, start=1)],
    )
    specials = Table(
        f"Series that do better with a model of their own, {_distance(comparison)}",
        ["series", "model"],
        ["score", "with the winner"],
        [[s.history.name, s.spec.label, s.later, s.winner_later] for s in comparison.specials],
    )
    return [table for table in (ranking, specials) if table.rows]


def config(comparison: Comparison, settings: Settings) -> str:
    """The winner as TOML, with the settings that it was measured under.

    Only the first rule that matches a series applies, so ours come first and repeat the user's.
    """
    rules: list[tuple[dict[str, Any], Plan]] = [
        ({"series": glob.escape(each.history.name), "model": [each.spec.label]}, each.history.plan)
        for each in comparison.specials
    ]
    theirs = zip(settings.rules, settings.plans, strict=False)
    rules += [({"series": rule.series}, plan) for rule, plan in theirs]
    shared, common = _dumped(settings, exclude_defaults=True), _dumped(settings)
    lines = _assignments({"model": [comparison.winner.label], **shared})
    for rule, plan in rules:
        own = {key: x for key, x in sorted(_dumped(plan).items()) if x != common.get(key)}
        lines += ["", "[[rules]]", *_assignments(rule | own)]
    return "\n".join(lines) + "\n"


def _distance(comparison: Comparison) -> str:
    horizon, *others = {history.plan.horizon for history in comparison.histories}
    if others:
        return "over each series' horizon"
    if horizon == 1:
        return "1 step ahead"
    return f"1 to {horizon} steps ahead" if isinstance(horizon, int) else f"up to {horizon} ahead"


def _row(rank: int, standing: Standing, alone: bool) -> list[Any]:
    errors = standing.errors
    extra = [errors[0].mae, errors[0].rmse] if alone else [sum(e.later < 1 for e in errors)]
    note = " (failed)" if math.isinf(standing.later) else "" if standing.spec else " (baseline)"
    numbers = (x if math.isfinite(x) else None for x in (standing.later, standing.earlier, *extra))
    return [str(rank), standing.label + note, *numbers]


def _dumped(plan: Plan, **options: Any) -> dict[str, Any]:
    return plan.model_dump(mode="json", exclude={"model", "rules"}, exclude_none=True, **options)


def _assignments(values: dict[str, Any]) -> list[str]:
    return [f"{key} = {_toml(value)}" for key, value in values.items()]


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{{', '.join(_assignments(value))}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "".join(["[\n", *(f"  {_toml(table)},\n" for table in value), "]"])
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, str):
        return f'"{"".join(map(_escaped, value))}"'
    return str(value).lower()


def _escaped(character: str) -> str:
    if not character.isprintable():
        return f"\\U{ord(character):08X}"
    return f"\\{character}" if character in '"\\' else character
