"""Tables, SciPy's splines, functions and SymPy expressions."""

import math
import pickle

import numpy as np
import pytest
import sympy
from scipy import interpolate, special

import titchmarsh
from titchmarsh import Problem

X = np.cumsum(np.random.default_rng(1).uniform(0.1, 0.5, 14)) + 1
Y = 5 * np.cos(2 * X)
ENDS = {"left": X[0], "right": X[-1]}


@pytest.mark.parametrize(("degree", "name"), [(1, "linear"), (3, "cubic"), (5, "quintic")])
def test_the_spline_is_that_of_scipy(degree, name):
    own = Problem(q="V(x)", tables={"V": (X, Y)}, interpolation=name, **ENDS).matrix([1j, 30 + 1j])
    theirs, higher = (
        Problem(q=interpolate.make_interp_spline(X, Y, k), **ENDS).matrix([1j, 30 + 1j])
        for k in (degree, degree + 2)
    )
    assert own.value == pytest.approx(theirs.value, rel=1e-12)
    assert own.table_error == pytest.approx(np.abs(higher.value - own.value).ravel(), rel=1e-6)
    assert theirs.table_error is None
    assert np.array_equal(pickle.loads(pickle.dumps(own)).table_error, own.table_error)


def test_every_form_of_a_table_is_the_same_problem(tmp_path):
    np.savetxt(tmp_path / "v.csv", np.column_stack([Y, X]), "%s", ",", header="V,r")
    np.save(tmp_path / "v.npy", np.column_stack([X, Y]))
    (tmp_path / "a.toml").write_text(f'q = "V(x)"\nleft = {X[0]}\nright = {X[-1]}\ntables.V = "v.csv:r,V"')
    first = Problem(q="V(x)", tables={"V": (X, Y)}, **ENDS)
    forms = [(X[::-1], list(Y[::-1])), np.column_stack([X, Y]), tmp_path / "v.npy", f"{tmp_path}/v.csv:2,1"]
    same = [Problem(q="V(x)", tables={"V": form}, **ENDS) for form in forms] + [
        Problem.load(tmp_path / "a.toml")
    ]
    (tmp_path / "v.npy").unlink()
    assert {first} == set(same) == set(pickle.loads(pickle.dumps(same)))
    assert first != Problem(q="V(x)", tables={"V": (X, -Y)}, **ENDS)
    splines = [interpolate.CubicSpline(X, Y), interpolate.InterpolatedUnivariateSpline(X, Y)]
    for spline in splines:
        assert Problem(q=spline, **ENDS).matrix(1j).value == pytest.approx(first.matrix(1j).value, rel=1e-12)


def test_a_level_that_feels_the_end_of_a_table_warns():
    with pytest.warns(UserWarning, match="range of the table"):
        problem = Problem(q="V(x)", tables={"V": (X, Y)})
    with pytest.warns(UserWarning, match="the levels feel the (left|right) end"):
        problem.eigenvalues(0)


@pytest.mark.parametrize(
    ("function", "formula"),
    [
        (lambda x: 20 * special.erf(x - 2), "20*erf(x-2)"),
        (lambda x: math.exp(-400 * (x - 2) ** 2), "exp(-400*(x-2)^2)"),
        (lambda x: -7 if x < 1.1 else 0, "if(x < 1.1, -7, 0)"),
        (lambda x: abs(x - 0.7) + np.sqrt(x), "abs(x-0.7) + sqrt(x)"),
        (lambda x: 3, "3"),
    ],
)
def test_a_function_is_its_formula(function, formula):
    problem = pickle.loads(pickle.dumps(Problem(q=function, right="pi")))
    assert problem.matrix(5 + 1j).value == pytest.approx(
        Problem(q=formula, right="pi").matrix(5 + 1j).value, rel=1e-13
    )


def test_functions_serve_in_a_matrix_and_as_the_weight():
    own = Problem(q=[[np.sin, np.cos], [np.cos, "x"]], weight=np.exp, right=2)
    expected = Problem(q="[[sin(x), cos(x)], [cos(x), x]]", weight="exp(x)", right=2)
    assert own.matrix(1j).value == pytest.approx(expected.matrix(1j).value, rel=1e-12)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda x: math.sqrt(1 - x), r"q raised ValueError at x = 1\.000"),
        (lambda x: np.sqrt(1 - x), r"q returned nan at x = 1\.000"),
        (lambda x: x + 1j, "finite real number"),
        (lambda x: 1 / (x - 1.2345) if x != 1.2345 else 0, r"cannot be resolved near x = 1\.2345"),
        (lambda x: 1 / x, "where it is singular"),
        (lambda x: np.round(np.sin(x), 9), "noisy or rough"),
    ],
)
def test_a_function_that_fails_names_the_place(function, words):
    with pytest.raises(titchmarsh.InputError, match=words):
        Problem(q=function, right=2)


def test_a_wrong_table_names_its_entry():
    with pytest.raises(titchmarsh.InputError, match=r"table V: y\[1\] is NaN"):
        Problem(q="V(x)", tables={"V": ([0, 1, 2, 3], [0, math.nan, 0, 0])})
    with pytest.raises(titchmarsh.InputError, match=r"x\[2\] is 1 and follows 1"):
        Problem(q="V(x)", tables={"V": ([0, 1, 1, 3], [0, 0, 0, 0])})
    with pytest.raises(TypeError, match="sample"):
        Problem(q=np.exp)


def test_a_sympy_expression_is_a_formula():
    x, r, a = sympy.symbols("x r a")
    well = sympy.Piecewise((-5, (x > 1) & (x < 2)), (sympy.E, x <= 1), (0, True))
    for expression, formula in [
        (a * r**2 / 3 + sympy.Abs(r - 1) * (0.1 + 0.2), "a*x^2/3 + abs(x-1)*0.30000000000000004"),
        (a * well - sympy.DiracDelta(x - 3), "a*if(x < 1, e, if(x < 2, -5, 0)) - delta(x-3)"),
        (sympy.Matrix([[x, a], [a, sympy.exp(-x)]]), "[[x, a], [a, exp(-x)]]"),
    ]:
        own = Problem(q=expression, right=2 * sympy.pi, parameters={"a": sympy.Rational(1, 3)})
        expected = Problem(q=formula, right="2*pi", parameters={"a": "1/3"})
        assert own.matrix(1j).value == pytest.approx(expected.matrix(1j).value, rel=1e-14)
