"""Input past each limit is refused, by a process that may not take much memory."""

import gzip
import io
import json
import subprocess
import sys
import zipfile

import polars as pl
import pytest

from stream.logs.limits import MIB
from tests.logs.tables.test_formats import WORKBOOKS

MEMORY_CAP = 1024 * MIB
READER = f"""
import json, resource, sys
resource.setrlimit(resource.RLIMIT_DATA, ({MEMORY_CAP}, {MEMORY_CAP}))
from stream.logs.read import LogError
from tests.logs.logs import opened

def outcome(path):
    try:
        with opened([path]) as log:
            return " ".join(each.detail for _, some in log.batches() for each in some[:1])
    except LogError as error:
        return str(error)

print(json.dumps(list(map(outcome, sys.argv[1:]))))
"""


def with_sheet(change):
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(WORKBOOKS["clean"])) as clean,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as changed,
    ):
        for name in clean.namelist():
            xml = clean.read(name)
            changed.writestr(name, change(xml) if name.endswith("sheet1.xml") else xml)
    return file.getvalue()


def parquet(column):
    file = io.BytesIO()
    pl.select(value=column).write_parquet(file)
    return file.getvalue()


WIDE = ",".join(f"c{n}" for n in range(2000)) + "\n" + "1," * 1999 + "1\n"
CASES = {
    "line": (
        lambda: "time,value\n1,1\n2," + "9" * 9 * MIB,
        "line 3: longer than the limit of 1 MiB",
    ),
    "columns": (lambda: "a," * 10_001 + "\n" + "1," * 10_001, "the limit is 10,000"),
    "fields": (lambda: json.dumps([{f"k{n}": 1} for n in range(10_001)]), "the limit is 10,000"),
    "short rows under a wide header": (
        lambda: WIDE + WIDE[-4000:] * 40 + "1\n" * 60_000,
        "has 2,000",
    ),
    "column name": (lambda: "time," + "v" * 1025 + "\n1,1\n", "the limit is 1,024"),
    "series name": (lambda: "series,time,value\n" + "s" * 1025 + ",1,1\n", "use 1 to 1,024"),
    "preamble": (lambda: "a title\n" * 2000 + "time,value\n1,1\n", "found no table"),
    "nesting": (lambda: "[" * 1_000_000, "nested more than 64 levels"),
    "gzip of rows": (
        lambda: gzip.compress(b"1.0000000000005\n" * (MIB // 4)) * 2000,
        "over 250 times its size",
    ),
    "gzip of one line": (lambda: gzip.compress(b"1" * 4 * MIB) * 2000, "longer than the limit"),
    "workbook": (lambda: with_sheet(lambda xml: xml + b" " * 40 * MIB), "over 250 times its size"),
    "sheet": (lambda: with_sheet(lambda xml: xml.replace(b'"B4"', b'"XFD1048576"')), "cells in a"),
    "parquet rows": (lambda: parquet(pl.repeat(True, 40_000_000)), "over 250 times its size"),
    "parquet text": (lambda: parquet(pl.lit("9" * 40 * MIB)), "over 250 times its size"),
}


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory, pytestconfig):
    folder = tmp_path_factory.mktemp("limits")
    for name, (make, _) in CASES.items():
        content = make()
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    command = [sys.executable, "-c", READER, *(folder / name for name in CASES)]
    done = subprocess.run(
        command, capture_output=True, cwd=pytestconfig.rootpath, timeout=300, check=False
    )
    assert done.returncode == 0, done.stderr.decode()
    return dict(zip(CASES, json.loads(done.stdout), strict=True))


@pytest.mark.parametrize("case", CASES)
def test_input_past_a_limit_is_refused_under_a_memory_cap(outcomes, case):
    assert CASES[case][1] in outcomes[case]
