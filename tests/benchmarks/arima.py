"""Online ARIMA(2, 1, 1) against the noise of such a process, at level 1e6 with noise 1e3."""

import argparse

import numpy as np
from statsmodels.tsa.arima_process import ArmaProcess

from stream.models.arima import Arima
from stream.models.core.run import forecasts

LEARNED, SCORED = 2000, 1000
ALLOWED = 0.03


def excess(model, seed):
    """By what share the one-step RMSE exceeds that of the innovations, once it has learned."""
    noise = 1e3 * np.random.default_rng(seed).normal(size=LEARNED + SCORED)
    process = ArmaProcess.from_coeffs([0.5, -0.3], [0.4])
    values = 1e6 + process.generate_sample(len(noise), distrvs=lambda size: noise).cumsum()
    errors = values - forecasts(model, values)[:-1, 0]
    return np.linalg.norm(errors[LEARNED:]) / np.linalg.norm(noise[LEARNED:]) - 1


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=50, help="series to average over")
    seeds = range(parser.parse_args().seeds)
    for label, model in {"p=2,d=1,q=1": Arima(p=2, d=1, q=1), "orders left out": Arima()}.items():
        shares = [excess(model, seed) for seed in seeds]
        print(
            f"{label:16} RMSE above the noise: mean {np.mean(shares):.2%}, worst {max(shares):.2%}"
        )
        if max(shares) > ALLOWED:
            raise SystemExit(f"That is over {ALLOWED:.0%}.")


if __name__ == "__main__":
    main()
