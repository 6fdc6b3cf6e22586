"""M(λ) against closed forms from mpmath, and against the command."""

import io
import subprocess
from decimal import Decimal

import mpmath
import numpy as np
import pytest

import titchmarsh
from titchmarsh import Problem

AIRY = Problem(q="-x")
OSCILLATOR = Problem(q="x^2")


def airy(z):
    turn = mpmath.expjpi(mpmath.mpf(-1) / 3)
    return turn * mpmath.airyai(turn * z, 1) / mpmath.airyai(turn * z)


def exact(z):
    return mpmath.mpc(str(z.real), str(z.imag))


@pytest.mark.parametrize("shape", [(), (0,), (1,), (5,), (2, 0), (2, 3, 4)])
@pytest.mark.parametrize("derivative", [False, True])
def test_any_shape_goes_in_and_comes_out(shape, derivative):
    lambdas = np.random.default_rng(1).uniform(1, 9, shape) + 1j
    m = Problem(order=4, q="-x").matrix(lambdas, derivative=derivative)
    assert m.value.shape == (*shape, 2, 2) and m.error.shape == m.x.shape == m.terms.shape == shape
    assert m.derivative.shape == m.value.shape if derivative else m.derivative is None


def test_the_error_covers_the_closed_form_in_any_layout():
    grid = np.linspace(-3, 5, 4) + 1j * np.array([[0.0], [0.5], [2.0]])
    for lambdas in [
        grid,
        grid.T,
        grid[::-1, ::2],
        grid.astype(">c16"),
        grid.real.astype(np.int8),
        grid.tolist(),
    ]:
        m = AIRY.matrix(lambdas)
        with mpmath.workdps(25):
            expected = np.vectorize(lambda z: complex(airy(complex(z))))(lambdas)
        assert (abs(m.value[..., 0, 0] - expected) <= m.error).all() and m.error.max() < 1e-11


def test_the_derivative_of_the_free_matrix():
    m = Problem().matrix([4, "9+0i", Decimal(16)], derivative=True)
    assert (abs(m.derivative[:, 0, 0] - [0.25j, 1j / 6, 0.125j]) <= m.error).all()


def test_every_part_of_the_problem_is_used():
    # −(4y′)′ + 3y = 2λ y at λ = −3 has y = exp(−3x/2), so M_D = −6.
    keywords = {"q": "a", "p": {1: 4}, "weight": 2.0, "left": "-pi", "parameters": {"b": 1.5, "a": "2*b"}}
    for bc, expected in [("dirichlet", -6), ("neumann", 1 / 6), (np.array([[0.0, 3.0]]), 1 / 6)]:
        m = Problem(**keywords, bc=bc).matrix(-3)
        assert abs(m.value[0, 0] - expected) <= m.error


def test_results_are_the_commands_on_any_number_of_threads():
    lambdas = np.linspace(-1, 3, 10_000) + 0.01j
    saved = io.BytesIO()
    np.save(saved, lambdas)
    line = "titchmarsh matrix --order 4 --q -x --lambda-file - --format npy".split()
    printed = subprocess.run(line, input=saved.getvalue(), capture_output=True, check=True).stdout
    for threads in [1, 3]:
        m = Problem(order=4, q="-x").matrix(lambdas, threads=threads)
        assert np.array_equal(m.value, np.load(io.BytesIO(printed)))


@pytest.mark.parametrize("certify", [False, True])
def test_digits_arrive_without_loss(certify):
    texts = ["0.1+0.3j", "1.00000000000000000000000001"]
    m = AIRY.matrix([0.1 + 0.3j, Decimal(texts[1])], digits=40, certify=certify)
    assert m.certified == isinstance(m, titchmarsh.Enclosure) == certify
    with mpmath.workdps(60):
        for k, text in enumerate(texts):
            truth = airy(mpmath.mpmathify(text))
            assert abs(exact(m.decimal_value[k, 0, 0]) - truth) <= mpmath.mpf(str(m.decimal_error[k])) < 1e-39
            assert abs(mpmath.mpc(m.value[k, 0, 0]) - truth) <= m.error[k] < 1e-15


def test_single_precision_names_the_same_point_with_and_without_digits():
    plain, long = (AIRY.matrix([np.float32(0.1)], digits=digits) for digits in (None, 20))
    assert abs(plain.value - long.value) <= plain.error + long.error


