"""Scans and derivatives by named parameters, against closed forms."""

import itertools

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
