"""Seconds from starting a worker until it has restored its series and answered each of them.

git worktree add ../release COMMIT
python -m tests.benchmarks.kafka_restore [../release] [--series 100000] [--rounds 3]

Given a release, the two builds take turns, and each restores the state that it wrote.
"""

import argparse
import contextlib
import itertools
import json
import time
from pathlib import Path

from tests.benchmarks.kafka_rig import HOLT_WINTERS, Job, fill, own_broker
from tests.benchmarks.measure import alternate

CHECKOUT = Path(__file__).parents[2]


class Build:
    """One checkout's worker, in a group of its own that has learned some hours of each series."""

    def __init__(self, job, checkout, series, history):
        self._job, self._series, self._hours = job, series, itertools.count(history)
        # `python -c` imports from its working folder first, so that chooses the code.
        self._command = ["env", "-C", checkout, *job.worker(HOLT_WINTERS)]
        fill(job.broker, series, range(history), job.source)
        job.finish([*self._command, "--exit-at-end"])

    def restore(self):
        """The whole process is timed, imports included, with one more reading of every series."""
        job, hour = self._job, next(self._hours)
        fill(job.broker, self._series, range(hour, hour + 1), job.source)
        started, total = time.monotonic(), self._series * (hour + 1)
        with job.running(self._command, clean_stop=True):
            ended = next(moment for moment, done in job.progress() if done == total)
        return ended - started

    def check(self):
        results = map(json.loads, self._job.values(self._job.output))
        fresh = sum(result["forecast"] is None for result in results)
        assert fresh == self._series, "some series started afresh"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path, nargs="?", help="a checkout of the release")
    parser.add_argument("--series", type=int, default=100_000)
    parser.add_argument("--history", type=int, default=26, help="hours learned beforehand")
    parser.add_argument("--rounds", type=int, default=3)
    given = parser.parse_args()
    checkouts = {"ours": CHECKOUT} | ({"release": given.release} if given.release else {})
    with own_broker() as broker, contextlib.ExitStack() as stack:
        builds = {}
        for name, checkout in checkouts.items():
            job = stack.enter_context(Job(broker, broker.name("input")))
            builds[name] = Build(job, checkout, given.series, given.history)
        seconds = alternate({name: build.restore for name, build in builds.items()}, given.rounds)
        for build in builds.values():
            build.check()
    print(f"Start, restore and answer {given.series:,} holt_winters series")
    for name, figure in seconds.items():
        print(f"  {name} {figure} s")
    if given.release:
        print(f"  ours is {seconds['release'].over(seconds['ours'])} times as fast")


if __name__ == "__main__":
    main()
