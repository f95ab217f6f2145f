"""Runs the speed and memory benchmarks, each in a process of its own."""

import argparse
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
RELEASE = "e784a93"
"""The commit of the last release."""

BENCHMARKS = [
    "speed",
    "kafka_throughput",
    "kafka_restore",
    "against_release",
    "kafka_formats",
    "kafka_rekey",
    "kafka_latency",
    "kafka_state_bytes",
    "kafka_memory",
    "costs",
    "log_length",
    "forecast",
    "least_squares",
    "dashboard",
]
BESIDE_RELEASE = {"kafka_throughput", "kafka_restore", "against_release"}
# These measure accuracy, and most need data that is not in the repository.
ON_REQUEST = [
    "accuracy",
    "accuracy_ablation",
    "arima",
    "coverage",
    "features",
    "horizon",
    "incidents",
    "model_scores",
    "skeleton",
    "wavelet",
]


def release():
    """A folder with the last release's code, which is taken from git's history."""
    folder = ROOT / ".cache" / f"release-{RELEASE}"
    if not folder.is_dir():
        archive = subprocess.check_output(["git", "archive", RELEASE, "stream"], cwd=ROOT)
        folder.mkdir(parents=True)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        subprocess.run([sys.executable, "-m", "compileall", "-q", folder], check=True)
    return folder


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
        command = [sys.executable, "-m", f"tests.benchmarks.{name}"]
        if name in BESIDE_RELEASE:
            command.append(release())
        if subprocess.run([*command, *given.arguments]).returncode:
            failed.append(name)
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
