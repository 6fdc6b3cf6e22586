"""Fits a Lennard-Jones potential to vibrational levels, with the Jacobian that `wrt` gives.

python examples/fit_levels.py
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

import titchmarsh

POTENTIAL = "D*((r/x)^(2*n) - 2*(r/x)^n)"
NAMES = ("D", "r", "n")
GUESS = (2200.0, 1.3, 5.0)


# SciPy asks for the residuals and the Jacobian in two calls, and one computation gives both.
@lru_cache(maxsize=1)
def levels(values: tuple[float, ...], count: int) -> titchmarsh.Eigenvalues:
    problem = titchmarsh.Problem(q=POTENTIAL, parameters=dict(zip(NAMES, values, strict=True)))
    return problem.eigenvalues(range(count), wrt=NAMES)


def fit(measured: NDArray[np.float64]) -> NDArray[np.float64]:
    """The parameters whose lowest levels are nearest to the measured ones."""
    found = least_squares(
        lambda values: levels(tuple(values), len(measured)).value - measured,
        GUESS,
        jac=lambda values: levels(tuple(values), len(measured)).gradient,
        x_scale="jac",
    )
    return np.asarray(found.x)


def main() -> None:
    measured = np.round(levels((2000.0, 1.2, 6.0), 8).value, 3)
    for name, value in zip(NAMES, fit(measured), strict=True):
        print(f"{name} = {value:.4f}")


if __name__ == "__main__":
    main()
