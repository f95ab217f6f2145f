"""Seconds from starting a worker until it has restored its series and answered each of them."""

import argparse
import json
import time

from tests.benchmarks.kafka_rig import HOLT_WINTERS, Job, fill, own_broker
from tests.benchmarks.measure import Figure


def restore(job, series, hour):
    """The whole process is timed, its imports included, with one more reading of every series."""
    fill(job.broker, series, range(hour, hour + 1), job.source)
    started = time.monotonic()
    with job.running(job.worker(HOLT_WINTERS), clean_stop=True):
        ended = next(moment for moment, done in job.progress() if done == series * (hour + 1))
    return ended - started


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=100_000)
    parser.add_argument("--history", type=int, default=26, help="hours learned beforehand")
    parser.add_argument("--rounds", type=int, default=3)
    given = parser.parse_args()
    hours = range(given.history, given.history + given.rounds)
    with own_broker() as broker, Job(broker, fill(broker, given.series, range(hours[0]))) as job:
        job.finish(job.worker(HOLT_WINTERS, "--exit-at-end"))
        seconds = Figure([restore(job, given.series, hour) for hour in hours])
        fresh = sum(json.loads(value)["forecast"] is None for value in job.values(job.output))
    assert fresh == given.series, "some series started afresh"
    print(f"Start, restore and answer {given.series:,} holt_winters series\n  ours {seconds} s")


if __name__ == "__main__":
    main()
