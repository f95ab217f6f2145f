"""Runs the speed and memory benchmarks, each in a process of its own."""

import argparse
import subprocess
import sys

BENCHMARKS = [
    "speed",
    "costs",
    "kafka_throughput",
    "kafka_formats",
    "kafka_rekey",
    "kafka_latency",
    "kafka_restore",
    "kafka_state_bytes",
    "kafka_memory",
    "log_length",
    "forecast",
    "least_squares",
    "dashboard",
]
# These need data, or a checkout of a release.
ON_REQUEST = ["accuracy", "coverage", "features", "horizon", "incidents", "against_release"]


def main():
    parser = argparse.ArgumentParser("python -m tests.benchmarks", description=__doc__)
    parser.add_argument(
        "name",
        nargs="?",
        help=f"one of {', '.join(BENCHMARKS)}, or of {', '.join(ON_REQUEST)}",
    )
    parser.add_argument("arguments", nargs=argparse.REMAINDER, help="for that benchmark")
    given = parser.parse_args()
    failed = []
    for name in [given.name] if given.name else BENCHMARKS:
        print(f"\n== {name}", flush=True)
        command = [sys.executable, "-m", f"tests.benchmarks.{name}", *given.arguments]
        if subprocess.run(command).returncode:
            failed.append(name)
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
