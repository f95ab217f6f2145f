"""The columns of `--feature` go with their readings, and never cost one."""

import json

import pytest

from stream.logs.bytes import source
from stream.logs.read import LogError
from tests.logs.logs import read
from tests.logs.tables.test_formats import lines, parquet, workbook

NAMES = ["date", "item", "sales", "Price (EUR)", "promo", "weather"]
ROWS = [
    ["2025-01-01", "tea", 5, 2.5, True, "rain"],
    ["2025-01-02", "tea", 6, None, False, None],
    ["2025-01-03", "tea", 7, 3.5, False, "sun"],
]
ASKED = ["price", "promo", "weather"]
GIVEN = {"price": [2.5, None, 3.5], "promo": [1, 0, 0], "weather": ["rain", None, "sun"]}
RECORDS = [dict(zip(NAMES, row, strict=True)) for row in ROWS]


def csv(rows, mark=","):
    return "".join(mark.join("" if c is None else str(c) for c in row) + "\n" for row in rows)


FORMATS = {
    "csv": csv([NAMES, *ROWS]),
    "newest first": csv([NAMES, *ROWS[::-1]]),
    "decimal commas": csv([NAMES, *ROWS], ";").replace(".", ","),
    "json": json.dumps(RECORDS),
    "json lines": lines({k: v for k, v in record.items() if v is not None} for record in RECORDS),
    "as feed sends it": lines(
        {
            "series": "tea",
            "time": r[0],
            "value": r[2],
            "features": dict(zip(ASKED, r[3:], strict=True)),
        }
        for r in ROWS
    ),
    "parquet": parquet(**{name: [record[name] for record in RECORDS] for name in NAMES}),
    "xlsx": workbook({"Data": [NAMES, *ROWS]}),
}


@pytest.mark.parametrize("format", FORMATS)
def test_features_go_with_their_readings_and_name_no_series(tmp_path, format):
    log = read(tmp_path, FORMATS[format], feature=ASKED)
    assert (log.names, log.values, log.features, log.faults) == (["tea"], [5, 6, 7], GIVEN, [])


def test_features_of_line_protocol_are_fields_or_tags(tmp_path):
    points = "shop,day=a sales=5,price=2.5,promo=true 1\nshop,day=b sales=6 2\nshop price=3 3\n"
    log = read(tmp_path, points, feature=["price", "promo", "day"], value="sales", series="name")
    assert (log.values, log.planned) == ([5, None, 6], [False, True, False])
    assert log.features == {
        "price": [2.5, 3, None],
        "promo": [1, None, None],
        "day": ["a", None, "b"],
    }


def test_each_series_of_a_wide_row_has_its_features(tmp_path):
    log = read(tmp_path, "time,a,temp,b\n1,1,20 °C,2\n2,x,21 °C,4\n", feature="temp", value="*")
    assert (log.values, log.features) == ([1, 2, 4], {"temp": [20, 20, 21]})


def test_a_word_that_alternates_is_no_label_once_it_is_a_feature(tmp_path):
    content = "time,shift,made\n" + "".join(f"{n},{'AB'[n % 2]},{n % 2 * 50}\n" for n in range(12))
    assert read(tmp_path, content).names == ["A", "B"]
    assert read(tmp_path, content, feature="shift").names == ["made"]


@pytest.mark.parametrize("order", [1, -1])
def test_words_and_numbers_mix_across_blocks_and_files(tmp_path, monkeypatch, order):
    monkeypatch.setattr(source, "BLOCK_BYTES", 2048)
    cells = [n / 2 for n in range(600)] + ["high", None, "1e999"]
    first = csv(
        [["time", "v", "x"], *([n, 1, cell] for n, cell in list(enumerate(cells))[::order])]
    )
    log = read(tmp_path, first, "time,v\n700,1\n", feature="x")
    assert (log.features["x"], log.faults) == ([*cells[:-1], None, None], [])


def test_a_value_is_not_its_own_feature(tmp_path):
    assert read(tmp_path, "time,v\n1,5\n", feature="v", value="v").features == {"v": [None]}


@pytest.mark.parametrize("format", ["csv", "json lines"])
def test_a_feature_that_names_no_column_is_refused_with_the_nearest(tmp_path, format):
    with pytest.raises(LogError, match=r'"wether" for --feature; did you mean "weather"\?'):
        read(tmp_path, FORMATS[format], feature="wether")


def test_a_points_value_is_refused_as_its_own_feature_with_the_cause(tmp_path):
    with pytest.raises(LogError, match='"sales" is what is forecast'):
        read(tmp_path, "shop sales=5,price=2 1700000000\n", value="sales", feature="sales")


def test_a_feature_that_only_today_lacks_is_absent(tmp_path):
    memory = read(tmp_path, FORMATS["csv"], feature=ASKED).memory
    log = read(tmp_path, "date,item,sales\n2025-01-04,tea,8\n", feature="price", memory=memory)
    assert (log.names, log.features) == (["tea"], {"price": [None]})


@pytest.mark.parametrize("has_memory", [True, False])
def test_a_series_keeps_its_name_when_its_neighbour_becomes_a_feature(tmp_path, has_memory):
    past = {"last_time": {"tea/sales": 0}.get}
    past = {"memory": read(tmp_path, FORMATS["csv"]).memory} if has_memory else past
    assert read(tmp_path, FORMATS["csv"], feature="price", **past).names == ["tea/sales"]


@pytest.mark.parametrize(
    "content",
    [
        "time,v,x\n1,1,10\n2,2,20\n3,,30\n4,,40\n",
        "time,v,x\n4,,40\n3,,30\n2,2,20\n1,1,10\n",
        lines({"time": n, "x": 10 * n} | ({"v": n} if n < 3 else {}) for n in range(1, 5)),
    ],
)
def test_plans_come_just_before_the_last_value(tmp_path, content):
    log = read(tmp_path, content, feature="x")
    assert (log.features["x"], log.planned) == ([10, 30, 40, 20], [False, True, True, False])


def test_columns_that_look_like_features_are_pointed_out(tmp_path):
    assert read(tmp_path, FORMATS["csv"]).understood.endswith("pass --feature 'Price (EUR)'")
    assert "--feature" not in read(tmp_path, FORMATS["csv"], feature="Price (EUR)").understood
    assert "--feature" not in read(tmp_path, "time,temp,humidity,co2\n1,1,2,3\n").understood
