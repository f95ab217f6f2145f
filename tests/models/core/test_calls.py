"""What the pared-down compiler must still do for a model's code."""

import math

import numba
import numpy as np
import pytest

from stream.models.core import allocates, compiled, scratch
from stream.models.core.jit import kernel


@compiled
def scaled(value, by=2.0):
    return value * by


@compiled
def filled(length, value):
    room = scratch(length)
    room[:] = value
    return room.sum()


@compiled
@allocates
def sum_of_squares(values):
    return (values * values + 0).sum()


@compiled
def checked(value):
    if value < 0:
        raise ValueError("below zero")
    return value


def test_a_call_may_have_defaults_keywords_constants_closures_and_arrays_of_its_own():
    @kernel
    def calls(x, values):
        def shifted(by):
            return x + by

        return scaled(x), scaled(x, by=5), filled(3, x), shifted(1), sum_of_squares(values)

    assert calls(2.0, np.array([3.0, 4.0])) == (4, 10, 6, 3, 25)


def test_numba_s_own_functions_may_call_ours_and_be_called_and_pass_ours_on():
    @compiled
    def twice(function, value):
        return function(function(value))

    @compiled
    def is_nan(value):
        return value != value

    hasty = numba.njit(lambda value: (twice(scaled, value), is_nan(value)), fastmath=True)
    assert hasty(1.0) == (4, False)
    assert kernel(lambda value: hasty(value)[0] + 1)(1.0) == 5
    assert kernel(lambda value: is_nan(value))(math.nan)


def test_an_error_in_an_inner_function_reaches_python():
    outer = kernel(lambda value: checked(value) + 1)
    assert outer(1) == 2
    with pytest.raises(ValueError, match="below zero"):
        outer(-1)


def test_a_kernel_refuses_to_be_called_by_compiled_code():
    inner = kernel(lambda value: value + 1)
    with pytest.raises(TypeError, match="use @compiled"):
        kernel(lambda value: inner(value))(1)


def test_min_and_max_treat_nan_and_mixed_types_as_python_does():
    def extremes(a, b):
        return min(a, b), max(a, b), min(a, 1), max(2, b), max(a, b, 0.0)

    in_machine_code = kernel(extremes)
    for pair in (0.5, 3.0), (3.0, -1.0), (math.nan, 1.0), (1.0, math.nan):
        np.testing.assert_array_equal(in_machine_code(*pair), extremes(*pair))
