"""How the time and the peak memory of `replay` change with ten times the rows.

python -m tests.benchmarks.log_length [--rows 1000000] [--rounds 3]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from tests.benchmarks.measure import Figure

SERIES = 1000
ORDERS = ("interleaved", "one series after another")
REPLAY = [sys.executable, "-c", "from stream.cli import main; raise SystemExit(main())", "replay"]


def write_log(path, rows, order):
    """In small pieces, because a child's peak memory starts from its parent's."""
    with path.open("wb") as file:
        for start in range(0, rows, 100_000):
            row = np.arange(start, min(rows, start + 100_000))
            if order == "interleaved":
                hour, series = np.divmod(row, SERIES)
            else:
                series, hour = np.divmod(row, rows // SERIES)
            noise = np.random.default_rng(start).normal(size=len(row))
            times = np.datetime64("2026-01-01", "us") + hour.astype("timedelta64[h]")
            columns = {
                "series": "sensor-" + pl.Series(series).cast(pl.String),
                "time": times,
                "value": (100 + 10 * np.sin(2 * np.pi * hour / 24) + noise).round(3),
            }
            pl.DataFrame(columns).write_csv(
                file, include_header=not start, datetime_format="%Y-%m-%dT%H:%M:%SZ"
            )


class Usage(NamedTuple):
    seconds: float
    processor_seconds: float
    peak_mib: float


def usage_of(command, rows, folder=None):
    """What one whole process takes to learn so many rows, which must be in order."""
    start = time.perf_counter()
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=folder, **pipes) as child:
        said = child.stderr.read().decode()
        usage = os.wait4(child.pid, 0)[2]
    if f"{rows:,} learned" not in said or "sorted" in said:
        raise SystemExit(said)
    peak = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Usage(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak)


def replay(path, rows):
    return usage_of([*REPLAY, path, "--model", "holt_winters:period=24"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000, help="rows of the shorter log")
    parser.add_argument("--rounds", type=int, default=2)
    options = parser.parse_args()
    for order in ORDERS:
        with tempfile.TemporaryDirectory() as folder:
            logs = [(Path(folder, f"{n}.csv"), n) for n in (options.rows, 10 * options.rows)]
            for log in logs:
                write_log(*log, order)
            replay(*logs[0])
            runs = np.array([[replay(*log) for log in logs] for _ in range(options.rounds)])
        print(f"{order}: {options.rows:,} rows, then {10 * options.rows:,}")
        for place, unit in enumerate(["seconds", "processor seconds", "peak MiB"]):
            short, long = (Figure(runs[:, size, place].tolist()) for size in (0, 1))
            print(f"  {unit}: {short}, then {long}; ratio {long.over(short)}", flush=True)


if __name__ == "__main__":
    main()
