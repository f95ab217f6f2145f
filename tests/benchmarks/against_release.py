"""Reading a clean log, and the whole of `replay`, against a release in the same run.

git worktree add ../release COMMIT
python -m tests.benchmarks.against_release ../release [--rows 5000000] [--rounds 3]
"""

import argparse
import sys
import tempfile
from functools import partial
from pathlib import Path

from tests.benchmarks.log_length import ORDERS, REPLAY, usage_of, write_log
from tests.benchmarks.measure import Figure, alternate

CHECKOUT = Path(__file__).parents[2]
READ = """
import sys
from stream.engine.settings import Settings
from stream.logs.options import ReadOptions
from stream.logs.read import open_log
from stream.messages.fields import Fields

with open_log(sys.argv[1:], Fields(), ReadOptions(), Settings()) as log:
    print(f"{sum(len(batch) for batch, _ in log.batches()):,} learned", file=sys.stderr)
"""


def jobs(log):
    return {
        "reading": [sys.executable, "-c", READ, log],
        "holt_winters": [*REPLAY, log, "--model", "holt_winters:period=24"],
        "written": [*REPLAY, log, "--model", "holt_winters:period=24", "--output", f"{log}.jsonl"],
        "auto": [*REPLAY, log],
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path, help="a checkout of the release")
    parser.add_argument("--rows", type=int, default=5_000_000)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", nargs="+", choices=jobs(""), default=list(jobs("")))
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log.csv")
        write_log(log, options.rows, ORDERS[0])
        for job in options.only:
            # `python -c` imports from its working folder first, so that chooses the code.
            run = partial(usage_of, jobs(log)[job], options.rows)
            runs = {"ours": partial(run, CHECKOUT), "release": partial(run, options.release)}
            alternate(runs, rounds=1)  # Fills the compiler's cache.
            usages = alternate(runs, options.rounds).values()
            print(f"{job}, {options.rows:,} rows")
            for unit in "seconds", "processor_seconds":
                ours, release = (
                    Figure([getattr(u, unit) for u in each.samples]) for each in usages
                )
                print(f"  {unit}: {ours} vs {release}; ratio {ours.over(release)}", flush=True)


if __name__ == "__main__":
    main()
