"""Every registered model, in each of its main variants, against every check."""

from typing import Literal, get_args, get_origin

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from stream import Forecaster
from stream.engine.batch import LARGEST, Observations
from stream.engine.engine import Engine
from stream.engine.settings import Settings
from stream.models import spelling
from stream.models.core import Duration, Recursion
from stream.models.core.duration import HOUR
from stream.models.core.jit import kernel
from stream.models.core.layout import Layout
from stream.models.core.lowering import at
from stream.models.core.run import forecasts
from stream.models.parameters import fields_by_key
from stream.models.registry import find, names, parse

STEP = Duration(HOUR)
LENGTH = 120
SMALL = {"period": 6, "long_period": 12, "runs": 3, "population": 6, "generations": 3}
"""Given to any model that has the parameter, so that a short series is enough and is quick."""
FIXED = {"alpha": 0.4, "beta": 0.1, "gamma": 0.3, "delta": 0.2, "discount": 0.8, "rho": 0.5}
MORE = [
    "drift:window=all",
    "drift:window=5",
    "moving_average:weights=linear",
    "moving_average:weights=[1,0,3]",
    "ses:init=4",
    "brown:order=0",
    "brown:order=2",
    "holt:phi=0.9",
    "least_squares:degree=3,window=20",
    "wavelet:levels=3,degree=2",
    "arima:p=2,d=1,q=1",
    "skeleton:rank=3",
    "blend:members=[naive,holt_winters:period=6]",
]


def variants(name):
    """The bare model; then with short periods: as it is, with fixed gains, and with each option."""
    fields = fields_by_key(find(name))
    small, fixed = ({key: x[key] for key in x if key in fields} for x in (SMALL, FIXED))
    changes = [{}, fixed]
    for key, field in fields.items():
        literal = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
        options = (True, False) if field.annotation is bool else literal
        changes += [{key: option} for option in options if option != field.default]
    return dict.fromkeys([name, *(spelling.write(name, small | change) for change in changes)])


pytestmark = pytest.mark.parametrize("spec", [v for name in names() for v in variants(name)] + MORE)

_random = np.random.default_rng(0)
_times = np.arange(LENGTH)
ORDINARY = 50 + 0.1 * _times + 8 * np.sin(_times * np.pi / 3) + _random.normal(size=LENGTH)
GAPPY = np.where(np.isin(_times, [1, 3, 4, 30, *range(60, 75), 118]), np.nan, ORDINARY)
HARD = {
    "constant": np.full(LENGTH, 5.0),
    "zeros": np.zeros(LENGTH),
    "negative": -ORDINARY,
    "crossing zero": ORDINARY - 55,
    "falling to zero": np.maximum(50.0 - 2 * _times, 0),
    "alternating": (-1.0) ** _times,
    "flat, then moving": np.where(_times < 80, 5.0, ORDINARY),
    "gaps": GAPPY,
    "mostly gaps": np.where(_times % 7, np.nan, ORDINARY),
    "spikes": np.where(_times % 41 == 20, 1e15, ORDINARY),
    "tiny": 1e-11 * ORDINARY,
    "huge": 1e13 * ORDINARY,
    "huge level, small noise": 1e15 + ORDINARY,
    "tiny, then huge": np.where(_times < 60, 1e-9, 1e15),
    "huge, then tiny": np.where(_times < 60, 1e15, 1e-9),
    "every scale": _random.choice([-1, 1], LENGTH) * 10 ** _random.uniform(-9, 15, LENGTH),
    "every positive scale": 10 ** _random.uniform(-9, 15, LENGTH),
    "the largest allowed": LARGEST * _random.uniform(-1, 1, LENGTH),
}


@kernel
def _drive(address, times, gaps, values, calls, out, warming):
    state = at(Recursion, address)
    for i in range(len(values)):
        state.learn(times[i], values[i])
        if gaps[i]:
            state.skip(gaps[i])
        for _ in range(calls):
            warming[i] = state.forecast(times[i + 1], out[i])


