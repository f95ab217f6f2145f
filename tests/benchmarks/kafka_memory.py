"""A worker's peak memory on a backlog, against its peak on a tenth of that backlog."""

import argparse
import sys
from functools import partial

from tests.benchmarks.kafka_rig import HOLT_WINTERS, Job, compile_ahead, fill, own_broker
from tests.benchmarks.measure import alternate

SERIES = 1000
MEGABYTE = 2**20 if sys.platform == "darwin" else 2**10
# A child's peak starts at its parent's, so the worker's parent must be a small process.
PEAK = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def peak(broker, source, model):
    with Job(broker, source) as job:
        printed = job.finish([sys.executable, "-c", PEAK, *job.worker(model, "--exit-at-end")])
    return int(printed.split()[-1]) / MEGABYTE


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=5_000_000)
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--model", default=HOLT_WINTERS)
    given = parser.parse_args()
    sizes = given.records // 10, given.records
    with own_broker() as broker:
        # Compiling takes more memory than any backlog, so it is done first.
        compile_ahead(broker, given.model)
        sources = {size: fill(broker, SERIES, range(size // SERIES)) for size in sizes}
        runs = {size: partial(peak, broker, topic, given.model) for size, topic in sources.items()}
        small, large = alternate(runs, given.rounds).values()
    print("A worker's peak memory on a backlog")
    print(f"  {sizes[0]:,} records {small} MB\n  {sizes[1]:,} records {large} MB")
    print(f"  ratio {large.over(small)}")


if __name__ == "__main__":
    main()
