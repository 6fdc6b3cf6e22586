"""Finite intervals, the whole line, singular ends and coupled conditions, against closed forms."""

import math
import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest

import titchmarsh
from titchmarsh import End, Problem


def assert_covers(result, expected):
    distance = np.abs(result.value - expected).reshape(*result.error.shape, -1).max(-1)
    assert (distance <= result.error + 1e-15 * np.abs(expected).max()).all() and (result.error < 1e-9).all()


def test_an_end_may_be_a_number_a_formula_or_infinite():
    assert_covers(Problem(right="pi", bc_right="neumann").eigenvalues(range(3)), [0.25, 2.25, 6.25])
    assert_covers(Problem(right="pi", bc_right=[[0, 1]]).eigenvalues(range(2)), [0.25, 2.25])
    assert_covers(Problem(q="x^2", left=-math.inf, right=np.inf).eigenvalues(range(3)), [1, 3, 5])
    assert_covers(Problem(q="x^2", left=float("-inf"), right=0).eigenvalues(range(2)), [3, 7])
    for wrong in ({"left": math.inf}, {"right": -math.inf}, {"right": math.nan}, {"right": -1}, {"base": 0}):
        with pytest.raises(titchmarsh.InputError):
            Problem(**wrong)


def test_a_base_doubles_the_size_of_m_but_not_of_a_solution():
    free = Problem(left=-math.inf, base=0)
    assert (free.size, free.order) == (2, 2)
    assert_covers(free.matrix([-4.0]), [np.diag([0.25, -1])])
    assert_covers(free.matrix(-4.0, digits=20), np.diag([0.25, -1]))
    assert_covers(free.density([4.0]), [np.diag([0.25, 1]) / np.pi])
    assert_covers(free.measure(0, [4.0]), [np.diag([2, 8 / 3]) / np.pi])
    assert_covers(free.solution(-4.0, at=[1.0]), np.exp(-2) * np.array([[[1], [-2]]]))
    beam = Problem(order=4, q="x^2", left=-math.inf, base=0)
    assert beam.eigenvalues(range(3)).mass.shape == (3, 4, 4)
    assert beam.solution(index=0, at=[0, 1]).value.shape == (2, 4)


def test_there_is_no_mass_without_an_m():
    for problem in (Problem(q="x^2", left=-math.inf), Problem(right=1, bc="periodic")):
        levels = problem.eigenvalues(range(2), digits=15)
        assert levels.mass is levels.mass_error is levels.decimal_mass is None
    with pytest.raises(titchmarsh.InputError, match="base"):
        Problem(q="x^2", left=-math.inf).matrix([1j, 2j])


def test_hydrogen_warns_once_and_has_a_value_at_the_nucleus():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        hydrogen, x = Problem(q="-2/x"), np.linspace(0, 10, 21)
        assert_covers(hydrogen.eigenvalues(range(3)), [-1, -1 / 4, -1 / 9])
        assert_covers(hydrogen.solution(index=0, at=x), (2 * np.exp(-x) * [x, 1 - x]).T)
        assert [end.kind for end in hydrogen.classify()] == ["limit-circle", "limit-point"]
    assert ["Friedrichs" in str(warning.message) for warning in caught] == [True]


@pytest.mark.filterwarnings("ignore:.*Friedrichs")
def test_an_end_without_a_limit_fails_alone():
    problem = Problem(q="x^2 - 1/(4*x^2)")
    with pytest.raises(titchmarsh.ComputationError, match="no limit"):
        problem.solution(index=0, at=[0, 1])
    y = problem.solution(index=0, at=[0, 1], on_failure="nan")
    assert list(y.failures) == [(0,)] and np.isnan(y.value[0]).all()
    assert abs(y.value[1, 0] - math.sqrt(2 / math.e)) <= y.error[1]


@pytest.mark.parametrize("digits", [None, 20])
def test_a_bloch_wave_is_complex(digits):
    x = np.array([0, 0.25, 1])
    y = Problem(right=1, bc="bloch:0.5").solution(index=0, at=x, digits=digits)
    assert_covers(y, np.outer(np.exp(0.5j * x), [1, 0.5j]))
    assert Problem(right=1, bc="periodic").solution(index=0, at=x, digits=digits).value.dtype == float


def test_an_equation_that_makes_no_problem_is_classified():
    with pytest.raises(titchmarsh.NotLimitPointError):
        Problem(q="-a/x^2", parameters={"a": 1})
    assert titchmarsh.classify(q="-a/x^2", parameters={"a": 1}) == (
        End(end="left", x=0, kind="limit-circle", square_integrable=2, continuum="none"),
        End(end="right", x=math.inf, kind="limit-point", square_integrable=1, continuum="[0, inf)"),
    )


def test_the_new_keywords_pickle_in_a_version_of_their_own():
    problem = Problem(q="x^2", left=-math.inf, right=2, bc_right="neumann", base=0)
    assert pickle.loads(pickle.dumps(problem)) == problem == eval(repr(problem)) != Problem(q="x^2")
    assert (problem.__getstate__()[0], Problem(q="x^2", left=1).__getstate__()[0]) == (2, 1)


def test_what_the_first_release_pickled_opens_whole():
    # A problem, a result of every kind and an exception, as commit 3677755 wrote them.
    stored = pickle.loads(Path(__file__).with_name("version_1.pickle").read_bytes())
    rows = [[1, 0, 0, 0], [0, 0, 0, 1]]
    problem = Problem(
        order=4, q="-a*x", p={1: "2"}, weight="1 + exp(-x)", left=0.5, bc=rows, parameters={"a": "4/3"}
    )
    assert stored["problem"] == problem and stored["problem"].size == 2 and stored["error"].cause == "pole"
    np.testing.assert_allclose(stored["problem"].matrix(1j).value, stored["matrix"].value[0, 0], 1e-9)
    np.testing.assert_allclose(stored["levels"].value, [-16, -4])
    assert stored["levels"].mass.shape == (2, 1, 1) and len(stored) == 16
    for result in stored.values():
        assert set(getattr(result, "__dataclass_fields__", ())) <= vars(result).keys() | {"certified"}


def test_point_masses_and_conditions_with_a_formula_reach_the_solver():
    assert_covers(Problem(q="-2*delta(x)", left=-math.inf).eigenvalues(), [-1])
    # y = exp(−x) has λ y + y′ = 0.
    assert_covers(Problem(bc=[["lambda", 1]], q=2).eigenvalues(), [1])
    # y = cos(kx)/x is like 1/x at 0.
    spherical = Problem(p={1: "x^2"}, weight="x^2", right="pi", bc="like:1/x")
    assert_covers(spherical.eigenvalues(range(2)), [0.25, 2.25])
