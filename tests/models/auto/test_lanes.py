import numba
import numpy as np
import pytest

from stream.models.auto.lanes import clip, least, loader, maximum, minimum, store, total

row = loader(8)


@numba.njit
def _work(table):
    a, b = row(table), row(table, 1)
    store(table, 2, (2 - a) * b / 4 + abs(a))
    store(table, 3, maximum(minimum(a, b), -0.5) + clip(a, abs(b)))
    return total(a), least(b), clip(table[0, 0], 0.01)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_compiled_lanes_agree_with_numpy(dtype):
    table = np.random.default_rng(0).normal(size=(5, 8)).astype(dtype)
    a, b, _, _, untouched = table.copy()
    assert _work(table) == pytest.approx((a.sum(), b.min(), 0.01), rel=1e-5)
    np.testing.assert_allclose(table[2], (2 - a) * b / 4 + abs(a), rtol=1e-5)
    np.testing.assert_array_equal(table[3], np.minimum(a, b).clip(-0.5) + a.clip(-abs(b), abs(b)))
    np.testing.assert_array_equal(table[4], untouched)
