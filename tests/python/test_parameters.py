"""Scans and derivatives by named parameters, against closed forms."""

import itertools
import runpy
from pathlib import Path

import numpy as np
import pytest

import titchmarsh
from titchmarsh import Problem


def test_a_scan_is_lazy_and_in_order():
    problem = Problem(q="b*x^2", left=-np.inf, parameters={"w": 1, "b": "w^2"})
    levels = problem.scan("w", itertools.count(1), lambda own: own.eigenvalues(0).value)
    np.testing.assert_allclose(list(itertools.islice(levels, 6)), range(1, 7), rtol=1e-12)
    with pytest.raises(titchmarsh.InputError, match="unknown parameter c"):
        problem.scan("c", [1], repr)


def test_the_gradient_has_an_axis_for_the_parameters():
    hydrogen = Problem(q="l*(l+1)/x^2 - Z/x", parameters={"l": 1, "Z": 2})
    levels, n = hydrogen.eigenvalues(range(3), wrt=["l", "Z"]), np.arange(2.0, 5.0)
    assert np.all(np.abs(levels.gradient - np.stack([2 / n**3, -1 / n**2], 1)).T <= levels.gradient_error)
    flat, lambdas = Problem(q="a", parameters={"a": 1}), np.array([2.0, 5.0])
    slope = -0.5 / np.sqrt(lambdas - 1).reshape(2, 1, 1, 1)
    np.testing.assert_allclose(flat.matrix(lambdas, wrt="a").gradient, 1j * slope, atol=1e-11)
    np.testing.assert_allclose(flat.density(lambdas, wrt="a").gradient, slope / np.pi, atol=1e-11)
    assert abs(flat.matrix(-3, wrt="a", digits=25).decimal_gradient[0, 0, 0].real * 4 + 1) < 1e-24
    assert flat.matrix(1j).gradient is None
    with pytest.raises(titchmarsh.InputError, match="unknown parameter b"):
        flat.matrix(1j, wrt="b")


def test_gradients_of_scattering_and_of_a_resonance():
    sphere = Problem(q="0", left="R", parameters={"R": 1})
    np.testing.assert_allclose(sphere.scattering(1.0, wrt="R").gradient, [[[-2j * np.exp(-2j)]]])
    np.testing.assert_allclose(sphere.scattering_length(wrt="R").gradient, [1])
    barrier = Problem(q="V*sech(x)^2", left=-np.inf, parameters={"V": 4.25})
    np.testing.assert_allclose(barrier.resonances(2 - 3j, 5, wrt="V").gradient, [[1 - 0.25j]])


def test_the_example_finds_the_potential_of_its_levels():
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "fit_levels.py"))
    wanted = (2000.0, 1.2, 6.0)
    np.testing.assert_allclose(example["fit"](example["levels"](wanted, 5).value), wanted, rtol=1e-7)