class Bare:
    """A model with no engine to hide a failure, between two fences that it must not write on."""

    FENCE = np.full(64, 0x5A5A5A5A, np.int64)

    def __init__(self, spec):
        self.layout = Layout(parse(spec).model.start(STEP))
        self._memory = np.r_[self.FENCE, self.layout.block, self.FENCE]
        self.block = self._memory[64:-64]

    def run(self, values, times=None, gaps=None, horizon=1, calls=1):
        """The forecasts made after each value."""
        times = np.arange(len(values) + 1) if times is None else times
        gaps = np.zeros(len(values), int) if gaps is None else gaps
        out, self.warming = np.full((len(values), horizon), np.nan), np.ones(len(values), bool)
        _drive(self.block.ctypes.data, times, gaps, values, calls, out, self.warming)
        assert_array_equal([self._memory[:64], self._memory[-64:]], [self.FENCE] * 2)
        assert self.layout.is_sound(self.block)
        return out


def hourly(values, first=0):
    return Observations.of("x", (first + np.arange(len(values))) * HOUR, values)


def engine(spec, **settings):
    return Engine(Settings(model=spec, step=STEP, **settings))


def test_changing_a_later_value_changes_no_earlier_forecast(spec):
    whole = engine(spec).process(hourly(ORDINARY)).results.rows["forecast"]
    for place in (3, 70):
        changed = ORDINARY + 100 * (_times >= place)
        got = engine(spec).process(hourly(changed)).results.rows["forecast"]
        assert_array_equal(got[: place + 1], whole[: place + 1])
        assert (got[place + 1 :] != whole[place + 1 :]).any()


PRICE = _random.normal(10, 1, LENGTH)
SKY = _random.choice(["sun", "rain"], LENGTH)
DRIVEN = ORDINARY - 6 * PRICE + 10 * (SKY == "sun") + 100


def driven(spec, values=DRIVEN, price=PRICE, sky=SKY, plan=None):
    """Results with features and a holiday, and with a plan for hour 100 that comes at hour 97."""
    subject = engine(spec, feature=["price", "sky"], holidays="US", horizon=6)
    readings = Observations.of("x", _times * HOUR, values, {"price": price, "sky": sky})
    found = [subject.process(readings[:97]).results]
    subject.process(Observations.of("x", [100 * HOUR], [np.nan], {"price": [plan]}, [True]))
    found.append(subject.process(readings[97:]).results)
    return np.concatenate([each.rows for each in found]), np.concatenate([r.ahead for r in found])


def test_later_features_and_values_change_no_earlier_result(spec):
    rows, ahead = driven(spec)
    later = _times >= 70
    other, other_ahead = driven(
        spec, DRIVEN + 50 * later, PRICE + later, np.where(later, "fog", SKY)
    )
    for field in rows.dtype.names:
        assert_array_equal(other[field][:70], rows[field][:70], field)
    assert_array_equal(other_ahead[:70], ahead[:70])
    assert other["forecast"][70] != rows["forecast"][70]
    assert driven(spec, DRIVEN + 50 * later)[0]["forecast"][70] == rows["forecast"][70]


def test_a_plan_shapes_only_the_forecasts_ahead_that_are_made_after_it(spec):
    (rows, ahead), (planned_rows, planned_ahead) = driven(spec), driven(spec, plan=7.0)
    assert_array_equal(planned_rows["forecast"], rows["forecast"])
    assert np.flatnonzero((planned_ahead != ahead).any(axis=1)).tolist() == [97, 98, 99]
    assert planned_rows["next_forecast"][99] > rows["next_forecast"][99]


def test_a_restored_model_gives_the_same_results(spec):
    whole = engine(spec, horizon=3).process(hourly(GAPPY)).results
    for cut in (1, 8, 65, 100):
        before, after = engine(spec, horizon=3), engine(spec, horizon=3)
        done = len(before.process(hourly(GAPPY[:cut])).results)
        assert after.restore(before.snapshot("x")) == []
        rest = after.process(hourly(GAPPY[cut:], cut)).results
        for field in whole.rows.dtype.names:
            assert_array_equal(rest.rows[field], whole.rows[field][done:], field)
        assert_array_equal(rest.ahead, whole.ahead[done:])


