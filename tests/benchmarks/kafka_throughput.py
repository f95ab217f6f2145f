"""Kafka to Kafka, exactly once, on 4 partitions and 1,000 series: ours against Quix Streams.

A rate is taken between two commits of the group's offsets, both after start-up and before the end
of the input, so neither side is charged for starting or for waiting out its last commit interval.
"""

import argparse
import subprocess
import sys
from functools import partial
from pathlib import Path

from tests.benchmarks.kafka_rig import HOLT_WINTERS, Job, compile_ahead, fill, own_broker
from tests.benchmarks.measure import alternate, report

SERIES = 1000
WARM_UP_SECONDS = 2
PEER = Path(__file__).with_name("peer_quix.py")


def rate(broker, source, records, seconds, command):
    with Job(broker, source) as job, job.running(command(job)):
        commits = []
        for moment, done in job.progress():
            if done > 0.95 * records:
                break
            commits.append((moment, done))
            if len(commits) > 2 and moment - commits[0][0] > WARM_UP_SECONDS + seconds:
                break
        warm = [commit for commit in commits if commit[0] >= commits[0][0] + WARM_UP_SECONDS]
        assert len(warm) > 1, "the input ran out too soon; raise --records"
        (started, first), (ended, last) = warm[0], warm[-1]
        assert job.written() >= last, "some inputs have no result"
    return (last - first) / (ended - started)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=2_000_000)
    parser.add_argument("--seconds", type=float, default=15, help="the longest that a run is timed")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--peer-python", default=sys.executable, help="one with Quix and River")
    given = parser.parse_args()
    if subprocess.run(
        [given.peer_python, "-c", "import quixstreams"], capture_output=True
    ).returncode:
        sys.exit("Quix Streams is not installed; use `make bench`, or pass --peer-python")
    commands = {
        "holt_winters": lambda job: job.worker(HOLT_WINTERS),
        "peer": lambda job: [given.peer_python, PEER, *job.names],
        "auto": lambda job: job.worker("auto"),
    }
    with own_broker() as broker:
        for model in (HOLT_WINTERS, "auto"):
            compile_ahead(broker, model)
        source = fill(broker, SERIES, range(given.records // SERIES))
        run = partial(rate, broker, source, given.records, given.seconds)
        rates = alternate({name: partial(run, how) for name, how in commands.items()}, given.rounds)
    for model in ("holt_winters", "auto"):
        work = f"Kafka to Kafka with {model}, against Quix Streams with River's HoltWinters"
        report(work, rates[model], rates["peer"], "observations/s")


if __name__ == "__main__":
    main()
