"""Runs contenders in turn, so that a busy moment hits all alike, and reports medians."""

import statistics
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """Repeated measurements of one thing."""

    samples: list[float]

    @property
    def median(self):
        return statistics.median(self.samples)

    def over(self, other):
        """The ratio of two figures, round by round."""
        return Figure([a / b for a, b in zip(self.samples, other.samples, strict=True)])

    def __str__(self):
        low, high = min(self.samples), max(self.samples)
        return f"{_short(self.median)} ({_short(low)} to {_short(high)})"


def _short(number):
    return f"{float(f'{number:.3g}'):,.0f}" if number >= 100 else f"{number:.3g}"


def alternate(contenders, rounds=5):
    """Call each of `{name: function}` once a round. Each returns the number that it measured."""
    samples = {name: [] for name in contenders}
    for _ in range(rounds):
        for name, measure in contenders.items():
            samples[name].append(measure())
    return {name: Figure(values) for name, values in samples.items()}


def report(work, ours, peer, unit):
    """Print one comparison: medians, with the least and greatest in brackets."""
    print(
        f"{work}\n  ours {ours} {unit}\n  peer {peer} {unit}\n  ratio {ours.over(peer)}", flush=True
    )
