import json
import math
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stream.engine.batch import EARLIEST, LATEST, NO_TIME, RESULT, Observations, Refusal, Results
from stream.engine.incidents.record import Incident
from stream.engine.settings import Settings
from stream.messages import encode
from stream.messages.decode import Decoder
from stream.messages.fields import Fields
from stream.messages.rejection import Rejection
from stream.messages.schema import Observation, Rejected, Result
from tests.messages.records import readings

finite = st.floats(allow_nan=False, allow_infinity=False)
instants = st.integers(EARLIEST, LATEST)
names = st.text(min_size=1, max_size=20)
FLOATS = [name for name in RESULT.names if RESULT[name] == np.float64 and name != "score"]
ALWAYS = ("value", "next_forecast")


def moment(micros):
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(microseconds=micros)


@given(
    names,
    instants,
    st.none() | instants,
    st.fixed_dictionaries(
        {name: finite if name in ALWAYS else st.none() | finite for name in FLOATS}
    ),
    st.booleans(),
)
def test_a_result_is_the_schemas_with_every_bit_kept(series, time, next_time, floats, anomaly):
    rows = np.zeros(1, RESULT)
    for name, value in floats.items():
        rows[name] = math.nan if value is None else value
    rows["series"], rows["model"], rows["anomaly"], rows["score"] = 1, 1, anomaly, 0.5
    rows["time"], rows["next_time"] = time, NO_TIME if next_time is None else next_time
    results = Results(["", series], ["naive", "ses:alpha=0.3"], rows, np.empty((1, 0)))
    expected = {"series": series, "model": "ses:alpha=0.3", "time": moment(time), **floats}
    expected |= {"next_time": None if next_time is None else moment(next_time)}
    expected |= {"score": 0.5, "anomaly": anomaly, "warming": False}

    [key], [value] = encode.records(results)

    assert key == series.encode()
    assert Result.model_validate_json(value, strict=True) == Result(**expected)
    assert json.loads(value).keys() == expected.keys()
    assert encode.lines(results) == value + b"\n"
    assert encode.frame(results).to_dicts() == [expected]


def test_incidents_make_a_table_whose_columns_are_the_same_when_there_are_none():
    record = Incident("1f", "pump", "shift", "open", 9, 5, 0.0, None, "critical", "pump fell.")
    table = encode.frame([record])
    assert table.to_dicts() == [vars(record) | {"time": moment(9), "since": moment(5)}]
    assert encode.frame([]).schema == table.schema


@pytest.mark.parametrize("other", [[1.5], None])
def test_what_makes_no_table_is_told_what_does(other):
    with pytest.raises(TypeError, match="an outcome's results or incidents"):
        encode.frame(other)


def test_times_are_rfc_3339_in_utc_with_a_fraction_only_where_there_is_one():
    times = np.array([1772359200_000000, -6974035200_000000, -1, NO_TIME, LATEST + 1])
    texts = ["2026-03-01T10:00:00Z", "1749-01-01T00:00:00Z", "1969-12-31T23:59:59.999999Z"]
    assert encode.time_texts(times) == [*texts, None, None]


def test_ahead_has_each_series_own_horizon_and_is_absent_at_one():
    ahead = np.array([[1, 2, 3], [1, 2, math.nan], [math.nan] * 3])
    results = Results(["a"], ["naive"], np.zeros(3, RESULT), ahead)
    records = [json.loads(value) for value in encode.records(results)[1]]
    assert [record.get("ahead", "absent") for record in records] == [[1, 2, 3], [1, 2], "absent"]
    assert encode.frame(results)["ahead"].to_list() == [[1, 2, 3], [1, 2], None]


def test_the_intervals_ahead_stand_beside_it():
    ahead = np.array([[1, 2, math.nan], [math.nan] * 3])
    results = Results(["a"], ["naive"], np.zeros(2, RESULT), ahead, {}, ahead - 1, ahead + 5)
    first, second = map(Result.model_validate_json, encode.records(results)[1])
    assert (first.ahead_lower, first.ahead_upper, second.ahead_lower) == ([0, 1], [6, 7], None)
    table = encode.frame(results).select("ahead_lower", "ahead_upper")
    assert table.rows() == [([0, 1], [6, 7]), (None, None)]


def test_no_results_are_no_records_and_a_table_with_the_same_columns():
    results = Results(["a"], ["naive"], np.zeros(1, RESULT), np.empty((1, 0)))
    assert encode.records(results[:0]) == ([], [])
    assert encode.frame(results[:0]).schema == encode.frame(results).schema


@given(names, instants, st.none() | finite)
def test_an_observation_is_the_schemas_and_decodes_to_itself(series, time, value):
    columns = np.array([0], np.int32), np.array([time]), np.array([value], float), np.array([0])
    keys, payloads = encode.observations(Observations([series], *columns))

    sent = Observation.model_validate_json(payloads[0], strict=True)
    batch, _ = Decoder(Fields(), Settings(model="naive")).decode(payloads, keys, [0], [0])

    assert (sent.series, datetime.fromisoformat(sent.time), sent.value) == (
        series,
        moment(time),
        value,
    )
    assert readings(batch) == [(series, time, value)]


def test_a_rejection_gives_its_origin_in_a_topic_or_in_a_file():
    rejection = Rejection("not_utf8", "why", 12, b"caf\xe9", file="a.csv")
    both = {"reason": "not_utf8", "detail": "why", "series": None}
    both |= {"payload": "caf\\xe9", "truncated": False}
    in_topic = json.loads(encode.rejected(rejection, "in", 3))
    assert in_topic == both | {"topic": "in", "partition": 3, "offset": 12}
    assert json.loads(encode.rejected(rejection)) == both | {"file": "a.csv", "line": 12}


@pytest.mark.parametrize("text", ["\0", "\ud800", "😀"])
def test_a_rejection_is_cut_to_fit_whatever_it_holds(text):
    long = text * 900_000
    payload = long.encode(errors="surrogatepass")
    record = encode.rejected(Rejection("too_large", long, 0, payload, long, long))
    assert len(record) < 48 * 1024
    assert Rejected.model_validate_json(record).truncated


def test_a_refused_reading_stands_in_for_a_payload_that_is_gone():
    rejection = Rejection.from_refusal(Refusal("late", "why", "a", 60_000_000, 1.5, 9))
    assert (rejection.reason, rejection.origin, rejection.series) == ("late", 9, "a")
    reading = {"series": "a", "time": "1970-01-01T00:01:00Z", "value": 1.5}
    assert json.loads(rejection.payload) == reading
