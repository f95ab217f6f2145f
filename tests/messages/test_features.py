import json
import math

import jsonschema
import numpy as np
import pytest

from stream.engine.batch import Observations
from stream.engine.settings import Settings
from stream.messages import encode
from stream.messages.decode import Decoder
from stream.messages.fields import Fields
from stream.messages.schema import Observation
from tests.messages.records import STAMP_MS, explained, micros


def decoded(payloads, feature=(), settings=None, **fields):
    decoder = Decoder(Fields(**fields), Settings(model="naive", feature=feature, **settings or {}))
    count = len(payloads)
    return decoder.decode(payloads, [b"key"] * count, [STAMP_MS] * count, range(count))


def read(payload, feature, settings=None, **fields):
    """One message's rows, and the reasons of its rejections."""
    text = payload if isinstance(payload, str) else json.dumps(payload)
    batch, rejections = decoded([text.encode()], feature, settings, **fields)
    return [*explained(batch), *(each.reason for each in rejections)]


@pytest.mark.parametrize(
    ("given", "feature"),
    [
        *[(2.5, 2.5), (3, 3), (True, 1), (False, 0), ("TRUE", 1), ("2,5", 2.5), ("45%", 45)],
        *[(" rain ", "rain"), ("none", "none"), ("雨", "雨")],
        *[(absent, None) for absent in (None, "", "n/a", -200, "-200", math.nan, math.inf)],
        *[(bad, None) for bad in ([1], {"a": 1}, "1,234", "1e999", "x" * 101, "\ud800", 10**400)],
    ],
    ids=lambda given: ascii(given)[:12],
)
def test_a_feature_is_a_number_a_boolean_or_a_word_and_never_costs_the_reading(given, feature):
    for message in ({"value": 1, "x": given}, {"value": 1, "features": {"x": given}}):
        for payload in (message, [message]):
            assert read(payload, "x", missing="-200") == [("key", 1, feature)]


@pytest.mark.parametrize("payload", ["1", '{"value": 1}', "key value=1"])
def test_a_reading_needs_no_feature(payload):
    assert read(payload, "x") == [("key", 1, None)]


def test_features_are_found_by_path_in_any_letter_case():
    message = {"kw": 1, "Air": {"temp": [20, 21]}, "Open": True}
    assert read(message, ["air.temp.1", "open"], value="kw") == [("key", 1, 21, 1)]


METRIC = {"name": "sales", "tags": {"shop": "a", "promo": "tv"}}
METRIC["fields"] = {"units": 40, "price": 2.5, "open": True, "sky": "fog"}


@pytest.mark.parametrize(
    "payload", ['sales,shop=a,promo=tv units=40i,price=2.5,open=t,sky="fog"', METRIC]
)
@pytest.mark.parametrize("named", ["promo price open sky", "tags.promo Fields.Price open sky"])
def test_a_points_features_are_neither_forecast_nor_part_of_its_name(payload, named):
    assert read(payload, named.split()) == [("sales,shop=a/units", 40, "tv", 2.5, 1, "fog")]


def test_a_value_that_becomes_a_feature_leaves_the_others_their_names():
    assert read({"kw": 1, "temp": 20}, "temp", value=["kw", "temp"]) == [("key/kw", 1, 20)]


def test_the_only_value_is_no_feature_of_its_own():
    assert read({"kw": 1}, "KW", value="kw") == [("key", 1, None)]


PLAN = {"time": "2026-03-08", "promo": True}


def test_a_time_and_features_without_a_value_field_are_a_plan():
    batch, _ = decoded([json.dumps(PLAN).encode()], "promo")
    assert (explained(batch), batch.time[0]) == ([("key", "plan", 1)], micros("2026-03-08"))
    assert read(PLAN | {"value": None}, "promo") == [("key", None, 1)]
    assert read("sales,promo=tv note=1 1772359200", "promo", value="n") == [("sales", "plan", "tv")]


def test_a_plan_is_for_each_value_whose_series_has_the_feature():
    rules = {"rules": [{"series": "*/[ab]", "feature": "promo"}]}
    found = read(PLAN, (), rules, value=["a", "b", "c"])
    assert found == [("key/a", "plan", 1), ("key/b", "plan", 1)]
    assert read(PLAN, (), rules, value=["c", "d"]) == ["no_value"]


@pytest.mark.parametrize(
    "payload", [{"promo": True}, PLAN | {"promo": [1]}, {"time": 1}, "sales promo=1 1772359200"]
)
def test_what_lacks_a_time_a_feature_or_a_series_is_no_plan(payload):
    assert read(payload, "promo") == ["no_value"]


def test_an_event_that_is_counted_is_no_plan():
    assert read(PLAN, "promo", {"aggregate": "count", "step": "1d"}) == [("key", 1, 1)]


def test_a_column_is_of_floats_unless_it_has_words_and_absent_unless_named():
    payloads = [b'{"value": 1, "a": "2", "b": "fog"}', b'{"value": 1, "b": 3}']
    columns = decoded(payloads, ["a", "b"])[0].features
    assert (columns["a"].dtype, columns["b"].tolist()) == (np.float64, ["fog", 3])
    unnamed, _ = decoded(payloads)
    assert (unnamed.features, unnamed.planned) == ({}, None)


@pytest.mark.parametrize("fields", [{}, {"series": "Shop", "time": "Day", "value": ["n", "m"]}])
def test_what_feed_sends_comes_back_with_its_features_and_plans(fields):
    features = {"date": [0.1, math.nan, 3, math.nan], "a.b": ["fog", 2.0, None, None]}
    values, planned = [1, math.nan, math.nan, math.nan], [False, False, True, True]
    _, payloads = encode.observations(Observations.of("s", [1, 2, 3, 4], values, features, planned))
    for payload in payloads:
        jsonschema.validate(json.loads(payload), Observation.model_json_schema())

    batch, rejections = decoded(payloads, list(features), **fields)

    rows = [("s", 1, 0.1, "fog"), ("s", None, None, 2), ("s", "plan", 3, None)]
    assert (explained(batch), rejections) == ([*rows, ("s", None, None, None)], [])


def test_an_object_called_features_may_still_hold_the_value():
    message = {"series": "s", "time": 1, "features": {"kw": 2, "temp": 20}}
    assert read(message, "temp", value="features.kw") == [("s", 2, 20)]
