"""Kafka to Kafka, exactly once, on 4 partitions and 1,000 series: ours against its peers.

A rate is taken between two commits of the group's offsets, both after start-up and before the end
of the input, so neither side is charged for starting or for waiting out its last commit interval.
Kafka Streams is timed only after its JVM has warmed up. It runs both with its producer's defaults,
and tuned to send large, compressed batches as the worker does.
"""

import argparse
import importlib.util
import subprocess
import sys
from functools import partial
from pathlib import Path

from tests.benchmarks.kafka_rig import HOLT_WINTERS, Job, compile_ahead, fill, own_broker
from tests.benchmarks.measure import alternate, report

SERIES = 1000
WARM_UP_SECONDS = 2
JVM_WARM_UP_SECONDS = 15
QUIX = Path(__file__).with_name("peer_quix.py")
STREAMS = Path(__file__).with_name("peer_streams")
STREAMS_LIBS = Path(__file__).parents[2] / ".cache" / "kafka-streams"
DEFAULT_PRODUCER, TUNED_PRODUCER = ("16384", "none"), ("262144", "snappy")
COPY = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"


def rate(broker, source, records, seconds, command, warm_up=WARM_UP_SECONDS):
    with Job(broker, source) as job, job.running(command(job)):
        commits = []
        for moment, done in job.progress():
            if done > 0.95 * records:
                break
            commits.append((moment, done))
            if len(commits) > 2 and moment - commits[0][0] > warm_up + seconds:
                break
        warm = [commit for commit in commits if commit[0] >= commits[0][0] + warm_up]
        assert len(warm) > 1, "the input ran out too soon; raise --records"
        (started, first), (ended, last) = warm[0], warm[-1]
        assert job.written() >= last, "some inputs have no result"
    return (last - first) / (ended - started)


def streams(producer, job):
    if not STREAMS_LIBS.is_dir():
        maven = ["mvn", "--batch-mode", "--quiet", "--file", STREAMS / "pom.xml"]
        subprocess.run([*maven, COPY, f"-DoutputDirectory={STREAMS_LIBS}"], check=True)
    quiet = "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn"
    java = ["java", "-Xmx2g", "-XX:+UseParallelGC", quiet, "-cp", f"{STREAMS_LIBS}/*"]
    return [*java, STREAMS / "Peer.java", *job.names, *producer]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path, nargs="?", help="a checkout of the release")
    parser.add_argument("--records", type=int, default=5_000_000)
    parser.add_argument("--seconds", type=float, default=8, help="the longest that a run is timed")
    parser.add_argument("--rounds", type=int, default=3)
    given = parser.parse_args()
    with own_broker() as broker:
        for model in (HOLT_WINTERS, "auto"):
            compile_ahead(broker, model)
        source = fill(broker, SERIES, range(given.records // SERIES))
        run = partial(rate, broker, source, given.records, given.seconds)
        ours = {
            "holt_winters": partial(run, lambda job: job.worker(HOLT_WINTERS)),
            "auto": partial(run, lambda job: job.worker("auto")),
        }
        warmed = partial(run, warm_up=JVM_WARM_UP_SECONDS)
        peers = {
            "Kafka Streams, tuned": partial(warmed, partial(streams, TUNED_PRODUCER)),
            "Kafka Streams": partial(warmed, partial(streams, DEFAULT_PRODUCER)),
        }
        if given.release:
            there = ["env", "-C", given.release]
            peers["the release with holt_winters"] = partial(
                run, lambda job: [*there, *job.worker(HOLT_WINTERS)]
            )
        if importlib.util.find_spec("quixstreams"):
            peers["Quix Streams"] = partial(run, lambda job: [sys.executable, QUIX, *job.names])
        else:
            print("Quix Streams is not installed, and is left out; `make bench` has it")
        rates = alternate(ours | peers, given.rounds)
    for peer in peers:
        for model in ours:
            work = f"Kafka to Kafka with {model}, against {peer}"
            report(work, rates[model], rates[peer], "observations/s")


if __name__ == "__main__":
    main()
