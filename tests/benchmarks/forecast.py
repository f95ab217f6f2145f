"""`forecast` on a catalogue of daily sales, against `replay` at horizon 1 and against AutoETS."""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from tests.benchmarks.measure import alternate, report

DAYS, HORIZON = 730, 14
STEPAHEAD = [sys.executable, "-m", "stream"]
# In a process of its own, since statsforecast may need other versions of our libraries.
AUTO_ETS = """
import sys, time
import numpy as np
from statsforecast.models import AutoETS

sales, horizon = np.load(sys.argv[1]), int(sys.argv[2])
def forecast(values):
    return AutoETS(season_length=7).forecast(values, horizon, level=[95])["mean"]
forecast(sales[0])
start = time.process_time()
np.save(sys.argv[3], [forecast(values) for values in sales])
print(time.process_time() - start)
"""


def catalogue(series):
    """Two years and a fortnight of counts, from slow sellers to fast, with a week and a drift."""
    random, days = np.random.default_rng(0), np.arange(DAYS + HORIZON)
    week = random.normal(0, 0.25, (series, 7))[:, days % 7]
    drift = random.normal(0, 0.01, (series, len(days))).cumsum(axis=1)
    return random.poisson(np.exp(random.normal(2, 1.5, (series, 1)) + week + drift))


def write_log(sales, path):
    series, days = sales.shape
    columns = {
        "date": np.tile(np.datetime64("2024-01-01") + np.arange(days), series),
        "item": pl.Series(f"item-{n}" for n in range(series)).gather(
            np.arange(series).repeat(days)
        ),
        "sold": sales.ravel(),
    }
    pl.DataFrame(columns).write_csv(path)
    return path


def seconds(clock, command):
    start = clock()
    subprocess.run(command, check=True, capture_output=True)
    return clock() - start


def cpu_of_children():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def beside_auto_ets(python, sales, plan, folder):
    """Prints the peer's CPU time for a series, and both errors on the fortnight held back."""
    np.save(past := folder / "past.npy", sales[:, :DAYS].astype(float))
    command = [python, "-c", AUTO_ETS, past, str(HORIZON), theirs := folder / "peer.npy"]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"AutoETS did not run; install statsforecast, or give --peer\n{done.stderr}")
    ours = pl.read_parquet(plan)["forecast"].to_numpy().reshape(-1, HORIZON)[: len(sales)]
    errors = (np.abs(each - sales[:, DAYS:]).sum() for each in (ours, np.load(theirs)))
    print(f"AutoETS on {len(sales)} of the series: {1000 * float(done.stdout) / len(sales):.1f} ms")
    print(f"  of CPU for each; our MAE on the next fortnight is {np.divide(*errors):.3f} of its")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=10_000)
    parser.add_argument("--sample", type=int, default=40, help="the series that AutoETS gets")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--cpu", action="store_true", help="CPU time, for a machine that is busy")
    parser.add_argument("--peer", default=sys.executable, help="a Python that has statsforecast")
    given = parser.parse_args()
    timed = partial(seconds, cpu_of_children if given.cpu else time.perf_counter)
    sales = catalogue(given.series)
    with tempfile.TemporaryDirectory() as folder:
        plan = Path(folder, "plan.parquet")
        forecast = [*STEPAHEAD, "forecast", "--horizon", f"{HORIZON}d", "--output", plan]
        replay = [*STEPAHEAD, "replay"]
        small = write_log(sales[:2, :DAYS], Path(folder, "small.csv"))
        for command in forecast, replay:
            timed([*command, small])  # Compiles.
        log = write_log(sales[:, :DAYS], Path(folder, "sales.csv"))
        contenders = {"ours": [*forecast, log], "peer": [*replay, log]}
        times = alternate({k: partial(timed, each) for k, each in contenders.items()}, given.rounds)
        work = f"forecast of {given.series:,} series of {DAYS} days, against replay at horizon 1"
        report(work, *times.values(), "s of CPU" if given.cpu else "s")
        print(f"  {1000 * times['ours'].median / given.series:.2f} ms for each series")
        if given.sample:
            beside_auto_ets(given.peer, sales[: given.sample], plan, Path(folder))


if __name__ == "__main__":
    main()