def test_the_state_stays_in_its_block_and_all_that_changes_is_in_the_snapshot(spec):
    bare = Bare(spec)
    bare.run(np.tile(ORDINARY, 5))
    changed = np.flatnonzero(bare.block != bare.layout.block)
    assert np.isin(changed, np.concatenate(list(bare.layout.parts.values()))).all()


def test_forecasts_are_finite_on_hard_series(spec):
    model = parse(spec).model
    for kind, values in HARD.items():
        got = forecasts(model, values, STEP, horizon=8)[1:][np.r_[~np.isnan(values[1:]), True]]
        assert np.isfinite(got).all(), kind


def test_the_engine_resets_nothing_on_values_from_1e_minus_9_to_1e15(spec):
    for kind in HARD.keys() - {"the largest allowed"}:
        outcome = engine(spec).process(hourly(HARD[kind]))
        rows = outcome.results.rows
        assert [notice for notice in outcome.notices if notice.kind == "reset"] == [], kind
        assert (rows["next_lower"] <= rows["next_upper"]).all(), kind


def test_the_unit_of_measure_does_not_matter(spec):
    plain = Bare(spec).run(ORDINARY)
    for scale in (2.0**-36, 2.0**44):
        assert_allclose(Bare(spec).run(scale * ORDINARY) / scale, plain, rtol=1e-3)


def test_a_clock_that_goes_back_stands_still_or_leaps_does_no_harm(spec):
    moves = np.random.default_rng(1).choice([1, 1, 1, 0, -1, -40, 9], LENGTH + 1)
    moves[[50, 90]] = 10**15, -2 * 10**15
    for times in (np.cumsum(moves), np.zeros(LENGTH + 1, int)):
        gaps = np.maximum(np.diff(times) - 1, 0)
        assert np.isfinite(Bare(spec).run(ORDINARY, times, gaps, horizon=3)).all()


def test_neither_the_horizon_nor_the_number_of_calls_changes_a_later_result(spec):
    once = Bare(spec).run(ORDINARY)
    assert_array_equal(Bare(spec).run(ORDINARY, horizon=15, calls=2)[:, :1], once)


def test_the_library_equals_the_engine(spec):
    results = engine(spec, horizon=4).process(hourly(GAPPY)).results
    many = Forecaster(spec, step=STEP).learn_many(GAPPY)
    assert_array_equal(many[~np.isnan(GAPPY)], results.rows["forecast"])
    one, ahead = Forecaster(spec, step=STEP), []
    for y in GAPPY.tolist():
        one.learn_one(None if np.isnan(y) else y)
        ahead.append(one.forecast(4))
    assert_array_equal(np.array(ahead)[~np.isnan(GAPPY)], results.ahead)


def test_an_inferred_step_gives_the_results_of_a_given_one(spec):
    inferred = Engine(Settings(model=spec)).process(hourly(ORDINARY)).results.rows
    given = engine(spec).process(hourly(ORDINARY)).results.rows
    assert_array_equal(inferred["forecast"], given["forecast"])


def test_a_constant_is_forecast_as_itself_from_the_first_value(spec):
    # SBA scales every forecast down a little, by design.
    assert_allclose(Bare(spec).run(HARD["constant"], horizon=3), 5, rtol=0.051)


def test_zeros_in_a_season_keep_forecasts_within_ten_times_the_largest_value(spec):
    demand = np.tile([0.0, 0, 5, 0, 0, 0, 12, 0, 0, 3, 0, 0], 20)
    assert np.abs(Bare(spec).run(demand)).max() <= 120


def test_min_and_max_bound_the_forecasts_and_intervals(spec):
    results = engine(spec, min=10, max=40, horizon=5).process(hourly(np.arange(50.0)[::-1])).results
    for values in (results.ahead, results.rows["next_lower"], results.rows["next_upper"]):
        assert 10 <= values.min() <= values.max() <= 40
