"""Kill, freeze and cut off real workers and brokers, then compare their output with `replay`.

python -m tests.faults                            50 kills, 2 freezes and a broker crash
python -m tests.faults --brokers 3 --crashes 3    replication 3; each crash kills a leader
python -m tests.faults --cuts 10                  also network cuts between workers and brokers
python -m tests.faults --rekey                    the series are scattered over the partitions
python -m tests.faults --features                 each reading has a feature, and there are holidays
python -m tests.faults --quota producer_byte_rate=200000    all of it under a quota
"""

import argparse
import dataclasses
import functools
import shutil
import signal
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.measure import Figure
from tests.faults.run import Plan, run


def arguments():
    formatter = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=formatter)
    for option in dataclasses.fields(Plan):
        flag, default = "--" + option.name.replace("_", "-"), option.default
        kind = {"action": "store_true"} if default is False else {"type": type(default)}
        parser.add_argument(flag, **kind, default=default, help=f"default: {default!r}")
    return parser.parse_args()


def main():
    plan = Plan(**vars(arguments()))
    # Leave by the same road as for Ctrl-C, which ends every process that the run started.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    folder = Path(tempfile.mkdtemp(prefix="stepahead-faults-"))
    print(f"{plan}\nLogs are in {folder}, and are kept if the run fails.", flush=True)
    report = run(plan, folder, functools.partial(print, flush=True))
    print("\nFaults:", ", ".join(f"{kind} {count}" for kind, count in report.faults.items()))
    for topic, comparison in report.topics.items():
        print(f"{topic}: {comparison}")
    print("Seconds until every partition had new results, as median (least to greatest):")
    for kind, seconds in report.resumed.items():
        print(f"  {kind}, {len(seconds)} timed: {Figure(seconds)}")
    print(*report.complaints, "PASSED" if report.passed else "FAILED", sep="\n")
    if report.passed:
        shutil.rmtree(folder)
    return 0 if report.passed else 1


if __name__ == "__main__":
    sys.exit(main())
