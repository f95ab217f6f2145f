"""Mirotin's experiment: from 100 values of a cubic in AR(2) noise, forecast the next two."""

import argparse

import numpy as np

from stream.models.core.run import forecasts
from stream.models.wavelet import Wavelet

NOISE_LEVELS = (1, 100, 1000, 3000, 6000)
PUBLISHED = {
    "published, one-sided Haar": (0.0311, 0.0312, 0.0312, 0.0322, 0.0339),
    "published, its own filter": (0.0176, 0.0176, 0.0177, 0.0226, 0.0346),
}
FILTERS = ("haar", "sampled", "exact")
KNOWN, AHEAD = 100, 2


def noise(runs, seed):
    """AR(2) with coefficients (1, -0.25) and unit innovations, a row for each run."""
    values = np.random.default_rng(seed).normal(size=(runs, 50 + KNOWN + AHEAD))
    for t in range(2, values.shape[1]):
        values[:, t] += values[:, t - 1] - 0.25 * values[:, t - 2]
    return values[:, 50:]


def relative_errors(filter_name, runs, seed=0):
    """The mean relative absolute error at each noise level."""
    model = Wavelet(degree=3, window=95, filter=filter_name)
    t = np.arange(1, KNOWN + AHEAD + 1)
    errors = []
    for level in NOISE_LEVELS:
        series = t**3 - t**2 + 2 * t + 3 + level * noise(runs, seed)
        made = np.array([forecasts(model, y[:KNOWN], horizon=AHEAD)[-1] for y in series])
        errors.append(np.abs(made / series[:, KNOWN:] - 1).mean())
    return np.array(errors)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    runs = parser.parse_args().runs
    ours = {f"filter={name}": relative_errors(name, runs) for name in FILTERS}
    print(f"{'noise level':26}", *(f"{level:7}" for level in NOISE_LEVELS))
    for label, errors in (PUBLISHED | ours).items():
        print(f"{label:26}", *(f"{error:7.4f}" for error in errors))
    haar, sampled, exact = ours.values()
    beats = (np.max([*ours.values()], axis=0) < np.min([*PUBLISHED.values()], axis=0)).all()
    if not (beats and exact[0] < sampled[0] < haar[0]):
        raise SystemExit("A published cell was not beaten, or the filters are out of order.")


if __name__ == "__main__":
    main()
