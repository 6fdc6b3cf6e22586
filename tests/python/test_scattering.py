"""Scattering and Green's function."""

import pickle
from decimal import Decimal

import numpy as np
import pytest

import titchmarsh


def test_a_square_well_has_its_phases_and_its_length():
    well, k = titchmarsh.Problem(q="if(x < 1, -4, 0)"), np.linspace(0.5, 3, 60).reshape(3, 20)
    found, inside = well.scattering(k**2), np.sqrt(k**2 + 4)
    expected = np.exp(2j * (np.arctan(k * np.tan(inside) / inside) - k))
    assert found.value.shape == (3, 20, 1, 1) and (found.open == 1).all()
    assert (abs(found.value[..., 0, 0] - expected) <= found.error + 1e-14).all()
    assert np.allclose(np.exp(2j * found.phase[..., 0]), expected, rtol=0, atol=1e-12)
    length = well.scattering_length(digits=20)
    assert abs(length.value - (1 - np.tan(2) / 2)) < 1e-15 and length.decimal_error < Decimal("1e-19")
    assert np.array_equal(pickle.loads(pickle.dumps(found)).phase, found.phase)


@pytest.mark.parametrize("digits", [None, 20])
def test_closed_channels_are_zero_and_a_point_with_none_open_fails(digits):
    problem = titchmarsh.Problem(q=[[2, "if(x < 1, 1, 0)"], ["if(x < 1, 1, 0)", 0]])
    found = problem.scattering([-1, 1, 3], digits=digits, on_failure="nan")
    assert found.open.tolist() == [0, 1, 2] and "no channel is open" in str(found.failures[(0,)])
    assert np.allclose(abs(found.value[1]), [[0, 0], [0, 1]]) and np.isnan(found.phase[1, 1])
    assert np.allclose(found.value[2] @ found.value[2].conj().T, np.eye(2)) and found.error[1:].max() < 1e-12


def test_the_curve_of_a_hard_sphere_is_unwrapped():
    curve = titchmarsh.Problem(q="0", left=1).phase_shifts(1, 100)
    assert np.allclose(curve.phase[:, 0], -np.sqrt(curve.lambdas)) and curve.narrow.size == 0
    pytest.importorskip("matplotlib").use("agg")
    assert len(curve.plot().lines) == 1


def test_green_s_function_takes_arrays_and_digits():
    line, x, k = titchmarsh.Problem(q="0", left=-np.inf), np.linspace(-3, 3, 7), np.array([[1], [2]])
    g = line.green([1, 4], source=0.5, at=x)
    assert g.value.shape == (2, 7, 1, 1)
    assert (abs(g.value[..., 0, 0] - 0.5j / k * np.exp(1j * k * abs(x - 0.5))) <= g.error + 1e-16).all()
    exact = line.green(-1, source="0.1", at="0.1", digits=25).decimal_value[0, 0]
    assert abs(exact.real - Decimal("0.5")) < Decimal("1e-25")
    with pytest.raises(titchmarsh.InputError, match="one number"):
        line.green(1, source=[0, 1], at=x)
