"""Seeded mutations of real inputs: no parser raises, and every fast path equals the slow one."""

import json
import math
import random

import polars as pl
import pytest

from stream.engine.settings import Settings
from stream.messages import encode, features, instants, numbers, times, values
from stream.messages.decode import Decoder
from stream.messages.fields import Fields
from stream.messages.points import PointReader
from stream.messages.record import Explained, Reading, Record, RecordReader
from stream.messages.rejection import AmbiguousError, Rejection, UnusableError
from stream.messages.schema import Rejected
from tests.messages.records import explained, readings
from tests.messages.test_times import SPELLINGS

PAYLOADS = [
    '{"series":"a","time":"2026-03-01T10:00:00Z","value":3.2}',
    '{"series":"b","time":"2026-10-25 02:30:00.123456789","value":-200}',
    '{"time":1772359200123,"value":null}',
    '{"time":20260301,"value":-0.0}',
    '{"value":18014398509481985}',
    '{"series":"a","time":1772359200,"value":1,"features":{"on":-200,"Sky":"fog"}}',
    '{"series":"a","time":1772359200,"features":{"on":1e308,"sky":"1,5"}}',
    "-12.5e3",
    '{"id":"a","ts":1772359200,"kw":12,"Value":1.5,"on":true}',
    '{"Series":"a","date":"2026-03-01","time":"10:00","value":1,"kw":2}',
    '[{"value":"1,5"},{"ts":"1772359200.5","value":NaN},[2]]',
    '{"a":{"b":[{"c":1}],"t":"13/03/2026 10:00"},"id":7}',
    'cpu,host=a\\ b,id=1 x=1,y=2i,s="q\\"",b=t 1711577670000000000\nmem value=2',
    '{"metrics":[{"name":"cpu","tags":{"id":1},"fields":{"x":1},"timestamp":1711577670}]}',
    '{"schema":{"fields":[{"field":"value","name":"org.apache.kafka.connect.data.Decimal",'
    '"parameters":{"scale":"2"}}]},"payload":{"value":"BNI="}}',
]
NUMBERS = ["3.25", "-1,234.5", "1.234,5", "1 234", "12,34,567", "1e-7", "-200", "NaN", "5 %", "-0"]
EPOCHS = ["1772359200", "1772359200123456789", "-6974035200.25", "20260301", "1990", "1.7e12"]
PIECES = [
    *"0123456789" * 3,
    *'{}[]",:.=\\ -+eE/TZ\n\t\0é٣\u00a0\u2212',
    *["null", "true", "NaN", "inf", "1e999", "\\ud800", "9" * 25, "[]", "{}", '""'],
]
KEYS = [b"k", b"k", None, b"", b"\xff", b'"q"', b'{"schema":1,"payload":{"id":1}}', b"k" * 2000]


def columns_of(records):
    *columns, headers = zip(*records, strict=True)
    return *columns, lambda: headers


def mutated(seeds, count, chance):
    for _ in range(count):
        text = chance.choice(seeds)
        for _ in range(chance.choice([0, 1, 1, 2, 4])):
            at = chance.randrange(len(text) + 1)
            piece = chance.choice(PIECES) if chance.random() < 0.8 else ""
            text = text[:at] + piece + text[at + chance.choice([0, 1, 1, 3]) :]
        yield text


def redigited(seeds, count, chance):
    """Texts of few shapes, so that they are read as arrays."""
    for text in chance.choices(seeds, k=count):
        yield "".join(
            chance.choice("0123456789") if c.isdigit() and chance.random() < 0.2 else c
            for c in text
        )


def exactly(found):
    return [
        (name, time, repr(None if x is None or math.isnan(x) else x)) for name, time, x in found
    ]


