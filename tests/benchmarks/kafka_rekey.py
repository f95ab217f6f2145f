"""Kafka to Kafka with `auto`: `--rekey` on scattered records, against a keyed topic of the same.

The merger runs ahead of the results, so a rate is taken from the output, as it grows from 20% to
90% of the input. CPU time is that of the whole process, with its start.
"""

import argparse
import resource
import time
from functools import partial

from tests.benchmarks.kafka_rig import PARTITIONS, Job, compile_ahead, fill, own_broker
from tests.benchmarks.measure import Figure, alternate, report

SERIES = 1000
BATCH = 200
"""About how many records a producer without keys sends to one partition in a row."""


def scattered(broker, keyed):
    with Job(broker, keyed) as job:
        values = sorted(job.values(keyed), key=lambda value: value.partition(b'"time"')[2][:24])
    topic = broker.create_topic(partitions=PARTITIONS)
    broker.scatter(topic, values, BATCH)
    return topic


def measure(broker, source, records, *flags):
    """Results a second, and microseconds of CPU time for each."""
    seen, began = [], time.monotonic()
    with Job(broker, source) as job:
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        with job.running(job.worker("auto", *flags), clean_stop=True):
            next(job.progress())
            while (written := job.written()) < records:
                assert time.monotonic() - began < 900, "the worker did not finish"
                seen.append((time.monotonic(), written))
                time.sleep(0.05)
        spent = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    (started, first), *_, (ended, last) = [x for x in seen if 0.2 <= x[1] / records <= 0.9]
    return (last - first) / (ended - started), 1e6 * spent / records


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=1_000_000)
    parser.add_argument("--rounds", type=int, default=3)
    given = parser.parse_args()
    with own_broker() as broker:
        compile_ahead(broker, "auto")
        keyed = fill(broker, SERIES, range(given.records // SERIES))
        runs = {
            "rekey": partial(measure, broker, scattered(broker, keyed), given.records, "--rekey"),
            "keyed": partial(measure, broker, keyed, given.records),
        }
        ours, plain = alternate(runs, given.rounds).values()
    for at, unit in enumerate(["observations/s", "µs of CPU time each"]):
        figures = (Figure([sample[at] for sample in each.samples]) for each in (ours, plain))
        report("Kafka to Kafka with auto and --rekey, against a keyed topic", *figures, unit)


if __name__ == "__main__":
    main()
