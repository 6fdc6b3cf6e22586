"""Coupled channels and general systems, against closed forms."""

import pickle

import numpy as np
import pytest

import titchmarsh
from titchmarsh import Problem


def test_a_matrix_is_text_a_list_of_rows_or_an_array():
    for q in "[[0, 1], [1, 0]]", [[0, 1], ["1", 0.0]], np.array([[0.0, 1.0], [1.0, 0.0]]):
        problem = pickle.loads(pickle.dumps(Problem(q=q, right="pi")))
        assert problem.size == 2
        np.testing.assert_allclose(problem.eigenvalues(range(4)).value, [0, 2, 3, 5], atol=1e-12)


def test_solutions_have_a_row_for_each_channel():
    y = Problem(q=[[4, 0], [0, 1]]).solution(0, at=[1.0]).value
    np.testing.assert_allclose(
        y[0], [[np.exp(-2), 0], [0, np.exp(-1)], [-2 * np.exp(-2), 0], [0, -np.exp(-1)]], atol=1e-13
    )


def test_dirac_has_its_ground_state():
    dirac = Problem(system_a=np.eye(2), system_b=[["-1+Z/x", "1/x"], ["1/x", "1+Z/x"]], parameters={"Z": 0.5})
    levels = pickle.loads(pickle.dumps(dirac)).eigenvalues(between=(0, 0.9))
    np.testing.assert_allclose(levels.value, [0.75**0.5], rtol=1e-12)


def test_the_continuum_starts_at_the_lowest_threshold():
    assert titchmarsh.classify(q=[["3+1/(1+x)", 1], [1, 3]])[1].kind == "limit-point"
    assert Problem(q=[["3+1/(1+x)", 1], [1, 3]]).density(1.99).value.max() == 0


def test_a_matrix_must_be_symmetric():
    with pytest.raises(titchmarsh.InputError, match="symmetric"):
        Problem(q=[[0, 1], [2, 0]])
