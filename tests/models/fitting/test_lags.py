import numpy as np
import pytest

from stream.models.fitting.lags import stabilise


def recurrence(roots):
    return -np.poly(roots)[1:].real


@pytest.mark.parametrize("roots", [[0.9, -0.5], [1, 1], [1j, -1j, 1, -1]])
def test_a_recurrence_that_does_not_explode_is_left_alone(roots):
    coefficients = recurrence(roots)
    stabilise(coefficients, 1.0, 1.0)
    assert coefficients.tolist() == recurrence(roots).tolist()


@pytest.mark.parametrize("roots", [[1.01], [0.2, -1.1], [0.9 + 0.8j, 0.9 - 0.8j, 0.5]])
def test_an_explosive_one_shrinks_to_the_circle_and_keeps_its_frequencies(roots):
    coefficients = recurrence(roots)
    stabilise(coefficients, 1.0, 1.0)
    shrunk = np.roots([1, *-coefficients])
    assert 0.9 < np.abs(shrunk).max() < 1
    assert sorted(np.angle(shrunk)) == pytest.approx(sorted(np.angle(roots)))
