"""The spectral methods against closed forms."""

import math

import mpmath
import numpy as np
import pytest

import titchmarsh
from titchmarsh import Problem

FREE = Problem()
OSCILLATOR = Problem(q="x^2")
# Its odd levels are −9 and −1.
WELL = Problem(q="-20*sech(x)^2")
PRECISIONS = pytest.mark.parametrize("digits", [None, 25])


def assert_covers(result, truth, digits):
    """`truth` gives the entries in order, at the working precision of mpmath."""
    with mpmath.workdps(50):
        expected = np.array(truth(), object).reshape(np.size(result.error), -1)
        pairs = [(result.value, result.error, 1e-10), (result.decimal_value, result.decimal_error, 1e-23)]
        for values, errors, most in pairs[: 1 + bool(digits)]:
            for row, right, error in zip(
                np.reshape(values, expected.shape), expected, np.ravel(errors), strict=True
            ):
                exact = [mpmath.mpc(*(str(t) if most < 1e-20 else t for t in (z.real, z.imag))) for z in row]
                assert max(abs(a - b) for a, b in zip(exact, right, strict=True)) <= float(error) < most


@PRECISIONS
def test_the_free_density_and_measure(digits):
    density = FREE.density([[-1, 2, "0.1"]], digits=digits)
    assert density.value.shape == (1, 3, 1, 1) and density.value.dtype == float
    assert_covers(density, lambda: [mpmath.sqrt(t) / mpmath.pi for t in ["0", "2", "0.1"]], digits)
    measure = FREE.measure(-1, [4, 9], digits=digits)
    assert measure.value.shape == (2, 1, 1)
    assert_covers(measure, lambda: [16 / (3 * mpmath.pi), 18 / mpmath.pi], digits)


@PRECISIONS
@pytest.mark.parametrize("index", [2, range(3), range(0), range(5, 0, -2), [[7, 0], [1, 7]]])
def test_eigenvalues_for_any_indices(index, digits):
    found, wanted = OSCILLATOR.eigenvalues(index, digits=digits), np.asarray(index)
    assert np.array_equal(found.index, wanted) and found.mass.shape == (*wanted.shape, 1, 1)
    if wanted.size:
        assert_covers(found, lambda: (4 * wanted + 3).tolist(), digits)


def test_windows_masses_and_missing_levels():
    assert OSCILLATOR.eigenvalues(between=(5, 12)).index.tolist() == [1, 2]
    ground = OSCILLATOR.eigenvalues(0)
    assert abs(ground.mass[0, 0] - 4 / math.sqrt(math.pi)) <= ground.mass_error < 1e-8
    assert_covers(WELL.eigenvalues(), lambda: [-9, -1], None)
    with pytest.raises(titchmarsh.ComputationError, match="3 of 5") as raised:
        WELL.eigenvalues(range(5))
    assert raised.value.result.index.tolist() == [0, 1, -1, -1, -1]


def test_a_proved_eigenvalue():
    found = Problem(q="x").eigenvalues([0], digits=25, certify=True)
    assert isinstance(found, titchmarsh.EigenvalueEnclosure) and found.certified
    assert_covers(found, lambda: [-mpmath.airyaizero(1)], 25)


@PRECISIONS
def test_solutions_come_row_by_row(digits):
    found = FREE.solution(-4, at=[0, 0.1], digits=digits)
    assert found.value.shape == (2, 2, 1)
    assert_covers(found, lambda: [1, -2, mpmath.exp("-0.2"), -2 * mpmath.exp("-0.2")], digits)
    ground = OSCILLATOR.solution(index=0, at=2, digits=digits)
    assert_covers(ground, lambda: [k * mpmath.pi**-0.25 * mpmath.exp(-2) for k in (4, -6)], digits)
    problem = Problem(order=4, q="-x")
    start = problem.solution(1j, at=0, digits=digits).value
    assert np.allclose(start, np.vstack([np.eye(2), problem.matrix(1j).value]), atol=1e-11, rtol=0)


@PRECISIONS
def test_the_resonances_of_a_slope_are_turned_zeros_of_airys_function(digits):
    found = Problem(q="-x").resonances(-2.5 - 5j, 1, digits=digits)
    assert_covers(
        found, lambda: [mpmath.airyaizero(k) * mpmath.expjpi(mpmath.mpf(1) / 3) for k in (2, 1)], digits
    )
    assert np.allclose(found.width, -2 * found.value.imag)
    assert FREE.resonances(1 - 1j, 2, digits=digits).value.shape == (0,)


def test_the_constant_of_hardy_and_littlewood():
    best = FREE.inequality(tol=1e-8)
    assert abs(best.constant - 4) <= best.error and abs(best.theta_plus - math.pi / 3) <= best.angle_error


@pytest.mark.parametrize(
    "call",
    [
        lambda: FREE.density(1j),
        lambda: FREE.density(1j, digits=20),
        lambda: FREE.measure(2, 1),
        lambda: OSCILLATOR.eigenvalues(-1),
        lambda: OSCILLATOR.eigenvalues(range(10**9)),
        lambda: OSCILLATOR.eigenvalues(0, between=(0, 1)),
        lambda: OSCILLATOR.solution(at=1),
        lambda: OSCILLATOR.solution(index=[0, -1], at=1),
        lambda: OSCILLATOR.solution(1j, at=-1),
    ],
)
def test_a_wrong_call_is_refused(call):
    with pytest.raises(titchmarsh.InputError):
        call()


@pytest.mark.parametrize("digits", [None, 20])
def test_arrays_of_indices_and_of_lambda_lead_the_shape(digits):
    box, x, k = Problem(right="pi"), np.linspace(0, 3, 6).reshape(2, 3), np.array([4, 1, 2, 4])[:, None, None]
    found = box.solution(index=[3, 0, 1, 3], at=x, digits=digits, threads=2)
    expected = np.sqrt(2 / np.pi) * np.stack([np.sin(k * x), k * np.cos(k * x)], -1)
    assert found.value.shape == (4, 2, 3, 2)
    assert (abs(found.value - expected) <= found.error[..., None] + 1e-14).all()
    decaying = FREE.solution([[-4], [-9]], at=[0.5, 1], digits=digits).value
    assert decaying.shape == (2, 1, 2, 2, 1)
    assert np.allclose(decaying[:, 0, :, 0, 0], np.exp(-np.outer([2, 3], [0.5, 1])), rtol=1e-13, atol=0)
    assert box.solution(index=range(0), at=x, digits=digits).value.shape == (0, 2, 3, 2)


@pytest.mark.parametrize("digits", [None, 20])
def test_an_index_without_a_level_fails_alone(digits):
    found = Problem(q="-30*sech(x)^2").solution(index=range(1, 4), at=[1, 2], digits=digits, on_failure="nan")
    assert list(found.failures) == [(1, 0), (1, 1), (2, 0), (2, 1)]
    assert np.isfinite(found.value[0]).all() and np.isnan(found.value[1:]).all()
