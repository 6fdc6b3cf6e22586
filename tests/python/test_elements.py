"""Matrix elements and overlaps."""

import math
import pickle

import numpy as np
import pytest

from titchmarsh import ComputationError, Problem

OSCILLATOR = Problem(q="x^2", left="-inf")


def test_indices_of_any_shape_pick_rows_and_columns():
    found = OSCILLATOR.elements("x", [3, 1], with_index=[[2, 0]])
    assert found.value.shape == (2, 1, 2) and found.error.shape == (2,)
    expected = -np.sqrt([[[1.5, 0]], [[1, 0.5]]])
    assert (abs(found.value - expected) <= found.error[:, None, None]).all()
    assert np.allclose(found.row_levels, [7, 3]) and np.allclose(found.column_levels, [[5, 1]])
    assert np.array_equal(pickle.loads(pickle.dumps(found)).value, found.value)
    assert OSCILLATOR.elements("x", range(0)).value.shape == (0, 0)


def test_one_overlap_in_digits():
    found = OSCILLATOR.elements(index=0, with_=Problem(q="(x-2)^2", left="-inf"), digits=18)
    assert abs(found.value - math.exp(-1)) <= found.error
    assert str(found.decimal_value).startswith("0.3678794411714423")


def test_all_levels_are_the_default_and_bloch_waves_are_complex():
    assert np.allclose(Problem(q="-30*sech(x)^2").elements().value, np.eye(2), atol=1e-12)
    assert np.isclose(Problem(right=1, bc="bloch:1").elements("x", range(2)).value[0, 1], 0.5j / np.pi)


def test_a_divergence_is_raised():
    with pytest.raises(ComputationError, match="diverges at x = 0"):
        Problem(q="x").elements("x^-4", 0)


def test_an_operator_may_be_a_function_or_a_table():
    box, x = Problem(right=1), np.linspace(0, 1, 9)
    assert np.isclose(box.elements(lambda x: np.cos(2 * np.pi * x), 0).value, -0.5, rtol=1e-12)
    assert np.isclose(box.elements("2*mu(x)", 0, tables={"mu": (x, x)}).value, 1, rtol=1e-12)