def test_digits_of_the_derivative_and_errors_below_the_range_of_doubles():
    m = Problem().matrix(2, digits=320, derivative=True)
    assert 0 < m.decimal_error < Decimal("1e-319")
    with mpmath.workdps(340):
        assert abs(exact(m.decimal_derivative[0, 0]) - 0.5j / mpmath.sqrt(2)) < mpmath.mpf("1e-319")


def test_the_papers_method_reports_its_origin():
    m = AIRY.matrix([1j, 2j], method="paper", terms=4, match_at=12)
    assert (list(m.method), list(m.x), list(m.terms)) == (["paper"] * 2, [12] * 2, [4] * 2)
    assert abs(m.value[1, 0, 0] - complex(airy(2j))) <= m.error[1] < 1e-5


@pytest.mark.parametrize("keywords", [{}, {"derivative": True}, {"digits": 20}])
def test_a_pole_fails_alone(keywords):
    with pytest.raises(titchmarsh.ComputationError, match=r"1 of 3 points failed.*\[0, 1\]") as raised:
        OSCILLATOR.matrix([[2, 3, 4]], **keywords)
    assert raised.value.cause == "pole"
    for m in [raised.value.result, OSCILLATOR.matrix([[2, 3, 4]], on_failure="nan", **keywords)]:
        assert list(m.failures) == [(0, 1)]
        for marked in [np.isnan(m.value), np.isinf(m.error), np.isnan(m.x)]:
            assert marked.ravel().tolist() == [False, True, False]


@pytest.mark.parametrize(
    "keywords, kind, words",
    [
        ({"q": "x +* 2"}, titchmarsh.FormulaError, r"\^"),
        ({"q": "log(x - 1)"}, titchmarsh.FormulaError, "log"),
        ({"q": ""}, titchmarsh.FormulaError, "q"),
        ({"q": "-x^3"}, titchmarsh.NotLimitPointError, "limit"),
        ({"order": 3}, titchmarsh.InputError, "even"),
        ({"order": -2}, titchmarsh.InputError, "negative"),
        ({"order": 10**30}, titchmarsh.InputError, "limit"),
        ({"order": 4, "bc": [[1, 0, 0, 1], [0, 1, 0, 0]]}, titchmarsh.BoundaryError, "boundary"),
        ({"bc": [1, 0]}, titchmarsh.BoundaryError, "rows"),
        ({"parameters": {"a": 1}}, titchmarsh.InputError, "no formula uses it"),
        ({"q": np.exp}, TypeError, "formula"),
        ({"q": np.ones(3)}, TypeError, "formula"),
        ({"p": "x"}, TypeError, "map"),
    ],
)
def test_a_wrong_problem_is_refused_at_once(keywords, kind, words):
    with pytest.raises(kind, match=words):
        Problem(**keywords)


@pytest.mark.parametrize(
    "lambdas, keywords, words",
    [
        ([1, np.nan], {}, r"at \[1\] is not finite"),
        (np.inf, {"digits": 20}, "not a finite"),
        ("one", {}, "not a number"),
        (np.ma.array([1, 2], mask=[0, 1]), {}, "masked"),
        (1, {"tol": 1e-30}, "digits"),
        (1, {"tol": 1e-3, "digits": 20}, "not both"),
        (1, {"certify": True, "derivative": True}, "no derivative"),
        (1, {"method": "best"}, "no method"),
        (1, {"threads": 0}, "threads"),
        (1, {"on_failure": "ignore"}, "on_failure"),
    ],
)
def test_a_wrong_call_is_refused(lambdas, keywords, words):
    with pytest.raises(titchmarsh.InputError, match=words):
        AIRY.matrix(lambdas, **keywords)


def test_text_with_more_digits_than_a_double_is_not_rounded():
    # Next to the oscillator's level 3, M is its mass 4/sqrt(pi) over 3 - lambda.
    problem, typed = Problem(q="x^2"), "3.00000000000000123"
    assert problem.matrix(typed).value[0, 0] == pytest.approx(-4 / np.sqrt(np.pi) / 1.23e-15, rel=1e-11)
    assert len(problem.eigenvalues(between=("3.000000000100000000001", 8)).value) == 1


def test_a_limit_circle_end_warns_of_the_condition_that_was_chosen():
    with pytest.warns(UserWarning, match="Friedrichs"):
        Problem(q="1/(1+x)^2", weight="(1+x)^-5")
