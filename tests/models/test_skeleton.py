import numpy as np
import pytest
from scipy.linalg import hankel

from stream.engine.batch import Observations
from stream.engine.engine import Engine
from stream.engine.settings import Settings
from stream.models.core.run import forecasts
from stream.models.fitting.evolution import hankel_volume
from stream.models.registry import SpecError, parse
from stream.models.skeleton import Skeleton
from tests.benchmarks.skeleton import PATTERN, rmse

T = np.arange(60.0)
NOISY = np.resize(PATTERN, 40) + np.random.default_rng(0).uniform(-0.15, 0.15, 40)
QUICK = "skeleton:solver=evolution,runs=4,population=9,generations=3"


@pytest.mark.parametrize(
    ("rank", "values"),
    [
        (1, 1.5**T),
        (2, 3 + 2 * T),
        (3, T**2),
        (3, 1e4 + np.sin(T)),
        (7, np.resize(PATTERN, 60)),
    ],
)
@pytest.mark.parametrize("given", [True, False])
def test_an_exact_recurrence_goes_on_from_the_fewest_values(rank, values, given):
    known = 2 * rank + 1
    made = forecasts(Skeleton(rank=rank if given else None), values[:known], horizon=5)
    assert made[-1] == pytest.approx(values[known : known + 5], rel=1e-8)


def test_too_high_a_rank_does_no_harm():
    assert forecasts(Skeleton(rank=10), 3 + 2 * T)[-1] == pytest.approx(123)


def test_the_rank_left_out_is_the_first_that_makes_the_matrix_singular():
    engine = Engine(Settings(model="skeleton"))
    engine.process(Observations.of("x", np.arange(60) * 1_000_000, T + np.cos(T)))
    assert engine.explain("x")["skeleton"]["rank"] == 4


def test_the_recurrence_is_numpys_truncated_svd():
    values = 5 + np.sin(T / 2) + np.random.default_rng(0).normal(0, 0.05, 60)
    rows = np.lib.stride_tricks.sliding_window_view(values, 7)
    u, singular, v = np.linalg.svd(rows[:, :-1], full_matrices=False)
    # A level and a sine have rank 3. The other three singular values are the noise's.
    coefficients = v[:3].T @ (u[:, :3].T @ rows[:, -1] / singular[:3])
    made = forecasts(Skeleton(rank=6, window=60), values)
    assert made[-1] == pytest.approx(coefficients @ values[-6:], abs=1e-9)


@pytest.mark.parametrize("size", [1, 2, 8, 15])
def test_the_hankel_determinant_is_numpys(size):
    x = np.random.default_rng(size).random(2 * size - 1)
    assert hankel_volume(x) == pytest.approx(abs(np.linalg.det(hankel(x[:size], x[size - 1 :]))))


@pytest.mark.parametrize("spec", ["skeleton:rank=7", "skeleton"])
def test_svd_reaches_the_published_error(spec):
    assert np.mean([rmse(spec, seed) for seed in range(20)]) <= 0.177


def test_evolution_nears_the_published_error_with_a_tenth_of_the_runs():
    assert np.mean([rmse("skeleton:rank=7,solver=evolution,runs=10", s) for s in range(3)]) <= 0.21


def test_evolution_repeats_with_its_seed_and_differs_with_another():
    first, again, other = (forecasts(parse(f"{QUICK},seed={s}").model, NOISY) for s in (0, 0, 1))
    np.testing.assert_array_equal(first, again)
    assert (first[15:] != other[15:]).all()


def test_evolution_goes_on_from_a_snapshot_as_if_it_had_not_stopped():
    readings = Observations.of("x", np.arange(40) * 1_000_000, NOISY)
    whole, before, after = (Engine(Settings(model=QUICK)) for _ in range(3))
    before.process(readings[:25])
    after.restore(before.snapshot("x"))
    np.testing.assert_array_equal(
        after.process(readings[25:]).results.rows["next_forecast"],
        whole.process(readings).results.rows["next_forecast"][25:],
    )


@pytest.mark.parametrize("lost", [1, 101])
def test_a_pattern_keeps_its_phase_across_a_gap(lost):
    values = np.resize([10.0, 20, 30, 40], 210 + lost)
    gapped = np.r_[values[:200], np.full(lost, np.nan), values[-10:]]
    assert forecasts(Skeleton(), gapped)[-11:-1, 0] == pytest.approx(values[-10:])


def test_a_window_that_cannot_fill_the_matrix_is_refused():
    with pytest.raises(SpecError, match="window must be from 15 to 1000 for rank 7"):
        parse("skeleton:rank=7,window=14")
