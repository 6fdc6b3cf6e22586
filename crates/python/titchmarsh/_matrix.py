"""The ways to M(λ): one value, a batch, point by point with the derivative, and in decimal."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _arguments, _jobs, _native
from ._arguments import Points
from ._errors import InputError
from ._results import Enclosure, Failures, Origins, WeylMatrix
from ._rows import Rows, failures_at, shaped

Batch = Callable[[_native.Job, tuple[NDArray[Any], NDArray[Any], NDArray[np.float64]]], dict[str, Any]]


def batch(
    fill: Batch, nu: int, lambdas: NDArray[Any], threads: int | None
) -> tuple[NDArray[Any], NDArray[np.float64], Failures, Origins]:
    """A ν×ν matrix of the type of λ at each point, written straight into the arrays that are returned."""
    values, errors = np.empty(lambdas.size * nu * nu, lambdas.dtype), np.empty(lambdas.size)
    try:
        remarks = _jobs.run(threads, lambda job: fill(job, (lambdas.reshape(-1), values, errors)))
    except InputError:
        for index in np.argwhere(~np.isfinite(lambdas))[:1].tolist():
            raise InputError(f"λ at {index} is not finite: {lambdas[tuple(index)]}") from None
        raise
    shape = lambdas.shape
    failures = failures_at(remarks["failures"], shape)
    return shaped(values, (*shape, nu, nu)), shaped(errors, shape), failures, remarks["origins"]


def _assembled(rows: Rows, nu: int, derivative: bool, wrt: list[str], certify: bool = False) -> WeylMatrix:
    slopes = rows.numbers("derivative", complex, (nu, nu)) if derivative else (None, None)
    fields = rows.part("main").measured(complex, (nu, nu), *([] if slopes[0] is None else [slopes[0]]))
    return (Enclosure if certify else WeylMatrix)(
        **fields | (rows.proved(complex, (nu, nu)) if certify else {}),
        **rows.gradient(wrt, complex, (nu, nu)),
        derivative=slopes[0],
        decimal_derivative=slopes[1],
        failures=rows.failures(),
        _origins=list(enumerate(origin or ("", math.nan, 0) for origin in rows.field("origin"))),
    )


def in_doubles(
    solver: _native.Solver, nu: int, points: Points, derivative: bool, threads: int | None
) -> WeylMatrix:
    lambdas = _arguments.complexes(points)
    if lambdas.ndim == 0:
        _jobs.check(threads)
        return _assembled(Rows((), [solver.matrix(complex(lambdas))]), nu, derivative, solver.wrt)
    if derivative or solver.wrt:
        found = _jobs.run(threads, lambda job: solver.matrices(job, lambdas.ravel().tolist()))
        return _assembled(Rows(lambdas.shape, found), nu, derivative, solver.wrt)
    value, error, failures, origins = batch(solver.matrices_into, nu, lambdas, threads)
    return WeylMatrix(value=value, error=error, failures=failures, _origins=origins)


def in_decimals(
    solver: _native.Solver, nu: int, points: Points, derivative: bool, certify: bool, threads: int | None
) -> WeylMatrix:
    shape, texts = _arguments.decimals(points)
    found = _jobs.run(threads, lambda job: solver.decimal_matrices(job, texts, certify))
    return _assembled(Rows(shape, found, in_digits=True), nu, derivative, solver.wrt, certify)
