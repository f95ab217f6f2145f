"""The score table: how each model did on each series, and over all of them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from statistics import fmean, geometric_mean
from typing import TYPE_CHECKING

from rich.text import Text

from stream.cli import terminal
from stream.cli.terminal import figure, printable
from stream.engine.accuracy import Score
from stream.engine.errors import SPAN

if TYPE_CHECKING:
    from rich.console import Console
    from rich.table import Table

LEGEND = (
    "Errors are of forecasts 1 step ahead. "
    "vs naive: MAE over that of repeating the last value, so below 1 is better."
)
_RUNNING = f"MAE, RMSE and vs naive run on from earlier logs, over about {SPAN} readings."

_FIGURES = ["count", "MAE", "RMSE", "vs naive", "covered", "alarms"]
# One perfect forecast would otherwise make the geometric mean 0, whatever the other series did.
_LEAST_RATIO = 0.01
_WINNING_RATIO = 1 - 1e-9  # A tie with naive is no win, however it was rounded.
_HUGE_RATIO = 100


def show(
    console: "Console",
    scores: Sequence[Score],
    top: int,
    incidents: Counter[str],
    running: bool = False,
) -> None:
    """Show each series, or of more than `top` those forecast worst, and then each model's mean."""
    series = by_series(scores)
    shown = list(series)
    if 0 < top < len(series):
        shown = sorted(series, key=lambda name: -_best(series[name]))[:top]
        console.print(f"The {top:,} of {len(series):,} series that did worst; --top 0 shows all.")
    table = terminal.table(["series", "model"], [*_FIGURES, "incidents", "next"])
    for name in shown:
        for score in series[name]:
            # Incidents are found with the first model alone.
            opened = f"{incidents[name]:,}" if score is series[name][0] else ""
            cells = _cells(score, series[name])
            table.add_row(printable(name), *cells, opened, figure(score.next_forecast))
    terminal.show(console, table)
    if len(series) > 1:
        console.print()
        terminal.show(console, _summary(scores))
    console.print(LEGEND, style="dim")
    if running:
        console.print(_RUNNING, style="dim")


def by_series(scores: Iterable[Score]) -> dict[str, list[Score]]:
    series = defaultdict(list)
    for score in scores:
        series[score.series].append(score)
    return series


def ranking(scores: Sequence[Score]) -> "Table":
    """The models of one series, best first."""
    table = terminal.table(["model"], [*_FIGURES, "next"])
    for score in sorted(scores, key=lambda score: score.mae or 0):
        table.add_row(*_cells(score, scores), figure(score.next_forecast))
    return table


def _summary(scores: Sequence[Score]) -> "Table":
    """A row for each model. Series differ in scale, so only ratios are averaged."""
    models = defaultdict(list)
    for score in scores:
        models[score.model].append(score)
    figures = ["series", "count", "vs naive", "wins", "covered", "alarms"]
    table = terminal.table(["model, over all series"], figures)
    for model, own in models.items():
        ratios = [max(each.relative, _LEAST_RATIO) for each in own if each.relative is not None]
        coverages = [each.coverage for each in own if each.coverage is not None]
        table.add_row(
            printable(model),
            f"{len(own):,}",
            f"{sum(each.count for each in own):,}",
            _ratio(geometric_mean(ratios) if ratios else None),
            f"{sum(ratio < _WINNING_RATIO for ratio in ratios):,}",
            _percent(fmean(coverages) if coverages else None),
            f"{sum(each.alarms for each in own):,}",
        )
    return table


def _best(scores: Iterable[Score]) -> float:
    return min((score.relative for score in scores if score.relative is not None), default=0.0)


def _cells(score: Score, rivals: Sequence[Score]) -> list[str | Text]:
    leads = len(rivals) > 1 and score.relative == _best(rivals)
    return [
        Text(printable(score.model), "bold" if leads else ""),
        f"{score.count:,}",
        figure(score.mae),
        figure(score.rmse),
        _ratio(score.relative),
        _percent(score.coverage),
        f"{score.alarms:,}",
    ]


def _ratio(ratio: float | None) -> Text:
    if ratio is None or ratio >= _HUGE_RATIO:
        return Text(figure(ratio), "" if ratio is None else "red")
    shown = round(ratio, 3)
    return Text(f"{shown:.3f}", "green" if shown < 1 else "red" if shown > 1 else "")


def _percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}"
