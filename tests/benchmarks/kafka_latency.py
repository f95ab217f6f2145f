"""Milliseconds from sending an observation to reading its committed result, at 1,000 a second.

The peer is a bare transactional copy loop on aiokafka. Each run begins with a warm-up at the same
rate, which is not counted.
"""

import argparse
import contextlib
import json
import math
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import confluent_kafka
import numpy as np

from tests.benchmarks.kafka_rig import HOLT_WINTERS, PARTITIONS, START, Job, fill, own_broker
from tests.benchmarks.measure import Figure, alternate, report

SERIES = RATE = 1000
WARM_UP_SECONDS = 5
PEER = Path(__file__).with_name("peer_copy.py")


def send(job, seconds):
    """One hour of every series each second, evenly spread. Returns when each was sent."""
    settings = {"linger.ms": 0, "partitioner": "murmur2", "socket.nagle.disable": True}
    producer, sent = confluent_kafka.Producer(job.broker.settings | settings), {}
    started = time.monotonic()
    for number in range(seconds * RATE):
        hour, series = number // SERIES + 1, f"meter-{number % SERIES}"
        stamp = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(START // 10**6 + 3600 * hour))
        payload = json.dumps({"series": series, "time": stamp, "value": 100 + math.sin(number)})
        time.sleep(max(0, started + number / RATE - time.monotonic()))
        sent[series, stamp] = time.monotonic()
        producer.produce(job.source, payload, series)
        producer.poll(0)
    assert producer.flush(60) == 0
    return sent


def receive(job, count):
    """When each result could first be read."""
    settings = {"group.id": "latency", "enable.auto.commit": False, "fetch.wait.max.ms": 100}
    settings |= {"isolation.level": "read_committed"}
    first, arrived = confluent_kafka.OFFSET_BEGINNING, []
    with contextlib.closing(confluent_kafka.Consumer(job.broker.settings | settings)) as consumer:
        consumer.assign(
            [confluent_kafka.TopicPartition(job.output, p, first) for p in range(PARTITIONS)]
        )
        while len(arrived) < count:
            message = consumer.poll(60)
            assert message is not None and not message.error(), "results stopped coming"
            arrived.append((message.value(), time.monotonic()))
    results = ((json.loads(value), moment) for value, moment in arrived)
    return {(result["series"], result["time"]): moment for result, moment in results}


def percentiles(broker, seconds, command):
    source, total = fill(broker, SERIES, range(1)), WARM_UP_SECONDS + seconds
    with Job(broker, source) as job, job.running(command(job)), ThreadPoolExecutor(1) as pool:
        next(done for _, done in job.progress() if done == SERIES)
        receiving = pool.submit(receive, job, SERIES + total * RATE)
        sent, arrived = send(job, total), receiving.result()
    delays = [1000 * (arrived[each] - moment) for each, moment in sent.items()]
    return np.percentile(delays[WARM_UP_SECONDS * RATE :], [50, 99]).tolist()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=8)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--model", default=HOLT_WINTERS)
    given = parser.parse_args()
    with own_broker() as broker:
        contenders = {
            "ours": lambda: percentiles(broker, given.seconds, lambda job: job.worker(given.model)),
            "peer": lambda: percentiles(
                broker, given.seconds, lambda job: [sys.executable, PEER, *job.names]
            ),
        }
        # A cold broker falls behind 1,000 requests a second, whoever is reading.
        contenders["peer"]()
        runs = alternate(contenders, given.rounds)
    for column, name in enumerate(["median", "99th percentile"]):
        ours, peer = (Figure([run[column] for run in runs[who].samples]) for who in contenders)
        report(f"Latency at {RATE:,} a second, {name}, against a bare copy loop", ours, peer, "ms")


if __name__ == "__main__":
    main()
