"""Each model's time and memory on hourly series, and the rate from 10 series to a million."""

import argparse
import time
from functools import partial

from stream import Engine, Settings
from stream.models import registry
from tests.benchmarks.measure import alternate
from tests.benchmarks.workload import HOLT_WINTERS, dict_rate, hourly, river_model

BATCH = 50_000


def cost(model, series, warm, timed):
    """Nanoseconds an observation on one thread, after `warm` steps; and the engine."""
    engine, batch = Engine(Settings(model=model)), hourly(series * (warm + timed), series)
    for first, last in ((0, series * warm), (series * warm, len(batch))):
        start = time.perf_counter()
        for row in range(first, last, BATCH):
            engine.process(batch[row : min(row + BATCH, last)])
    return (time.perf_counter() - start) * 1e9 / (series * timed), engine


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--most-series", type=int, default=1_000_000)
    given = parser.parse_args()
    (peer,) = alternate({"peer": partial(dict_rate, river_model)}, 3).values()
    river = 1e9 / peer.median
    print(f"River's HoltWinters takes {river:,.0f} ns an observation.\n")
    print("| Model | ns an observation | Of River's | State, bytes | Snapshot, bytes |")
    print("|---|--:|--:|--:|--:|")
    for model in [HOLT_WINTERS, *registry.names()]:
        nanoseconds, engine = cost(model, 100, warm=400, timed=1000)
        sizes = f"{engine.state_bytes // len(engine):,} | {len(engine.snapshot('sensor-0')):,}"
        print(
            f"| `{model}` | {nanoseconds:,.0f} | {nanoseconds / river:.2f} | {sizes} |", flush=True
        )
    print("\n| Series | Observations a second | Times River's |\n|--:|--:|--:|")
    series = 10
    while series <= given.most_series:
        nanoseconds, _ = cost(HOLT_WINTERS, series, warm=26, timed=max(2_000_000 // series, 4))
        print(f"| {series:,} | {1e9 / nanoseconds:,.0f} | {river / nanoseconds:.0f} |", flush=True)
        series *= 10


if __name__ == "__main__":
    main()
