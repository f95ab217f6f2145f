"""The state topic's bytes as a share of the output's, at full speed on 1,000 `auto` series.

The snapshots of the clean stop are included, so a short run overstates the share.
"""

import argparse

from stream.kafka.options import WorkerOptions
from tests.benchmarks.kafka_rig import Job, fill, own_broker

SERIES = 1000


def on_disk(job, topic):
    return sum(log.stat().st_size for log in job.broker.folder.glob(f"topics/{topic}-*/*.log"))


def in_records(job, topic):
    return sum(map(len, job.values(topic)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=5_000_000)
    hours = range(parser.parse_args().records // SERIES)
    with own_broker() as broker, Job(broker, fill(broker, SERIES, hours)) as job:
        job.finish(job.worker("auto", "--exit-at-end"))
        topics = WorkerOptions(group=job.group).state_topic(job.source), job.output
        print(
            f"State topic over output topic, {SERIES:,} auto series, {len(hours):,} readings each"
        )
        for name, size in [("on disk, compressed", on_disk), ("in records", in_records)]:
            state, output = (size(job, topic) / 1e6 for topic in topics)
            print(f"  {name}: {state:,.1f} MB over {output:,.1f} MB = {state / output:.3f}")


if __name__ == "__main__":
    main()
