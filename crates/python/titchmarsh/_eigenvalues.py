"""Eigenvalues for any array of indices, from the compiled module's ranges and windows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _jobs, _native
from ._arguments import count, decimals
from ._results import EigenvalueEnclosure, Eigenvalues
from ._rows import Row, Rows, shaped


def runs(wanted: NDArray[Any], advice: str = "") -> list[tuple[int, int]]:
    """The start and the stop of each run of consecutive indices among these, in rising order."""
    if not wanted.size:
        return []
    if wanted.dtype.kind not in "iu":
        raise TypeError(f"index must be an integer, a range or an array of them{advice}")
    distinct = np.unique(wanted)
    found = np.split(distinct, np.flatnonzero(np.diff(distinct) > 1) + 1)
    return [(count(run[0], "index"), count(run[-1], "index") + 1) for run in found]


@dataclass
class Search:
    solver: _native.Solver
    in_digits: bool
    certify: bool
    threads: int | None

    def _find(self, start: int, stop: int | None, window: Any = None) -> tuple[list[Row], list[list[float]]]:
        return _jobs.run(
            self.threads, lambda job: _native.eigenvalues(job, self.solver, start, stop, window, self.certify)
        )

    def _range(self, start: int, stop: int) -> tuple[list[Row], list[list[float]]]:
        rows, gaps = self._find(count(start, "index"), count(stop, "index"))
        # If fewer exist, the last row says so, and it stands for all that are missing.
        return (rows + rows[-1:] * (stop - start - len(rows)))[: stop - start], gaps

    def _consecutive(self, start: int, stop: int) -> Eigenvalues:
        solver, size = self.solver, self.solver.size
        (flat, failed), gaps = _jobs.run(
            self.threads, lambda job: _native.consecutive_eigenvalues(job, solver, start, stop)
        )
        table = flat.reshape(-1, 4 + size * size)[: stop - start]
        if failed:
            # If fewer exist, the last row says so, and it stands for all that are missing.
            failed += [(k, failed[-1][1]) for k in range(len(table), stop - start)]
            failed = [own for own in failed if own[0] < stop - start]
            table = np.concatenate([table, np.full((stop - start - len(table), table.shape[1]), np.nan)])
            table[[k for k, _ in failed], :4] = -1, np.nan, np.inf, np.inf
        index, value, error, mass_error = table[:, :4].T.copy()
        return Eigenvalues(
            value=value,
            error=error,
            failures={(k,): failure for k, failure in failed},
            index=index.astype(np.int64),
            mass=table[:, 4:].reshape(-1, size, size).copy() if solver.has_matrix else None,
            mass_error=mass_error if solver.has_matrix else None,
            gaps=tuple((low, high) for low, high in gaps),
        )

    def window(self, ends: tuple[float, float] | None) -> Eigenvalues:
        rows, gaps = self._find(0, None, None if ends is None else tuple(decimals(ends)[1]))
        return self._result((len(rows),), rows, gaps)

    def indices(self, index: ArrayLike) -> Eigenvalues:
        if isinstance(index, range) and index and index.step == 1:
            if not (self.in_digits or self.certify or self.solver.wrt):
                return self._consecutive(count(index.start, "index"), count(index.stop, "index"))
            return self._result((len(index),), *self._range(index.start, index.stop))
        wanted = np.asarray(index)
        found: dict[int, Row] = {}
        gaps: list[list[float]] = []
        for start, stop in runs(wanted, "; a window is `between`"):
            rows, gaps = self._range(start, stop)
            found.update(enumerate(rows, start))
        return self._result(wanted.shape, [found[k] for k in wanted.ravel().tolist()], gaps)

    def _result(self, shape: tuple[int, ...], found: list[Row], gaps: list[list[float]]) -> Eigenvalues:
        rows = Rows(shape, found, self.in_digits or self.certify)
        mass = rows.part("mass").measured(float, (self.solver.size,) * 2)
        if not self.solver.has_matrix:
            mass = dict.fromkeys(mass)
        return (EigenvalueEnclosure if self.certify else Eigenvalues)(
            **rows.part("main").measured(float) | (rows.proved(float) if self.certify else {}),
            **rows.gradient(self.solver.wrt, float),
            failures=rows.failures(),
            index=shaped(np.array([-1 if k is None else k for k in rows.field("index")], np.int64), shape),
            mass=mass["value"],
            mass_error=mass["error"],
            decimal_mass=mass["decimal_value"],
            decimal_mass_error=mass["decimal_error"],
            gaps=tuple((low, high) for low, high in gaps),
        )
