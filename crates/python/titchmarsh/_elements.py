"""Matrix elements for any arrays of indices, from the compiled module's ranges."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _display, _eigenvalues, _jobs, _native
from ._results import Result
from ._rows import Rows, shaped


@dataclass(frozen=True, eq=False, kw_only=True)
class Elements(Result):
    """The integrals ∫ w ȳ_i F y_j. `value` has the shape of the indices i and then that of the j.

    It is real unless a condition is Bloch's. `error` has one number for each i.

    Attributes:
        row_levels: The eigenvalue of each i.
        column_levels: The eigenvalue of each j.
    """

    row_levels: NDArray[np.float64]
    column_levels: NDArray[np.float64]

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draws the matrix as a colour map with matplotlib, on new axes or on `ax`, and returns the axes."""
        return _display.matrix(np.reshape(self.value, (np.size(self.error), -1)), ax, style)


def _covering(index: ArrayLike | None) -> tuple[int, int | None]:
    """The range that holds some indices. Without any it is all below the continuum."""
    if index is None:
        return 0, None
    runs = _eigenvalues.runs(np.asarray(index))
    return (runs[0][0], runs[-1][1]) if runs else (0, 0)


def compute(
    solvers: tuple[_native.Solver, _native.Solver],
    operator: str,
    indices: tuple[ArrayLike | None, ArrayLike | None],
    in_digits: bool,
    threads: int | None,
) -> Elements:
    """Of each pair, the first belongs to the rows and the second to the columns."""
    rows, columns = map(_covering, indices)
    other = None if solvers[0] is solvers[1] and rows == columns else (solvers[1], columns)
    found = _jobs.run(threads, lambda job: _native.elements(job, solvers[0], operator, rows, other))
    levels = [np.array(found[name], float) for name in ("row_levels", "column_levels")]
    i, j = (
        np.arange(own.size) if index is None else np.asarray(index, np.int64) - start
        for index, own, (start, _) in zip(indices, levels, (rows, columns), strict=True)
    )
    entries, imaginary = found["value"], found["imaginary"]
    if imaginary is not None:
        entries = [z if in_digits else complex(*z) for z in zip(entries, imaginary, strict=True)]
    width, wanted = levels[1].size, j.ravel().tolist()
    picked = [
        {"value": [entries[row * width + k] for k in wanted], "error": found["error"][row]}
        for row in i.ravel().tolist()
    ]
    return Elements(
        **Rows(i.shape, picked, in_digits).measured(float if imaginary is None else complex, j.shape),
        row_levels=shaped(levels[0][i.ravel()], i.shape),
        column_levels=shaped(levels[1][j.ravel()], j.shape),
    )
