"""The shortcut through big files must give just what the general way gives."""

import math
import subprocess
import sys
from unittest import mock

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from stream.logs import file
from stream.logs.bytes import source
from stream.logs.bytes.text import Block
from stream.logs.errors import LogError
from stream.logs.tables.condensing import condense
from stream.logs.tables.splitting import split
from stream.logs.tables.table import Outline
from tests.logs.logs import read, saved

OUTLINE = Outline(width=3, labels=[0], times=[1], values=[2], decimal=".")
NUMBERS = st.from_regex(r"-?([0-9]{1,7}(\.[0-9]{1,11})?|0\.000[0-9]{1,18})", fullmatch=True)
ODD_CELLS = [
    *["", " ", "NA", "x", "-", ".", "1.", ".5", "+1", "-0", "-0.0", "1e3", " 7", "1.2.3", "-999"],
    *[
        "0.30000000000000004",
        "9007199254740993",
        "9" * 20,
        "007",
        "1,5",
        "1;5",
        '"a"',
        '"a\nb"',
        "é",
        "\t",
    ],
    *["# a", "// a", "Total", "time", "a\rb", "\n", "\x0b", "2026-02-30T00:00:00", "x" * 300],
]


def read_with(threshold, folder, text, **flags):
    with (
        mock.patch.object(source, "BLOCK_BYTES", 8192),
        mock.patch.object(file, "_FEW_ROWS", 100),
        mock.patch.object(file, "_WORTH_COMPILING", threshold),
    ):
        try:
            return repr(read(folder, text, **flags))
        except LogError as error:
            return str(error)


def table(numbers, count=1200):
    return [
        {
            "series": f"pump-number-{row % 12}",
            "site": "north" if row % 24 < 12 else "south",
            "time": f"2026-03-{28 + row // 576}T{row // 24 % 24:02}:00:00",
            "value": numbers[row % len(numbers)],
            "load": str(row),
        }
        for row in range(count)
    ]


def written(rows, columns, delimiter=",", end="\n"):
    lines = [columns, *([row[name] for name in columns] for row in rows)]
    return "".join(delimiter.join(line) + end for line in lines)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    numbers=st.lists(NUMBERS, min_size=1, max_size=9) | st.just(["12", "-999"]),
    columns=st.sampled_from([3, 4, 5]).flatmap(
        lambda width: st.permutations(["series", "time", "value", "site", "load"][:width])
    ),
    marks=st.sampled_from([",.", "\t.", ";,"]),
    end=st.sampled_from(["\n", "\r\n"]),
    odd=st.lists(
        st.tuples(st.integers(300, 1199), st.integers(0, 2), st.sampled_from(ODD_CELLS)), max_size=3
    ),
    flags=st.sampled_from([{}, {"missing": ["-999"]}, {"timezone": "Europe/Berlin"}]),
)
def test_condensing_changes_no_reading_or_rejection(
    tmp_path_factory, numbers, columns, marks, end, odd, flags
):
    rows = table([number.replace(".", marks[1]) for number in numbers])
    for row, column, cell in odd:
        rows[row][columns[column]] = cell
    text, folder = written(rows, columns, marks[0], end), tmp_path_factory.mktemp("logs")
    assert read_with(0, folder, text, **flags) == read_with(math.inf, folder, text, **flags)


@pytest.mark.parametrize("column", ["series", "time", "value"])
def test_each_odd_cell_is_read_as_in_a_small_file(tmp_path, column):
    for cell in ODD_CELLS:
        rows = table(["1.5", "22.25"], count=700)
        rows[400][column] = cell
        text = written(rows, ["series", "time", "value"])
        assert read_with(0, tmp_path, text) == read_with(math.inf, tmp_path, text), cell


def test_most_rows_of_a_clean_big_file_are_never_split(tmp_path):
    text = written(table(["1.5", "22.25"], count=2000), ["series", "time", "value"])
    with mock.patch("stream.logs.tables.delimited.split", wraps=split) as splitting:
        read_with(0, tmp_path, text)
    assert sum(call.args[0].count for call in splitting.call_args_list) < 2000 / 3


@settings(deadline=None, derandomize=True)
@given(st.lists(NUMBERS | st.floats(0.001, 1e15).map(repr), min_size=1))
@example(["9007199254740993", "4503599627370496.5", "4503599627370497.5", "4503599627370496.51"])
def test_numbers_are_rounded_as_python_rounds_them(numbers):
    lines = "".join(f"pump,noon,{number}\n" for number in numbers * 4)
    _, repeats = condense(Block(lines.encode(), 1), ",", OUTLINE)
    assert repeats.values[:, 0].tolist() == list(map(float, numbers * 4))


def test_only_rows_with_a_new_label_or_time_are_examples():
    lines = "".join(f"{name},{hour},0\n" for hour in "1234" for name in "abcd")
    examples, repeats = condense(Block(lines.encode(), 1), ",", OUTLINE)
    assert examples.data.split() == b"a,1,0 b,1,0 c,1,0 d,1,0 a,2,0 a,3,0 a,4,0".split()
    assert repeats.label.tolist() == [0, 1, 2, 3] * 4
    assert repeats.time.tolist() == [0] * 4 + [4] * 4 + [5] * 4 + [6] * 4


def test_rows_need_no_label():
    lines = "".join(f"{number},noon\n" for number in range(9))
    examples, repeats = condense(Block(lines.encode(), 1), ",", Outline(2, [], [1], [0], None))
    assert (examples.data, repeats.values[:, 0].tolist()) == (b"0,noon\n", list(range(9)))


def test_a_small_file_is_read_without_the_shortcut_being_loaded(tmp_path):
    (path,) = saved(tmp_path, written(table(["1.5"]), ["series", "time", "value"]))
    program = (
        "import sys; from tests.logs.logs import opened; opened(sys.argv[1:]).close();"
        "sys.exit('stream.logs.tables.condensing' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program, path], check=False).returncode == 0