@pytest.mark.parametrize(
    ("fields", "zone"),
    [
        (Fields(), "UTC"),
        (Fields(value="kw"), "UTC"),
        (Fields(value="KW", series="id", time="ts"), "UTC"),
        (Fields(missing="-200", time_unit="ms"), "Europe/Berlin"),
        (Fields(value=["a.b.0.c", "x"], series="id", time="a.t", date_order="dmy"), "UTC"),
    ],
)
def test_a_record_means_the_same_alone_and_in_any_batch(fields, zone):
    chance, settings = random.Random(1), Settings(model="naive", timezone=zone)
    texts = [*mutated(PAYLOADS, 4000, chance)]
    for seed in PAYLOADS[:10]:
        texts += redigited([seed], 400, chance)
    payloads = [
        text.encode("latin-1" if chance.random() < 0.05 else "utf-8", "replace") for text in texts
    ]
    records = [
        Record(payload, chance.choice(KEYS), chance.choice([1_792_891_800_000, 5, -1]), offset)
        for offset, payload in enumerate(payloads)
    ]
    alone = list(map(RecordReader(fields, settings).read, records))
    assert all(alone), "every record is accounted for"

    decoder, found, rejections = Decoder(fields, settings), [], []
    while records:
        size = chance.choice([1, 7, 100, 300])
        batch, rejected = decoder.decode(*columns_of(records[:size]))
        found, rejections, records = found + readings(batch), rejections + rejected, records[size:]

    assert exactly(found) == exactly(x for each in alone for x in each if isinstance(x, Reading))
    assert rejections == [x for each in alone for x in each if isinstance(x, Rejection)]
    assert found
    for rejection in rejections:
        Rejected.model_validate_json(encode.rejected(rejection, "topic", 0))


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        (Fields(missing="-200"), ["on", "sky", "kw"]),
        (Fields(value="kw", series="id", time="ts"), ["ON", "sky", "a.b.0.c"]),
        (Fields(value=["kw", "value"]), ["Value", "features.on", "series"]),
    ],
)
def test_features_are_the_same_alone_and_in_any_batch(fields, named):
    chance, settings = random.Random(6), Settings(model="naive", feature=named)
    texts = [*mutated(PAYLOADS, 1500, chance), *redigited(PAYLOADS[5:6], 300, chance)]
    records = [Record(text.encode(), b"k", 5, offset) for offset, text in enumerate(texts)]
    reader, decoder, together = RecordReader(fields, settings), Decoder(fields, settings), []
    alone = [x for each in map(reader.read, records) for x in each if isinstance(x, Explained)]

    while records:
        size = chance.choice([1, 7, 100])
        batch, _ = decoder.decode(*columns_of(records[:size]))
        together, records = together + explained(batch), records[size:]

    assert together == [
        (
            x.reading.series,
            "plan" if x.planned else None if math.isnan(x.reading.value) else x.reading.value,
            *(features.read(given, reader.number_format) for given in x.features),
        )
        for x in alone
    ]
    assert any(given is not None for row in together for given in row[2:])


def test_any_shape_of_json_is_accounted_for():
    chance = random.Random(2)
    words = ["value", "time", "date", "series", "schema", "payload", "fields", "field", "name"]
    words += ["tags", "metrics", "timestamp"]

    def document(depth):
        kind = chance.randrange(5) if depth else 0
        if kind == 0:
            return chance.choice([None, True, 1, 2.5, math.nan, 10**400, "", "a", "\ud800"])
        children = [document(depth - 1) for _ in range(chance.randrange(4))]
        return children if kind == 1 else {chance.choice(words): child for child in children}

    payloads = [json.dumps(document(3)).encode() for _ in range(5000)]
    records = [Record(payload, b"k", 0, offset) for offset, payload in enumerate(payloads)]
    for named in [
        {},
        {"value": "fields.0", "series": "tags.name"},
        {"value": "payload", "series": "name"},
    ]:
        parts = Fields(**named), Settings(model="naive")
        batch, rejections = Decoder(*parts).decode(*columns_of(records))
        alone = [x for found in map(RecordReader(*parts).read, records) for x in found]
        assert exactly(readings(batch)) == exactly(x for x in alone if isinstance(x, Reading))
        assert {*batch.origin.tolist(), *(each.origin for each in rejections)} == {*range(5000)}
        assert all(encode.rejected(each) for each in rejections)


