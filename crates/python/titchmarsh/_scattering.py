"""The S-matrix and the phase shifts, with their results."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _arguments, _display, _jobs, _native
from ._arguments import Points
from ._results import Result
from ._rows import Rows, failures_at, shaped


@dataclass(frozen=True, eq=False, kw_only=True)
class Scattering(Result):
    """S. `value` is complex, of shape (..., n, n) for n channels, with zeros for those that are closed.

    Attributes:
        phase: The eigenphases in (−π/2, π/2], rising, of shape (..., n), with NaN at the end for each closed
            channel. `error` covers them too.
        decimal_phase: The same with `digits`, which `decimal_error` covers.
    """

    phase: NDArray[np.float64]
    decimal_phase: NDArray[np.object_] | None = None

    @property
    def open(self) -> NDArray[np.int64]:
        """The number of open channels at each point."""
        counts: NDArray[np.int64] = np.isfinite(self.phase).sum(axis=-1)
        return counts


@dataclass(frozen=True, eq=False, kw_only=True)
class PhaseShifts:
    """The eigenphases as continuous curves.

    Attributes:
        lambdas: Rising, and the closer the faster S changes.
        phase: Of shape (points, n), rising in each row, with NaN at the end for each closed channel.
        narrow: The places of resonances narrower than about 1e-12 λ, and of bound states in the continuum.
    """

    lambdas: NDArray[np.float64]
    phase: NDArray[np.float64]
    narrow: NDArray[np.float64]

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draws the curves with matplotlib, on new axes or on `ax`, and returns the axes."""
        ax = _display.curves(("λ", self.lambdas, "phase"), self.phase, self.lambdas.shape, ax, style)
        for place in self.narrow:
            ax.axvline(place, color="grey", linestyle=":")
        return ax


def in_doubles(solver: _native.Solver, points: Points, threads: int | None) -> Scattering:
    lambdas, size = _arguments.reals(points), _native.scattering_size(solver)
    count, shape = lambdas.size, lambdas.shape
    values, phases, errors = np.empty(count * size * size, complex), np.empty(count * size), np.empty(count)
    arrays = (lambdas.reshape(-1), values, phases, errors)
    failures = _jobs.run(threads, lambda job: _native.scatterings_into(job, solver, arrays))
    return Scattering(
        value=shaped(values, (*shape, size, size)),
        phase=shaped(phases, (*shape, size)),
        error=shaped(errors, shape),
        failures=failures_at(failures, shape),
    )


def singly(solver: _native.Solver, points: Points, in_digits: bool, threads: int | None) -> Scattering:
    (shape, texts), size = _arguments.decimals(points), _native.scattering_size(solver)
    rows = Rows(shape, _jobs.run(threads, lambda job: _native.scatterings(job, solver, texts)), in_digits)
    phase, decimal_phase = rows.numbers("phase", float, (size,))
    fields = rows.part("main").measured(complex, (size, size), np.nan_to_num(phase)[..., None])
    fields |= rows.gradient(solver.wrt, complex, (size, size))
    return Scattering(**fields, phase=phase, decimal_phase=decimal_phase, failures=rows.failures())


def length(solver: _native.Solver, in_digits: bool) -> Result:
    rows = Rows((), [_jobs.run(1, lambda job: _native.scattering_length(job, solver))], in_digits)
    return Result(**rows.part("main").measured(float), **rows.gradient(solver.wrt, float))


def curves(solver: _native.Solver, start: float, stop: float) -> PhaseShifts:
    lambdas, phases, narrow = _jobs.run(1, lambda job: _native.phase_shifts(job, solver, start, stop))
    size = _native.scattering_size(solver)
    padded = np.array([row + [math.nan] * (size - len(row)) for row in phases])
    return PhaseShifts(lambdas=np.array(lambdas), phase=padded, narrow=np.array(narrow))
