"""A sliding least-squares update against the length of its window, and its drift over time."""

import argparse
import time

import numpy as np

from stream.models.core.run import forecasts
from stream.models.least_squares import LeastSquares
from tests.models.test_least_squares import refitted

WINDOWS = 50, 1000
ALLOWED_RATIO = 3


def cost(model, values):
    """The least CPU time of three runs, in nanoseconds per value."""
    times = []
    for _ in range(3):
        start = time.process_time()
        forecasts(model, values)
        times.append(time.process_time() - start)
    return 1e9 * min(times) / len(values)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=1_000_000)
    values = 1e9 + np.random.default_rng(0).normal(size=parser.parse_args().steps).cumsum()
    costs = []
    for window in WINDOWS:
        model = LeastSquares(window=window, period=24)
        drift = abs(forecasts(model, values)[-1, 0] - refitted(model, values)[0])
        costs.append(cost(model, values))
        print(f"window {window:5}: {costs[-1]:5.0f} ns per value; {drift:.1e} from a fresh fit")
    print(f"ratio {costs[1] / costs[0]:.2f}")
    if costs[1] > ALLOWED_RATIO * costs[0]:
        raise SystemExit(f"The longer window costs over {ALLOWED_RATIO} times as much.")


if __name__ == "__main__":
    main()
