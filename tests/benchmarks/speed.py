"""The library, the engine and `replay`, against River's HoltWinters on 1,000 hourly series."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import polars as pl

from stream import Engine, Forecaster, Settings
from tests.benchmarks.measure import alternate, report
from tests.benchmarks.workload import HOLT_WINTERS, SERIES, dict_rate, hourly, river_model

BATCH = 64_000
REPLAY = [sys.executable, "-m", "stream", "replay"]


def engine_rate(batch, model, threads):
    engine = Engine(Settings(model=model), threads)
    engine.process(batch[:BATCH])
    start = time.perf_counter()
    for first in range(BATCH, len(batch), BATCH):
        engine.process(batch[first : first + BATCH])
    return (len(batch) - BATCH) / (time.perf_counter() - start)


def seconds(command, **environment):
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)
    return time.perf_counter() - start


def write_log(batch, path):
    columns = {
        "series": pl.Series(batch.names).gather(batch.series),
        "time": pl.Series(batch.time).cast(pl.Datetime("us")),
        "value": batch.value,
    }
    pl.DataFrame(columns).write_csv(path, datetime_format="%Y-%m-%dT%H:%M:%SZ")
    return path


def replay_rate(log, small, rows, model):
    """Start-up is left out by taking off the time of a replay of a few rows."""
    whole, start_up = (seconds([*REPLAY, path, "--model", model]) for path in (log, small))
    return rows / (whole - start_up)


def first_run(small):
    with tempfile.TemporaryDirectory() as cache:
        return seconds([*REPLAY, small], NUMBA_CACHE_DIR=cache)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=5_000_000)
    parser.add_argument("--rounds", type=int, default=5)
    given = parser.parse_args()
    batch, cores = hourly(given.rows), os.cpu_count()
    with tempfile.TemporaryDirectory() as folder:
        log = write_log(batch, Path(folder, "log.csv"))
        small = write_log(hourly(200, series=1), Path(folder, "small.csv"))
        contenders = {
            "Library, holt_winters": partial(dict_rate, partial(Forecaster, HOLT_WINTERS)),
            "Engine, holt_winters, 1 thread": partial(engine_rate, batch, HOLT_WINTERS, 1),
            f"Engine, holt_winters, {cores} threads": partial(
                engine_rate, batch, HOLT_WINTERS, cores
            ),
            "peer": partial(dict_rate, river_model),
            "replay, holt_winters": partial(replay_rate, log, small, given.rows, HOLT_WINTERS),
            "replay, auto": partial(replay_rate, log, small, given.rows, "auto"),
        }
        seconds([*REPLAY, log, "--model", "auto", "--model", HOLT_WINTERS])
        rates = alternate(contenders, given.rounds)
        peer = rates.pop("peer")
        for work, rate in rates.items():
            report(f"{work}, against a dict of {SERIES} River models", rate, peer, "observations/s")
        starts = {
            "ours": partial(seconds, [*REPLAY, small]),
            "peer": partial(seconds, [sys.executable, "-c", "import river.time_series"]),
        }
        times = alternate(starts, given.rounds)
        report("A small replay, against importing river.time_series", *times.values(), "s")
        print(f"The first replay, compiling included: {first_run(small):.1f} s")


if __name__ == "__main__":
    main()
