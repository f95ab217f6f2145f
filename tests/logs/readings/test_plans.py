"""An empty row is a missing reading only if its series' next value has a later time."""

import io
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stream.logs.bytes import source
from stream.logs.readings import spool
from tests.logs.logs import opened, read

HEADER = "series,time,value\n"


def plans_of(log):
    return [(s, t[-2:]) for (s, t, _), plan in zip(log.readings, log.planned, strict=True) if plan]


def rows(*triples):
    return "".join(f"{name},2025-01-{day:02},{value}\n" for name, day, value in triples)


def test_rows_after_the_last_value_of_their_series_are_plans(tmp_path):
    table = rows(("a", 1, 1), ("b", 1, 1), ("a", 2, ""), ("b", 2, ""), ("a", 3, 3), ("c", 3, ""))
    assert plans_of(read(tmp_path, HEADER + table)) == [("b", "02"), ("c", "03")]


@pytest.mark.parametrize("days", [[2], [2, 3, 4]])
def test_a_value_in_a_later_file_takes_the_place_of_its_plan(tmp_path, days):
    first = HEADER + rows(("a", 1, 1), *(("a", day, "") for day in days))
    log = read(tmp_path, first, HEADER + rows(("a", 2, 2), ("a", 3, 3)))
    assert plans_of(log) == [("a", f"{day:02}") for day in days]


def test_an_empty_row_without_a_time_takes_its_step(tmp_path):
    assert read(tmp_path, "v\n1\n2\nNA\n").planned == [False] * 3


_ROWS = st.lists(st.tuples(st.sampled_from("ab"), st.integers(1, 6), st.sampled_from([1, ""])))


def expected(table):
    def is_plan(place, name, day):
        later = (d for n, d, value in table[place:] if n == name and value)
        return next(later, 0) <= day

    return sorted(n + 2 for n, (s, d, v) in enumerate(table) if not v and is_plan(n, s, d))


def planned_lines(log):
    batches = [batch for batch, _ in log.batches()]
    lines = [n for b in batches if b.planned is not None for n in b.origin[b.planned].tolist()]
    return sorted(lines), sum(map(len, batches))


@settings(max_examples=25)
@given(_ROWS, st.booleans())
def test_plans_do_not_depend_on_blocks_or_on_a_pipe(tmp_path, monkeypatch, table, piped):
    monkeypatch.setattr(source, "BLOCK_BYTES", 64)
    monkeypatch.setattr(spool, "BATCH", 3)
    table = [("a", 1, 1), *(table if piped else sorted(table, key=lambda row: row[1]))]
    content = (HEADER + rows(*table)).encode()
    (tmp_path / "log").write_bytes(content)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    with opened(["-" if piped else tmp_path / "log"]) as log:
        assert planned_lines(log) == (expected(table), len(table))
