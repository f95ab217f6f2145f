"""Reading a clean log, `replay` large and small, memory and first runs, against a release.

git worktree add ../release COMMIT
python -m tests.benchmarks.against_release ../release [--rows 5000000] [--rounds 3] [--only JOB…]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from datetime import date, timedelta
from functools import partial
from pathlib import Path

from tests.benchmarks.kafka_rig import Job, fill, own_broker
from tests.benchmarks.log_length import ORDERS, REPLAY, usage_of, write_log
from tests.benchmarks.measure import Figure, alternate
from tests.faults.workers import STEPAHEAD

CHECKOUT = Path(__file__).parents[2]
SMALL_ROWS, SMALL_ROUNDS = 500, 15
READ = """
import sys
from stream.engine.settings import Settings
from stream.logs.options import ReadOptions
from stream.logs.read import open_log
from stream.messages.fields import Fields

with open_log(sys.argv[1:], Fields(), ReadOptions(), Settings()) as log:
    print(f"{sum(len(batch) for batch, _ in log.batches()):,} learned", file=sys.stderr)
"""
MEMORY = """
import numpy as np
from stream import Engine, Observations, Settings

times = np.datetime64("2026-01-01") + np.arange(9000) * np.timedelta64(5, "m")
engine = Engine(Settings(model="auto"))
engine.process(Observations.of("s", times, np.random.default_rng(0).normal(size=len(times))))
print(f"{engine.state_bytes:,}", end="")
"""


def jobs(log):
    return {
        "reading": [sys.executable, "-c", READ, log],
        "holt_winters": [*REPLAY, log, "--model", "holt_winters:period=24"],
        "written": [*REPLAY, log, "--model", "holt_winters:period=24", "--output", f"{log}.jsonl"],
        "auto": [*REPLAY, log],
    }


def compare(title, command, rows, release, rounds):
    # `python -c` imports from its working folder first, so that chooses the code.
    run = partial(usage_of, command, rows)
    runs = {"ours": partial(run, CHECKOUT), "release": partial(run, release)}
    alternate(runs, rounds=1)  # Fills the caches of bytecode and of the compiler.
    usages = alternate(runs, rounds).values()
    print(f"{title}, {rows:,} rows")
    for unit in "seconds", "processor_seconds":
        ours, theirs = (Figure([getattr(u, unit) for u in each.samples]) for each in usages)
        print(f"  {unit}: {ours} vs {theirs}; ratio {ours.over(theirs)}", flush=True)


def memory(release):
    command = [sys.executable, "-c", MEMORY]
    ours, theirs = (
        subprocess.check_output(command, cwd=at, text=True) for at in (CHECKOUT, release)
    )
    print(f"A series of auto at 5 minutes: {ours} vs {theirs} bytes", flush=True)


def first_run(command, checkout):
    """The seconds that a command takes with no compiled code, which it must say just once."""
    with tempfile.TemporaryDirectory() as cache:
        started, environment = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": cache}
        done = subprocess.run(
            command, cwd=checkout, env=environment, capture_output=True, text=True
        )
        seconds = time.perf_counter() - started
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("Compiling") == 1, done.stderr
    return seconds


def first_runs(log, release):
    sales = log.with_name("sales.csv")
    write_sales(sales)
    plan = ["--horizon", "14d", "--feature", "promotion", "--holidays", "US"]
    replay = [*REPLAY, log]
    for checkout in CHECKOUT, release:
        usage_of(replay, SMALL_ROWS, checkout)  # Fills the cache of bytecode.
    print("The first run, with no compiled code")
    print(f"  the release's replay: {first_run(replay, release):.1f} s")
    with own_broker() as broker, Job(broker, fill(broker, 8, range(200))) as job:
        for name, command in {
            "replay": replay,
            "forecast": [*STEPAHEAD, "forecast", log, "--horizon", "1d"],
            "forecast with features": [
                *STEPAHEAD,
                "forecast",
                sales,
                *plan,
                "--output",
                log.with_name("plan.xlsx"),
            ],
            "compare": [*STEPAHEAD, "compare", log],
            "inspect": [*STEPAHEAD, "inspect", log],
            "models --check": [*STEPAHEAD, "models", "--check", "auto"],
            "run": job.worker("auto", "--exit-at-end"),
            "demo": [*STEPAHEAD, "demo", "--no-page"],
        }.items():
            print(f"  {name}: {first_run(command, CHECKOUT):.1f} s", flush=True)


def write_small_log(path):
    rows = (f"{1_767_225_600 + 3600 * n},{100 + n % 24 + n * 7 % 5}\n" for n in range(SMALL_ROWS))
    path.write_text("time,value\n" + "".join(rows))


def write_sales(path):
    days = (date(2025, 1, 1) + timedelta(n) for n in range(SMALL_ROWS))
    rows = (
        f"{day},{100 + 5 * day.weekday() + 30 * (n % 11 == 0) + n * 7 % 5},{int(n % 11 == 0)}\n"
        for n, day in enumerate(days)
    )
    path.write_text("date,sales,promotion\n" + "".join(rows))


def main():
    names = [*jobs(""), "small", "memory", "first"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path, help="a checkout of the release")
    parser.add_argument("--rows", type=int, default=5_000_000)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        # An installed package has its bytecode, also where a checkout may not be written to.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = str(Path(folder, "bytecode"))
        log, small = Path(folder, "log.csv"), Path(folder, "small.csv")
        write_small_log(small)
        if large := [job for job in options.only if job in jobs(log)]:
            write_log(log, options.rows, ORDERS[0])
        for job in large:
            compare(job, jobs(log)[job], options.rows, options.release, options.rounds)
        if "small" in options.only:
            compare("small", [*REPLAY, small], SMALL_ROWS, options.release, SMALL_ROUNDS)
        if "memory" in options.only:
            memory(options.release)
        if "first" in options.only:
            first_runs(small, options.release)


if __name__ == "__main__":
    main()
