"""A log as a whole: its order, its files, its pipe, and the account of every row."""

import gzip
import json
import os
import sys
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stream.engine.batch import Refusal
from stream.logs import limits
from stream.logs.bytes import source
from stream.logs.read import LogError
from stream.logs.readings import spool
from tests.logs.logs import opened, read, saved

HEADER = "series,time,value\n"


def test_files_are_one_log_whatever_their_order_and_format(tmp_path):
    today = '{"series": "a", "time": "2025-01-03", "value": 3}\n'
    yesterday = gzip.compress(b"value;time;series\n1;2025-01-01;a\n2;2025-01-02;a\n")
    log = read(tmp_path, today, HEADER, yesterday)
    assert (log.names, log.values) == (["a"], [1, 2, 3])
    assert "sorted" not in log.understood


def test_sorting_keeps_the_first_of_two_readings_of_one_time_first(tmp_path):
    log = read(tmp_path, HEADER + "a,3,1\na,1,2\na,3,3\n", HEADER + "a,2,4\na,1,5\n")
    assert log.values == [2, 5, 4, 1, 3]
    assert log.understood.endswith("sorted by time")


def test_series_that_follow_one_another_need_no_sorting(tmp_path):
    content = HEADER + "a,1,1\na,3,2\nb,2,3\nb,4,4\n"
    assert read(tmp_path, content).values == [1, 2, 3, 4]
    assert read(tmp_path, content, across_series=True).values == [1, 3, 2, 4]


def test_disorder_is_noticed_between_blocks_and_after_the_move_to_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 4096)
    monkeypatch.setattr(spool, "_IN_MEMORY", 4096)
    rows = "".join(f"a,{100_000 + n},{n}\n" for n in range(1, 2000))
    assert read(tmp_path, HEADER + rows, HEADER + "a,100500.5,-1\n").values[499:502] == [
        500,
        -1,
        501,
    ]


def test_every_batch_of_a_file_has_the_same_names_object(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 32_768)
    rows = "".join(f"s{n % 7 + n // 5000},{n},{n % 7 + n // 5000}\n" for n in range(20_000))
    with opened(saved(tmp_path, HEADER + rows)) as log:
        batches = [batch for batch, _ in log.batches()]
    assert len(batches) > 1
    assert all(batch.names is batches[0].names for batch in batches)
    for batch in batches:
        assert [batch.names[n] for n in batch.series] == [f"s{v:.0f}" for v in batch.value]


@pytest.mark.parametrize("saving", [str.encode, lambda text: gzip.compress(text.encode("utf-16"))])
def test_a_refusal_finds_its_file_line_and_payload_again(tmp_path, monkeypatch, saving):
    monkeypatch.setattr(source, "BLOCK_BYTES", 1000)
    rows = "".join(f"a,{line},{line}\r\n" for line in range(2, 600))
    paths = saved(tmp_path, HEADER + "b,1,0\n", saving(HEADER + rows))
    with opened(paths) as log:
        origins = np.concatenate([batch.origin[batch.value > 0] for batch, _ in log.batches()])
        for line in (599, 2, 32, 33, 34, 321):
            found = log.rejection(Refusal("late", "", "a", 0, 0.0, int(origins[line - 2])))
            assert (found.file, found.origin) == (str(paths[1]), line)
            assert found.payload == f"a,{line},{line}".encode()


@pytest.mark.parametrize(("name", "message"), [("absent", "No such file"), (".", "is a folder")])
def test_a_path_that_is_no_file_is_refused(tmp_path, name, message):
    with pytest.raises(LogError, match=message):
        opened([tmp_path / name])


@pytest.fixture
def send(monkeypatch):
    """Writes to a pipe on standard input. A reader that waits for more fails, and does not hang."""
    out, into = os.pipe()
    os.set_blocking(out, False)
    with os.fdopen(out) as reader, os.fdopen(into, "wb", 0) as writer:
        monkeypatch.setattr(sys, "stdin", reader)
        yield lambda line: writer.write(line.encode() + b"\n")


