"""The states of many solutions or eigenfunctions at many points."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments, _eigenvalues, _jobs, _native
from ._arguments import Points
from ._errors import ComputationError
from ._results import Result
from ._rows import Row, Rows, failures_at, shaped


def states(
    solver: _native.Solver,
    lambdas: Points | None,
    index: ArrayLike | None,
    at: Points,
    in_digits: bool,
    threads: int | None,
    source: str | None = None,
) -> Result:
    """Those of the solutions if there are λ, with a source Green's function, and otherwise the eigenfunctions."""
    xs, n = _arguments.reals(at, "x"), solver.rows
    functions: list[str] | tuple[list[str], str] | tuple[list[tuple[int, int]], bool]
    if lambdas is not None:
        outer, given = _arguments.decimals(lambdas)
        functions = given if source is None else (given, source)
        order, inner = np.arange(len(given)), [n, n // 2] if source is None else [solver.green_size] * 2
    else:
        wanted = np.asarray(index)
        outer, inner, runs = wanted.shape, [n], _eigenvalues.runs(wanted)
        functions, order = (runs, bool(outer)), np.unique(wanted.ravel(), return_inverse=True)[1]
    kind = complex if lambdas is not None or solver.is_complex else float
    count, size = int(order.max(initial=-1)) + 1, math.prod(inner)
    values: NDArray[Any] = np.empty((count * xs.size, size), kind)
    errors = np.empty(count * xs.size)
    arrays = xs.reshape(-1), values.reshape(-1).view(np.float64), errors
    texts = _arguments.decimals(at)[1] if in_digits else None
    remarks = _jobs.run(threads, lambda job: _native.solutions(job, solver, functions, arrays, texts))
    failed: dict[int, ComputationError] = {}
    for first, length, failure in remarks["failures"]:
        failed.update(dict.fromkeys(range(first, first + length), failure))
    shape = outer + xs.shape
    is_in_order = np.array_equal(order, np.arange(count))
    if is_in_order and not (failed or in_digits):
        return Result(value=shaped(values, (*shape, *inner)), error=shaped(errors, shape))
    places = (order[:, None] * xs.size + np.arange(xs.size)).ravel()
    if not in_digits:
        values[list(failed)], errors[list(failed)] = math.nan, math.inf
        lost = np.flatnonzero(np.isin(places, list(failed))).tolist()
        return Result(
            value=shaped(values[places], (*shape, *inner)),
            error=shaped(errors[places], shape),
            failures=failures_at(((k, failed[places[k]]) for k in lost), shape),
        )
    found: dict[int, Row] = {}
    for first, numbers, bounds in remarks["decimals"]:
        entries = list(zip(numbers[::2], numbers[1::2], strict=True)) if kind is complex else numbers
        for k, error in enumerate(bounds):
            found[first + k] = {"value": entries[k * size : (k + 1) * size], "error": error}
    found.update(failed)
    rows = Rows(shape, [found[k] for k in places.tolist()], in_digits=True)
    return Result(**rows.measured(kind, tuple(inner)), failures=rows.failures())
