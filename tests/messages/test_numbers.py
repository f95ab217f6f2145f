import math
import random
import struct

import polars as pl
import pytest

from stream.messages import numbers
from stream.messages.fields import Fields
from stream.messages.rejection import AmbiguousError
from tests.messages.records import decode


def read(cells, likely=None, **fields):
    survey = numbers.NumberSurvey(Fields(**fields))
    for cell in cells:
        survey.add(pl.Series([cell]))
    found = numbers.parse(pl.Series(cells), survey.format(likely))
    return ["bad" if bad else None if math.isnan(x) else x for x, bad in zip(*found, strict=True)]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.234", "-.18", "5.", "+1E3", " 7 "], [1.234, -0.18, 5, 1000, 7]),
        (["1,234", "2,5"], [1.234, 2.5]),
        (["1,234", "0,125"], [1.234, 0.125]),
        (["1,234", "2.5"], [1234, 2.5]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1.234", "1.234,5"], [1234, 1234.5]),
        (["1 234,5", "1\u202f234", "−2,5"], [1234.5, 1234, -2.5]),
        (["1'234.5", "12,34,567"], [1234.5, 1234567]),
        (["(12,5)", "1.234,5-", "(-1)", "-1-"], [-12.5, -1234.5, "bad", "bad"]),
        (["$1,200.50", "-$3", "45%"], [1200.5, -3, 45]),
        (["", None, "?", "N/A", "NaN", "***"], [None] * 6),
        (["high", "inf", "1e999", "1_000", "0x10", "1,2,3", "2 kW", "٣"], ["bad"] * 8),
        ([1.5, math.nan, math.inf, None], [1.5, None, "bad", None]),
        ([[1], None], ["bad", None]),
    ],
)
def test_the_whole_column_decides_the_decimal_mark(cells, expected):
    assert read(cells) == expected


def test_a_comma_that_could_be_either_mark_names_the_flag_that_settles_it():
    with pytest.raises(AmbiguousError, match=r"'1,234' could be .* --decimal"):
        read(["7", "1,234"])
    assert read(["1,234"], likely=",") == [1.234]
    assert read(["1,234"], likely=",", decimal=".") == [1234]


def test_a_missing_number_is_matched_however_it_is_spelt():
    assert read(["-200", "-200,0", "2,5", "Off"], missing=["-200", "off"]) == [
        None,
        None,
        2.5,
        None,
    ]
    assert read([-200, 3], missing="-200") == [None, 3]


def test_share_leaves_missing_cells_aside():
    assert numbers.share(pl.Series(["1,5", "2.5", "n/a", "", "1", "kWh"]), Fields()) == 0.75


def test_files_and_messages_round_a_number_as_python_does():
    chance = random.Random(1)
    texts = [f"{chance.getrandbits(70)}e{chance.randrange(-330, 70)}" for _ in range(200)]
    texts += ["9007199254740993", "2.2250738585072011e-308", "0.1", "18446744073709551615", "-0"]
    for text, from_file in zip(texts, read(texts), strict=True):
        from_messages = [decode(payload)[0][0][2] for payload in (text, f'"{text}"', f"m x={text}")]
        bits = {struct.pack("d", x) for x in (from_file, *from_messages)}
        assert bits == {struct.pack("d", float(text) + 0.0)}
