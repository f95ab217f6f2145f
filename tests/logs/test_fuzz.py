"""Damaged files of every format are read or refused, and never crash the reader."""

import contextlib
import os
import random

import pytest

from stream.engine.batch import Refusal
from stream.logs.read import LogError
from tests.logs import test_exports
from tests.logs.columns import test_checks, test_roles
from tests.logs.logs import opened, saved
from tests.logs.tables import test_delimited, test_formats

ROUNDS = int(os.environ.get("STEPAHEAD_TEST_FUZZ_ROUNDS", "80"))
SEEDS = {
    "delimited": list(test_delimited.SAME.values()),
    "layouts": [content for content, _ in test_roles.EXPORTS.values()],
    "times": [
        "Year,Month,Day,Hour,v\n2025,3,13,23,1\n2025,3,14,0,2\n",
        "Date;Time;v\n13.03.2025;23.00.00;1,5\n14.03.2025;00.00.00;2\n",
        "Date,Time,v\n45729,23:00,1\n45730,00:00,2\n",
        "Day,00:00,06:00,12:00,18:00\n2024-10-27,1,2,3,4\n2024-10-28,5,6,7,8\n",
        "Year,Jan,Feb,Mar,Apr,May,Jun\n1999,1,2,3,4,5,6\n2000,1,2,3,4,5,6\n",
        "Country,2021,2022,2023\nPeru,1,2,3\nChad,4,5,6\n",
        "1\n2\n3\n",
    ],
    "exports": [content for content, _ in test_exports.EXPORTS.values()],
    "unsound": [content for content, *_ in test_checks.ADVICE if len(content) < 1000],
    "json": list(test_formats.JSON.values()),
    "influx": list(test_formats.INFLUX.values()),
    "binary": [
        test_formats.WORKBOOKS["clean"],
        test_formats.parquet(time=test_formats.EPOCHS, v=test_formats.VALUES),
    ],
}
PIECES = [bytes([byte]) for byte in b"\n\r\t\0\xff\xc3 ,;|\"'#=\\{}[]:.-/*^$"]
PIECES += [b"9" * 30, b"1e999", b"null", b"time", b"Total", b"\\ud800", "٣²".encode(), b"{}", b"[]"]
FLAGS = [{}, {}, {}, {"timezone": "Europe/Berlin"}, {"value": "2"}, {"time": "1"}, {"header": 1}]
FLAGS += [{"series": "1"}, {"value": "*"}, {"header": 0}, {"aggregate": "count", "step": "1h"}]
FLAGS += [{"feature": "2"}, {"series": "none"}, {"time": "1,2"}, {"decimal": ","}, {"header": 4}]


def damaged(content, chance):
    data = bytearray(content.encode() if isinstance(content, str) else content)
    for _ in range(chance.randint(1, 5)):
        start = chance.randint(0, len(data))
        other = chance.randint(0, len(data))
        piece = chance.choice([chance.choice(PIECES), b"", data[other : other + 20]])
        data[start : start + chance.choice([0, 1, len(piece), 12])] = piece
    return bytes(data)


def read_or_refuse(folder, content, flags):
    with contextlib.suppress(LogError), opened(saved(folder, content), **flags) as log:
        for batch, _ in log.batches():
            assert len(batch.series) == len(batch.time) == len(batch.value) == len(batch.origin)
            assert all(0 <= number < len(batch.names) for number in batch.series)
            for origin in batch.origin[-1:].tolist():
                assert log.rejection(Refusal("late", "", "a", 0, 0.0, origin)).payload
        return log.memory()
    return None


@pytest.mark.parametrize("family", SEEDS)
def test_a_damaged_file_is_read_or_refused(tmp_path, family):
    chance = random.Random(family)
    for _ in range(ROUNDS):
        seed, flags = chance.choice(SEEDS[family]), chance.choice(FLAGS)
        if chance.random() < 0.2:
            memory = read_or_refuse(tmp_path, seed, chance.choice(FLAGS))
            flags = flags | {"memory": memory}
        read_or_refuse(tmp_path, damaged(seed, chance), flags)
