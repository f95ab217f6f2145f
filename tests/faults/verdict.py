"""Comparing what the workers committed with what `replay` makes of the same readings."""

import json
import subprocess
from collections import Counter
from dataclasses import dataclass

from tests.faults.workers import STEPAHEAD


@dataclass(frozen=True)
class Comparison:
    """Counts of records that are not as expected. `disordered` counts series."""

    expected: int
    lost: int = 0
    twice: int = 0
    different: int = 0
    disordered: int = 0

    @property
    def exact(self):
        return not (self.lost or self.twice or self.different or self.disordered)

    def __str__(self):
        return (
            f"{self.expected:,} expected: {self.lost} lost, {self.twice} twice, "
            f"{self.different} different, {self.disordered} series out of order"
        )


def replayed(readings, model, folder, *flags):
    log, output = folder / "readings.jsonl", folder / "replayed.jsonl"
    log.write_text("".join(json.dumps(reading) + "\n" for reading in readings))
    command = [*STEPAHEAD, "replay", log, "--model", model, "--output", output, *flags]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in output.read_text().splitlines()]


def compare(expected, found, identity=None):
    """Every field of every result must be equal, with no tolerance."""
    identity = identity or _identity
    wanted = {identity(result): result for result in expected}
    counts = Counter(map(identity, found))
    latest, disordered = {}, set()
    for series, time, *_ in counts:
        if time < latest.get(series, time):
            disordered.add(series)
        latest[series] = time
    return Comparison(
        expected=len(expected),
        lost=len(wanted.keys() - counts.keys()),
        twice=len(found) - len(counts),
        different=sum(result != wanted.get(identity(result)) for result in found),
        disordered=len(disordered),
    )


def compare_incidents(replayed_path, found):
    """A silence is the worker's own, so `replay` has none."""
    expected = [json.loads(line) for line in replayed_path.read_text().splitlines()]
    found = [each for each in found if each["kind"] != "silent"]
    return compare(expected, found, lambda x: (x["series"], x["time"], x["id"], x["state"]))


def compare_rejected(source, found):
    """The unusable records of the input are those that are broken, or repeat an earlier one."""
    unusable, seen = {}, set()
    for record in source:
        origin, payload = (record.topic(), record.partition(), record.offset()), record.value()
        if not payload.endswith(b"}"):
            unusable[origin] = "malformed"
        elif payload in seen:
            unusable[origin] = "duplicate"
        seen.add(payload)
    origins = [(each["topic"], each["partition"], each["offset"]) for each in found]
    reasons = [unusable.get(origin) for origin in origins]
    return Comparison(
        expected=len(unusable),
        lost=len(unusable.keys() - set(origins)),
        twice=len(origins) - len(set(origins)),
        different=sum(
            each["reason"] != reason for each, reason in zip(found, reasons, strict=True)
        ),
    )


def _identity(result):
    return result["series"], result["time"]