@pytest.mark.parametrize(
    ("header", "line"),
    [
        (None, "{v}"),
        ("flow", "{v}"),
        (None, "2025-01-0{v},{v}"),
        ("series;time;value", "a;2025-01-0{v};{v},0"),
        (None, '{{"series": "a", "time": "2025-01-0{v}", "value": {v}}}'),
        (None, '{{"value": {v}}}'),
        (None, "cpu,host=a idle={v} 17000000{v}0000000000"),
        (None, "cpu,host=a idle={v}"),
    ],
)
def test_a_pipe_is_answered_line_by_line(send, header, line):
    if header:
        send(header)
    send(line.format(v=1))
    with opened(["-"]) as log:
        batches = [next(log.batches())[0]]
        for value in (2, 3):
            send(line.format(v=value))
            batches.append(next(log.batches())[0])
    assert [batch.value.tolist() for batch in batches] == [[1], [2], [3]]
    assert batches[0].time < batches[1].time < batches[2].time
    assert batches[0].names is batches[2].names


def test_a_pipe_outlives_bad_lines_even_at_its_start(send, monkeypatch):
    monkeypatch.setattr(limits, "LINE_BYTES", 100)
    send("time,flow\nsoon,1")
    with opened(["-"]) as log:
        found = [next(log.batches())]
        for line in ("2025-01-01,x", "9" * 200, "2025-01-02,2"):
            send(line)
            found.append(next(log.batches()))
    faults = [(each.origin, each.reason) for _, rejections in found for each in rejections]
    assert faults == [(2, "bad_time"), (3, "bad_value"), (4, "too_large")]
    assert found[-1][0].value.tolist() == [2]


def test_records_keep_their_times_after_a_first_line_that_has_none(send):
    send('{"version": 2}')
    with opened(["-"]) as log:
        next(log.batches())
        send('{"series": "a", "time": 1700000000, "value": 5}')
        batch, rejections = next(log.batches())
    assert (batch.time.tolist(), batch.value.tolist()) == ([1_700_000_000_000_000], [5])
    assert (batch.names[batch.series[0]], rejections) == ("a", [])


def test_a_pipe_cannot_wait_to_learn_the_date_order(send):
    send("03/04/2025,1")
    with pytest.raises(LogError, match="--date-order"):
        opened(["-"])


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(b"time,v\n2,2\n1,1\n"),
        json.dumps([{"time": 2, "v": 2}, {"time": 1, "v": 1}], indent=1),
    ],
    ids=["gzip", "json"],
)
def test_a_whole_file_may_be_piped(cli, content):
    done = cli("replay", "-", "--model", "naive", "--output", "-", stdin=content)
    assert [record["value"] for record in done.records] == [1, 2]


_ROW = st.tuples(
    st.sampled_from("ab"),
    st.sampled_from([*(f"2025-01-{day}" for day in range(13, 21)), "never", ""]),
    st.sampled_from(["number", "number", "", "NaN", "oops", "1e200"]),
)


@settings(max_examples=30)
@given(st.lists(_ROW, max_size=25), st.sampled_from(["csv", "jsonl"]), st.booleans())
def test_every_row_is_learned_missing_or_rejected_exactly_once(cli, tmp_path, rows, form, piped):
    rows = [("c", "2025-01-13", "number"), *rows]
    rows = [(s, t, str(n) if v == "number" else v) for n, (s, t, v) in enumerate(rows)]
    names = ("series", "time", "value")
    lines = [
        ",".join(r) if form == "csv" else json.dumps(dict(zip(names, r, strict=True))) for r in rows
    ]
    content = HEADER * (form == "csv") + "\n".join(lines)
    flags = "--model", "naive", "--output", "-", "--rejected", "rejected.jsonl"
    done = cli("replay", "-" if piped else saved(tmp_path, content)[0], *flags, stdin=content)

    rejected = list(map(json.loads, (tmp_path / "rejected.jsonl").read_text().splitlines()))
    places = [each["line"] - 1 - (form == "csv") for each in rejected]
    learned = [int(record["value"]) for record in done.records]
    missing = [n for n, row in enumerate(rows) if row[2] in ("", "NaN") and n not in places]
    assert Counter(learned + missing + places) == Counter(range(len(rows)))
    assert [each["payload"] for each in rejected] == [lines[n] for n in places]
    assert f"{len(learned)} learned, {len(missing)} missing, {len(places)} rejected" in done.err
