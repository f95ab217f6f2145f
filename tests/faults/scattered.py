"""Work off backlogs of 50 series that are scattered over six partitions, and compare with `replay`.

python -m tests.faults.scattered    250,000 readings and then a million, with each one's peak memory
"""

import argparse
import json
import math
import random
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.kafka_memory import MEGABYTE, PEAK
from tests.benchmarks.kafka_rig import own_broker
from tests.faults import verdict
from tests.faults.traffic import HOUR, START
from tests.faults.workers import STEPAHEAD

SERIES, PARTITIONS, BATCH = 50, 6, 200


def readings(count):
    noise = random.Random(1)
    return [
        {
            "series": f"meter-{number}",
            "time": (START + hour * HOUR).isoformat(),
            "value": 100 + 20 * math.sin((hour + number) * math.tau / 24) + noise.gauss(0, 2),
        }
        for hour in range(count // SERIES)
        for number in range(SERIES)
    ]


def trial(cluster, count, model, folder):
    """How the results compare, the number of rejections, and the worker's peak memory in MB."""
    source, output = cluster.create_topic(partitions=PARTITIONS), cluster.name("out")
    given = readings(count)
    cluster.scatter(source, map(json.dumps, given), BATCH)
    expected = verdict.replayed(given, model, folder)
    flags = {"bootstrap": cluster.bootstrap, "input": source, "output": output, "group": output}
    run = [*STEPAHEAD, "run", *(f"--{k}={v}" for k, v in flags.items()), f"--model={model}"]
    peak = subprocess.check_output([sys.executable, "-c", PEAK, *run, "--rekey", "--exit-at-end"])
    found = [json.loads(record.value()) for record in cluster.read(output)]
    rejected = len(cluster.read(f"{output}.rejected"))
    return verdict.compare(expected, found), rejected, int(peak) / MEGABYTE


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--backlog", type=int, default=1_000_000)
    parser.add_argument("--model", default="auto")
    given, passed = parser.parse_args(), True
    with own_broker() as broker, tempfile.TemporaryDirectory() as folder:
        for count in (given.backlog // 4, given.backlog):
            results, rejected, peak = trial(broker, count, given.model, Path(folder))
            print(f"{results}; {rejected} rejected; at most {peak:.0f} MB", flush=True)
            passed &= results.exact and not rejected
    print("PASSED" if passed else "FAILED")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
