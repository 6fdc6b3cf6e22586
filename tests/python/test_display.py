"""Tables in notebooks, plots, the progress bar, and the command that comes with the package."""

import json
import pickle
import subprocess
import sys

import matplotlib
import numpy as np
import pytest

from titchmarsh import Problem

matplotlib.use("Agg")


def test_a_plot_has_a_curve_for_each_part_against_lambda():
    lambdas = np.linspace(4, 1, 7)
    real, imaginary = Problem(q="0").matrix(lambdas).plot().lines
    assert imaginary.get_xdata() == pytest.approx(lambdas[::-1])
    assert imaginary.get_ydata() == pytest.approx(np.sqrt(lambdas[::-1]))
    assert (real.get_label(), imaginary.get_label()) == ("Re M", "Im M")


def test_levels_poles_and_grids_have_plots_of_their_own():
    oscillator = Problem(q="x^2")
    (dots,) = oscillator.eigenvalues(range(2, 5)).plot().lines
    assert dots.get_xydata() == pytest.approx(np.array([[2, 11], [3, 15], [4, 19]]))
    (poles,) = Problem(q="15*x^2*exp(-x)").resonances(6 - 1j, 8, tol=1e-6).plot().lines
    assert poles.get_xydata() == pytest.approx(np.array([[6.852781, -0.025549]]), abs=1e-5)
    grid = np.linspace(0, 8, 5) + 1j * np.linspace(1, 2, 3)[:, None]
    assert oscillator.matrix(grid).plot().collections[0].get_array().size == 15


def test_a_notebook_shows_the_ends_of_a_long_result_and_its_failures():
    result = Problem(q="x^2").matrix(np.arange(3, 53, 0.5), on_failure="nan")
    page = pickle.loads(pickle.dumps(result))._repr_html_()
    assert page.count("<tr>") == 12 and "<td>52.5</td>" in page and "pole" in page
    assert "<td>7</td>" in Problem(q="x^2").eigenvalues(1, tol=1e-8)._repr_html_()


def test_progress_is_shown_only_when_asked(capsys):
    problem = Problem(q="x^2")
    problem.eigenvalues(range(4))
    assert capsys.readouterr().err == ""
    problem.eigenvalues(range(4), progress=True)
    assert "4/4" in capsys.readouterr().err


def test_the_package_holds_the_command():
    def run(*arguments):
        return subprocess.run(
            [sys.executable, "-m", "titchmarsh", *arguments], capture_output=True, text=True
        )

    done = run("eigenvalues", "--q", "x^2", "--index", "0", "--format", "json")
    assert done.returncode == 0 and json.loads(done.stdout)["lambda"] == pytest.approx(3)
    wrong = run("eigenvalues", "--q", "x^", "--index", "0")
    assert wrong.returncode == 2 and "error" in wrong.stderr
