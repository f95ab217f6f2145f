"""The skeleton's published test: one-step RMSE on a period of seven in uniform noise."""

import argparse

import numpy as np

from stream.models.core.run import forecasts
from stream.models.registry import parse

PATTERN = (0.5, 0.7, 0.1, 0.9, 0.3, 0.2, 0.8)
NOISE, LENGTH = 0.15, 65
FIRST = 2 * len(PATTERN) + 1
"""Scoring starts as soon as the values fill the Hankel matrix."""
TARGETS = {
    "skeleton:rank=7": 0.177,
    "skeleton": 0.177,
    "skeleton:rank=7,solver=evolution": 0.21,
    "skeleton:solver=evolution": 0.21,
    "blend": None,
}


def rmse(spec, seed):
    noise = np.random.default_rng(seed).uniform(-NOISE, NOISE, LENGTH)
    values = np.resize(PATTERN, LENGTH) + noise
    errors = values - forecasts(parse(spec).model, values)[:-1, 0]
    return np.sqrt(np.mean(errors[FIRST:] ** 2))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10, help="noisy series to average over")
    seeds = range(parser.parse_args().seeds)
    print(f"Published: 0.177. The noise alone: {NOISE / np.sqrt(3):.3f}.")
    print(f"{'':34}{'mean':>7}{'best':>7}{'worst':>7}")
    missed = []
    for spec, target in TARGETS.items():
        scores = [rmse(spec, seed) for seed in seeds]
        print(f"{spec:34}{np.mean(scores):7.3f}{min(scores):7.3f}{max(scores):7.3f}", flush=True)
        if target and np.mean(scores) > target:
            missed.append(f"{spec} is above {target}.")
    if missed:
        raise SystemExit(" ".join(missed))


if __name__ == "__main__":
    main()