@pytest.mark.parametrize(
    "format",
    [
        instants.TimeFormat(),
        instants.TimeFormat("mdy", years_in_text=False),
        instants.TimeFormat("ymd", "us", (), years_in_text=False),
    ],
)
@pytest.mark.parametrize("every", [1, 3], ids=["long", "short"])
def test_a_column_of_times_is_read_as_each_would_be_alone(format, every):
    chance, seeds = random.Random(3), [*SPELLINGS, *EPOCHS]
    texts = [*EPOCHS, *mutated(seeds, 3000, chance), *redigited(seeds, 4000, chance), None]
    texts = texts[::every]

    column = times.parse(pl.Series(texts), format)

    alone = [instants.try_read(text, format) for text in texts]
    together = zip(column.micros.tolist(), column.local.tolist(), strict=True)
    assert [t for t, a, b in zip(texts, alone, together, strict=True) if a != b] == []


def test_a_survey_of_any_column_gives_a_format_or_names_the_flag():
    chance = random.Random(4)
    for seed in [*SPELLINGS, *EPOCHS, *NUMBERS]:
        column = pl.Series([*mutated([seed], 6, chance)])
        assert 0 <= times.share(column) <= 1
        for survey in (times.TimeSurvey(Fields()), numbers.NumberSurvey(Fields())):
            survey.add(column)
            try:
                survey.format()
            except AmbiguousError as error:
                assert "pass --" in str(error)


@pytest.mark.parametrize("decimal", [None, ".", ","])
def test_a_column_of_numbers_is_read_as_each_would_be_alone(decimal):
    format = values.NumberFormat.given(Fields(missing=["-200", "e"], decimal=decimal))
    texts = [*mutated(NUMBERS, 6000, random.Random(5)), None, "1" * 401, "0." + "1" * 401]

    def alone(text):
        try:
            return repr(values.read(text, format)), False
        except UnusableError:
            return "nan", True

    column = numbers.parse(pl.Series(texts), format)

    together = zip(map(repr, column.values.tolist()), column.bad.tolist(), strict=True)
    assert [text for text, read in zip(texts, together, strict=True) if read != alone(text)] == []


@pytest.mark.parametrize(
    "piece", ["a", "\\", '"', "1", ",a=b", " ", "a=1,", '\\"', "[]", "\n=", "0."]
)
@pytest.mark.parametrize("start", ["", "m x=", '{"value":"', "[" * 65])
def test_half_a_megabyte_of_repetition_is_refused_without_backtracking(start, piece):
    payload = (start + piece * (500_000 // len(piece)) + "=\0").encode()
    found = RecordReader(Fields(), Settings(model="naive")).read(Record(payload, b"k", 0, 0))
    assert {type(each) for each in found} == {Rejection}


POINTS = [
    "cpu,host=a\\ b,id=1 x=1,y=2i,kw=-1.5e3 1711577670000000000\nmem value=-200,x=-0\n",
    "cpu,id=7 X=18014398509481985u,id=3,time=1711577670",
    "a\\=b,id=7 x=1.5i,y=1e2u",
    'log,id=7 x=1,text="a b" 20260301',
    '{"fields":{"x":1,"kw":18014398509481985},"name":"cpu","tags":{"id":"a"},"timestamp":1711577670}',
    '{"metrics":[{"fields":{"value":2},"name":"m","tags":{},"timestamp":"2026-10-25 02:30"},'
    '{"fields":{"x":1e308,"y":-0.0},"name":"","tags":{"id":""}}]}',
]


@pytest.mark.parametrize(
    "fields",
    [
        Fields(missing="-200"),
        Fields(value="x", series="id"),
        Fields(value=["kw", "fields.x"], series=["name", "ID"]),
        Fields(value=["y", "x"], time="time"),
    ],
)
def test_points_mean_the_same_alone_and_in_a_batch(fields):
    chance, settings = random.Random(3), Settings(model="naive", timezone="Europe/Berlin")
    texts = [POINTS[0], *mutated(POINTS, 3000, chance), *redigited(POINTS, 1000, chance)]
    records = [Record(text.encode(), b"k", 5, offset) for offset, text in enumerate(texts)]
    alone = [x for each in map(RecordReader(fields, settings).read, records) for x in each]

    batch, rejections = Decoder(fields, settings).decode(*columns_of(records))

    assert exactly(readings(batch)) == exactly(x for x in alone if isinstance(x, Reading))
    assert rejections == [x for x in alone if isinstance(x, Rejection)]
    assert sum(map(bool, PointReader(fields).read([each.payload for each in records]).counts)) > 200
