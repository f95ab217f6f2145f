"""The comparison itself: a ranking over all series, and the series that do better apart."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from stream.analysis.compare.scoring import Errors, Metric, Scorer, geometric_mean
from stream.analysis.compare.search import tune
from stream.analysis.sample import History
from stream.models.registry import Spec, catalog, parse

WORTH_A_RULE = 0.95
"""A series gets a model of its own if that has at most this share of the winner's error."""
FEWEST_FOR_A_RULE = 100
"""On fewer values, the best of many models beats the winner by luck."""

_RETUNED = 3
"""How many of a series' best models are tuned again for it alone."""
_CHEAP_SEASONAL = ("seasonal_naive", "holt_winters")

Progress = Callable[[str, int, int], None]
"""Told what is being worked on, how many tasks are done, and how many there are."""


@dataclass(frozen=True)
class Standing:
    """A model's errors on each series. Only a candidate has a `spec`; a baseline cannot win."""

    label: str
    errors: list[Errors]
    spec: Spec | None = None

    @property
    def earlier(self) -> float:
        return geometric_mean([each.earlier for each in self.errors])

    @property
    def later(self) -> float:
        return geometric_mean([each.later for each in self.errors])


@dataclass(frozen=True)
class Special:
    """A series, the model that suits it, and the later errors of that model and of the winner."""

    history: History
    spec: Spec
    later: float
    winner_later: float


@dataclass(frozen=True)
class Comparison:
    """`standings` are in the order of their later error."""

    histories: Sequence[History]
    metric: Metric
    standings: list[Standing]
    winner: Spec
    specials: list[Special]


@dataclass(frozen=True)
class _Trial:
    candidate: Spec
    tuned: Spec
    errors: list[Errors]

    def standing(self) -> Standing:
        return Standing(self.tuned.label, self.errors, self.tuned)


def compare(
    histories: Sequence[History],
    models: Sequence[Spec] = (),
    metric: Metric = "mae",
    river: bool = True,
    progress: Progress = lambda task, done, total: None,
) -> Comparison:
    """Tune and rank these models, or else every model that needs no parameter."""
    scorer, candidates = Scorer(metric), models or every_model()
    apart = [h for h in histories if len(histories) > 1 and len(h.values) >= FEWEST_FOR_A_RULE]
    tasks = iter(range(total := len(candidates) + river + len(apart)))

    trials = []
    for candidate in candidates:
        progress(candidate.label, next(tasks), total)
        spec = tune(candidate, histories, scorer, fix_gains=True)
        # Without its periods, a model only repeats a simpler one.
        if models or not all(spec.model.unfit_periods(each.step) for each in histories):
            trials.append(_Trial(candidate, spec, scorer.errors(spec, histories)))
    winner = min(trials, key=lambda trial: trial.standing().later).tuned

    standings = [trial.standing() for trial in trials]
    if all(standing.label != "naive" for standing in standings):
        standings.append(Standing("naive", scorer.errors(parse("naive"), histories)))
    if river:
        progress("River", next(tasks), total)
        standings += _river(histories, scorer)

    specials = []
    for history in apart:
        progress(f"series {history.name}", next(tasks), total)
        if special := _special(history, trials, winner, scorer):
            specials.append(special)
    standings.sort(key=lambda standing: standing.later)
    return Comparison(histories, metric, standings, winner, specials)


def best_for(history: History, candidates: Sequence[Spec], scorer: Scorer) -> Spec:
    """The self-tuning model that suits one series, judged on its earlier half alone."""
    tuned = (tune(candidate, [history], scorer, fix_gains=False) for candidate in candidates)
    return min(tuned, key=lambda spec: scorer.earlier(spec, [history]))


def _special(
    history: History, trials: list[_Trial], winner: Spec, scorer: Scorer
) -> Special | None:
    """A series' own model, if it clearly beats the winner on both halves."""
    spec = best_for(history, _promising(history, trials, scorer), scorer)
    (own,), (shared,) = (scorer.errors(each, [history]) for each in (spec, winner))
    if max(own.earlier / shared.earlier, own.later / shared.later) <= WORTH_A_RULE:
        return Special(history, spec, own.later, shared.later)
    return None


def _promising(history: History, trials: list[_Trial], scorer: Scorer) -> list[Spec]:
    """The models that did best on a series, and those that its own period could transform."""
    ranked = sorted(trials, key=lambda trial: scorer.earlier(trial.tuned, [history]))
    seasonal = (t for t in ranked[_RETUNED:] if t.tuned.model.name in _CHEAP_SEASONAL)
    return [trial.candidate for trial in (*ranked[:_RETUNED], *seasonal)]


def every_model() -> list[Spec]:
    """Each model that needs no parameter, which is what is compared when none is named."""
    ready = (entry for entry in catalog() if not any(each.required for each in entry.parameters))
    return [parse(entry.name) for entry in ready]


def _river(histories: Sequence[History], scorer: Scorer) -> list[Standing]:
    from stream.analysis.compare import peers  # River takes seconds to import.

    return [Standing(*peers.score(peer, histories, scorer)) for peer in peers.PEERS]
