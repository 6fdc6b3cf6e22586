"""The problem, with a method for each command."""

import functools
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import (
    _arguments,
    _classify,
    _eigenvalues,
    _elements,
    _jobs,
    _matrix,
    _native,
    _scan,
    _scattering,
    _solutions,
)
from ._arguments import Formula, OnFailure, Points, optional_count
from ._elements import Elements
from ._errors import InputError
from ._progress import with_progress
from ._results import Eigenvalues, End, Inequality, Resonances, Result, WeylMatrix
from ._rows import Rows, check_policy, delivered
from ._scattering import PhaseShifts, Scattering
from ._statement import Coefficient, Condition, Interpolation, loaded, statement, with_operator
from ._table_error import with_table_errors

T = TypeVar("T")
Names: TypeAlias = str | Iterable[str]

# The version of the pickled state. Every later release must read every earlier version.
STATE_VERSION = 2
# A problem that has none of these keywords is written in version 1, which the first release reads too.
SINCE_VERSION_2 = {"right", "bc_right", "base", "system_a", "system_b", "tables", "interpolation"}
# A solver gets faster as it learns the interval, so those of the last few settings are kept.
KEPT_SOLVERS = 8


def _build(stated: dict[str, Any], _process: int, is_raised: bool = False, **settings: Any) -> _native.Solver:
    """The process is part of a kept solver's key: a forked child must not wait for its parent's locks."""
    return _native.Solver({**stated, "is_raised": is_raised}, **settings)


def _names(wrt: Names, certify: bool = False) -> tuple[str, ...] | None:
    names = (wrt,) if isinstance(wrt, str) else tuple(wrt)
    if not all(isinstance(name, str) for name in names):
        raise TypeError("wrt must be the name of a parameter, or several")
    if names and certify:
        raise InputError("a derivative has no certificate; give wrt or certify, and not both")
    return names or None


@with_table_errors
class Problem:
    """The equation Σ (−1)^k (p_k y^(k))^(k) = λ w y on an interval, with a condition at each end.

    A problem is checked when it is made and never changes. It pickles, and threads may share it.

    Args:
        order: The order 2ν of the equation.
        q: The potential p_0, a formula in x such as "-x^(4/3)". The default is 0.
        p: The other coefficients by their k, such as {1: "1 + x"}. By default p_ν is 1 and the rest are 0.
        weight: w. The default is 1. For N coupled channels it, q and each p_k may be a symmetric matrix,
            as a list of rows or an array, and ν below stands for νN.
        system_a: In place of all those, the semidefinite matrix A of J Y′ = (λ A + B) Y.
        system_b: Its symmetric matrix B. The default is 0.
        left: The left end, which may be singular or `-math.inf`. The default is 0.
        right: The right end, which may be singular. The default is `math.inf`.
        bc: At the left end, "dirichlet", "neumann", the ν rows (A B) of the condition A U + B V = 0, or
            "like:F". At both ends, "periodic", "antiperiodic" or "bloch:θ". At an end that is not regular,
            the default takes the square-integrable solutions, or with a warning Friedrichs' condition.
        bc_right: The condition at the right end.
        base: A point inside the interval at which M, the density and the masses are taken, with 2ν rows.
        parameters: A number or a formula in x for each name. A float stands for the decimal that prints it.
        tables: For each name that the formulas call, as in "V(x)", a pair (x, y), a path such as "curve.csv:r,energy",
            a SciPy spline, or what `sample` returns. Ends that are not given are those of the tables.
        interpolation: The curve through the points of a table: "cubic", which is the default, "quintic" or "linear".

    A coefficient or an entry may also be a SymPy expression, a SciPy spline, or between finite ends any function.

    The methods share these keywords:
        tol: The tolerance, relative to the largest entry of a result. The default is 1e-12.
        digits: Work in extended precision to 10^−digits, and give the `decimal_` fields.
        certify: Prove the error.
        wrt: The name of a parameter, or several, by which to differentiate. It gives the `gradient` fields.
        threads: How many to use; by default all cores. Results do not depend on it.
        progress: Show a progress bar on standard error.
        on_failure: "raise" a `ComputationError` if any point fails, or return "nan" for those points.

    >>> import titchmarsh
    >>> m = titchmarsh.Problem(order=4, q="-x^(4/3)").matrix([1j, 2j, 3j])
    >>> m.value.shape, m.error.shape
    ((3, 2, 2), (3,))
    """

    def __init__(
        self,
        *,
        order: int = 2,
        q: Coefficient | None = None,
        p: Mapping[int, Coefficient] | None = None,
        weight: Coefficient | None = None,
        system_a: Coefficient | None = None,
        system_b: Coefficient | None = None,
        left: Formula | None = None,
        right: Formula | None = None,
        bc: Condition = "dirichlet",
        bc_right: Condition = "dirichlet",
        base: Formula | None = None,
        parameters: Mapping[str, Formula] | None = None,
        tables: Mapping[str, Any] | None = None,
        interpolation: Interpolation | None = None,
    ) -> None:
        stated = statement(
            order=order,
            p=p,
            parameters=parameters,
            bc=bc,
            bc_right=bc_right,
            tables=tables,
            interpolation=interpolation,
            q=q,
            weight=weight,
            system_a=system_a,
            system_b=system_b,
            left=left,
            right=right,
            base=base,
        )
        self._start(stated)

    @classmethod
    def load(cls, path: str | os.PathLike[str], **keywords: Any) -> "Problem":
        """The problem in a TOML file, whose keys are the keywords of `Problem`.

        Keywords that are given here override the file, and `p` and `parameters` do so entry by entry.
        """
        problem = cls.__new__(cls)
        problem._start(loaded(path, keywords))
        return problem

    def _start(self, stated: dict[str, Any]) -> None:
        self._statement = {name: value for name, value in stated.items() if name != "places"}
        self._build: Callable[..., _native.Solver] = functools.lru_cache(KEPT_SOLVERS)(
            functools.partial(_build, stated)
        )
        self._size = self._solver().size
        for note in self._solver().notes():
            warnings.warn(note, stacklevel=3)

    def _raised(self) -> "Problem":
        """The problem with the next higher splines."""
        problem = Problem.__new__(Problem)
        problem._statement, problem._size = {**self._statement, "is_raised": True}, self._size
        problem._build = functools.partial(self._build, is_raised=True)
        return problem

    def _solver(self, digits: int | None = None, **settings: object) -> _native.Solver:
        settings["digits"] = optional_count(digits, "digits")
        return self._build(
            os.getpid(), **{name: value for name, value in settings.items() if value is not None}
        )

    @property
    def order(self) -> int:
        """The order 2ν."""
        return self._statement["order"]

    @property
    def size(self) -> int:
        """The number of rows of M: ν, or with a base 2ν."""
        return self._size

    def _keywords(self) -> dict[str, Any]:
        given = {name: value for name, value in self._statement.items() if value and value != "dirichlet"}
        return {name: dict(value) if isinstance(value, list) else value for name, value in given.items()}

    def __repr__(self) -> str:
        return f"Problem({', '.join(f'{name}={value!r}' for name, value in self._keywords().items())})"

    def __eq__(self, other: object) -> bool:
        return self._statement == other._statement if isinstance(other, Problem) else NotImplemented

    def __hash__(self) -> int:
        return hash(repr(self))

    def __getstate__(self) -> tuple[int, dict[str, Any]]:
        keywords = self._keywords()
        return STATE_VERSION if SINCE_VERSION_2 & keywords.keys() else 1, keywords

    def __setstate__(self, state: tuple[int, dict[str, Any]]) -> None:
        if state[0] > STATE_VERSION:
            raise InputError(f"this Problem was pickled by a release later than titchmarsh {_native.VERSION}")
        Problem.__init__(self, **state[1])

    def classify(self) -> tuple[End, End]:
        """The left and the right end. The function `classify` also serves an equation that makes no problem."""
        return _classify.ends(self._statement)[0]

    def scan(
        self,
        name: str,
        values: Iterable[Formula],
        compute: Callable[["Problem"], T],
        *,
        threads: int | None = None,
    ) -> Iterator[T]:
        """What `compute` gives for the problem with each value of a parameter, in order.

        A few values at a time are computed as they are taken, on all cores.

        >>> import titchmarsh
        >>> hydrogen = titchmarsh.Problem(q="l*(l+1)/x^2 - 2/x", parameters={"l": 1})
        >>> [round(float(level.value), 9) for level in hydrogen.scan("l", [1, 3], lambda p: p.eigenvalues(0))]
        [-0.25, -0.0625]
        """
        _jobs.check(threads)
        keywords = self._keywords()
        if name not in keywords.get("parameters", {}):
            raise InputError(f"unknown parameter {name}: a scan changes one of the problem's parameters")

        def at(value: Formula) -> T:
            return compute(Problem(**keywords | {"parameters": keywords["parameters"] | {name: value}}))

        return _scan.in_order(at, values, threads)

    @with_progress
    def matrix(
        self,
        lambdas: Points,
        *,
        derivative: bool = False,
        wrt: Names = (),
        tol: float | None = None,
        digits: int | None = None,
        certify: bool = False,
        method: Literal["auto", "paper", "symbolic", "disc", "airy"] = "auto",
        terms: int | None = None,
        match_at: float | None = None,
        threads: int | None = None,
        progress: bool = False,
        on_failure: OnFailure = "raise",
    ) -> WeylMatrix:
        """The Titchmarsh–Weyl matrix M(λ), as a `WeylMatrix`, or with `certify` an `Enclosure`.

        Args:
            lambdas: One λ, or an array of any shape. A real λ means λ + i0. Text such as "0.1+2j" and
                `Decimal` are read exactly, and a float stands for the decimal that prints it.
            derivative: Give dM/dλ too.
            method: How M is computed.
            terms: Fix the number of terms of the series. M is then given with whatever error it has.
            match_at: Fix the match point X, likewise.
        """
        check_policy(on_failure)
        if not certify and method in ("auto", "disc"):
            tol, digits = _arguments.precision(tol, digits, lambdas)
        solver = self._solver(
            tol=tol,
            wrt=_names(wrt, certify),
            digits=digits,
            method=None if method == "auto" else method,
            terms=optional_count(terms, "terms"),
            match_at=match_at,
            derivative=True if derivative else None,
        )
        if certify or digits is not None:
            result = _matrix.in_decimals(solver, self.size, lambdas, derivative, certify, threads)
        else:
            result = _matrix.in_doubles(solver, self.size, lambdas, derivative, threads)
        return delivered(result, on_failure, ("λ", lambdas, "M"))

    @with_progress
    def density(
        self,
        lambdas: Points,
        *,
        wrt: Names = (),
        tol: float | None = None,
        digits: int | None = None,
        threads: int | None = None,
        progress: bool = False,
        on_failure: OnFailure = "raise",
    ) -> Result:
        """The spectral density Im M(λ + i0)/π at real λ, of shape (..., size, size).

        The tolerance is relative to the density itself, however small. Outside the continuum it is zero.
        """
        check_policy(on_failure)
        tol, digits = _arguments.precision(tol, digits, lambdas)
        solver, nu = self._solver(digits, tol=tol, wrt=_names(wrt)), self.size
        if digits is None and not solver.wrt:
            value, error, failures, _ = _matrix.batch(
                solver.densities_into, nu, _arguments.reals(lambdas), threads
            )
            result = Result(value=value, error=error, failures=failures)
        else:
            shape, texts = _arguments.decimals(lambdas)
            rows = Rows(
                shape,
                _jobs.run(threads, lambda job: _native.densities(job, solver, texts)),
                digits is not None,
            )
            fields = rows.part("main").measured(float, (nu, nu)) | rows.gradient(solver.wrt, float, (nu, nu))
            result = Result(**fields, failures=rows.failures())
        return delivered(result, on_failure, ("λ", lambdas, "density"))

    @with_progress
    def measure(
        self,
        start: Points,
        stop: Points,
        *,
        tol: float | None = None,
        digits: int | None = None,
        threads: int | None = None,
        progress: bool = False,
        on_failure: OnFailure = "raise",
    ) -> Result:
        """The spectral measure of [start, stop], point masses included, of shape (..., size, size).

        The ends may be arrays, which are broadcast against each other.
        """
        check_policy(on_failure)
        tol, digits = _arguments.precision(tol, digits, start, stop)
        solver = self._solver(digits, tol=tol)
        texts = (
            np.array(text, object).reshape(shape) for shape, text in map(_arguments.decimals, (start, stop))
        )
        starts, stops = np.broadcast_arrays(*texts)
        ends = list(zip(starts.flat, stops.flat, strict=True))
        found = _jobs.run(threads, lambda job: _native.measures(job, solver, ends))
        rows = Rows(starts.shape, found, digits is not None)
        return delivered(
            Result(**rows.measured(float, (self.size,) * 2), failures=rows.failures()),
            on_failure,
            ("stop", stop, "measure"),
        )

    @with_progress
    def eigenvalues(
        self,
        index: ArrayLike | None = None,
        *,
        between: tuple[float, float] | None = None,
        wrt: Names = (),
        tol: float | None = None,
        digits: int | None = None,
        certify: bool = False,
        threads: int | None = None,
        progress: bool = False,
        on_failure: OnFailure = "raise",
    ) -> Eigenvalues:
        """Eigenvalues with their masses; by default all below the continuum, if they are finitely many.

        The tolerance is relative to max(|λ|, s), where s is the problem's own scale of λ, or 1 if that is less.
        An index that has no eigenvalue is a point that fails.

        Args:
            index: One index, a range, or an array of them. They count from 0, with multiplicity.
            between: Instead, the two ends of a closed window, which may reach into the gaps between bands.

        >>> import titchmarsh
        >>> titchmarsh.Problem(q="x^2").eigenvalues(range(3)).value.round(9)
        array([ 3.,  7., 11.])
        """
        check_policy(on_failure)
        if index is not None and between is not None:
            raise InputError("give index or between, and not both")
        solver = self._solver(digits, tol=tol, wrt=_names(wrt, certify))
        search = _eigenvalues.Search(solver, digits is not None, certify, threads)
        levels = search.window(between) if index is None else search.indices(index)
        if self._statement["tables"] and "is_raised" not in self._statement:
            for note in search.solver.notes_on_levels(np.ravel(levels.value).tolist()):
                warnings.warn(note, stacklevel=4)
        return delivered(levels, on_failure)

    @with_progress
    def resonances(
        self,
        start: complex,
        stop: complex,
        *,
        wrt: Names = (),
        tol: float | None = None,
        digits: int | None = None,
        threads: int | None = None,
        progress: bool = False,
    ) -> Resonances:
        """Every pole of M in the rectangle with these two corners. The tolerance is relative to |λ|.

        M is continued from above through the continuous spectrum, so resonances have Im λ < 0.
        """
        solver, corners = (
            self._solver(digits, tol=tol, wrt=_names(wrt)),
            _arguments.complexes([start, stop]).tolist(),
        )
        poles, caveats = _jobs.run(threads, lambda job: _native.resonances(job, solver, *corners))
        rows = Rows((len(poles),), poles, digits is not None)
        width, decimal_width = rows.numbers("width", float)
        fields = rows.part("main").measured(complex) | rows.gradient(solver.wrt, complex)
        return Resonances(**fields, width=width, decimal_width=decimal_width, caveats=tuple(caveats))

    @with_progress
    def solution(
        self,
        lambda_: Points | None = None,
        *,
        at: Points,
        index: ArrayLike | None = None,
        tol: float | None = None,
        digits: int | None = None,
        threads: int | None = None,
        progress: bool = False,
        on_failure: OnFailure = "raise",
    ) -> Result:
        """The state (U; V) of the square-integrable solutions, or of eigenfunctions, at the points `at`.

        `value` starts with the shape of the λ or of the indices, and then has that of the points.

        The tolerance is relative to the largest entry at each point. For an array of indices in doubles it is
        relative to each function's largest entry at any point. A singular end gets the limit, with a tolerance
        relative to the function near it, or fails if there is none.

        Args:
            lambda_: One λ, or an array. `value` is then complex and ends in (2ν, ν), with A U + B V = I at the left
                end, or U = I at the base.
            index: Instead, one index, a range or an array of them. `value` then ends in (2ν,), and is real unless
                the condition is Bloch's. Each eigenfunction has norm 1, and starts positive at the left end.

        >>> import titchmarsh
        >>> titchmarsh.Problem(q="x^2").solution(index=range(5), at=[0, 1, 2]).value.shape
        (5, 3, 2)
        """
        check_policy(on_failure)
        if (lambda_ is None) == (index is None):
            raise InputError("give either λ or an index")
        tol, digits = _arguments.precision(tol, digits, lambda_, at)
        solver = self._solver(digits, tol=tol)
        result = _solutions.states(solver, lambda_, index, at, digits is not None, threads)
        return delivered(result, on_failure, ("x", at, "y"))

    @with_progress
    def green(
        self,
        lambdas: Points,
        *,
        source: Formula,
        at: Points,
        tol: float | None = None,
        digits: int | None = None,
        threads: int | None = None,
        progress: bool = False,
        on_failure: OnFailure = "raise",
    ) -> Result:
        """Green's function, with (τ − λ w) g = δ(x − source), at the points `at`. A real λ means λ + i0.

        `value` is complex. It starts with the shape of the λ, then has that of the points, and ends in (N, N) for
        N channels. The tolerance is relative to the largest entry at each point, however small.

        >>> import titchmarsh
        >>> titchmarsh.Problem(q="0", left="-inf").green(-4, source=1, at=[1]).value.round(12)
        array([[[0.25+0.j]]])
        """
        check_policy(on_failure)
        if _arguments.reals(np.asarray(source), "the source").ndim:
            raise InputError("the source must be one number")
        tol, digits = _arguments.precision(tol, digits, lambdas, source, at)
        solver, place = self._solver(digits, tol=tol), _arguments.text(source)
        result = _solutions.states(solver, lambdas, None, at, digits is not None, threads, place)
        return delivered(result, on_failure, ("x", at, "g"))

    @with_progress
    def scattering(
        self,
        lambdas: Points,
        *,
        wrt: Names = (),
        tol: float | None = None,
        digits: int | None = None,
        threads: int | None = None,
        progress: bool = False,
        on_failure: OnFailure = "raise",
    ) -> Scattering:
        """The S-matrix and its eigenphases at real λ, at order 2.

        On a half-line S = e^(2iδ), against Coulomb's functions for the terms in 1/x and 1/x² of each channel.
        On the whole line the left channels come first, and S = (r t′; t r′).

        >>> import titchmarsh
        >>> titchmarsh.Problem(q="if(x < 1, -1, 0)").scattering([1, 4]).phase.round(6).tolist()
        [[0.35113], [0.290868]]
        """
        check_policy(on_failure)
        tol, digits = _arguments.precision(tol, digits, lambdas)
        solver = self._solver(digits, tol=tol, wrt=_names(wrt))
        if digits is None and not solver.wrt:
            result = _scattering.in_doubles(solver, lambdas, threads)
        else:
            result = _scattering.singly(solver, lambdas, digits is not None, threads)
        return delivered(result, on_failure, ("λ", lambdas, "S"))

    def scattering_length(
        self, *, wrt: Names = (), tol: float | None = None, digits: int | None = None
    ) -> Result:
        """For one channel, the a in y ~ x − a at the threshold. The tail must fall faster than x^−3."""
        return _scattering.length(self._solver(digits, tol=tol, wrt=_names(wrt)), digits is not None)

    def phase_shifts(self, start: float, stop: float, *, tol: float = 1e-8) -> PhaseShifts:
        """The eigenphases between two energies as continuous curves, on points that miss no resonance."""
        return _scattering.curves(self._solver(tol=tol), start, stop)

    @with_progress
    def elements(
        self,
        operator: Coefficient = "1",
        index: ArrayLike | None = None,
        *,
        with_: "Problem | None" = None,
        with_index: ArrayLike | None = None,
        tables: Mapping[str, Any] | None = None,
        tol: float | None = None,
        digits: int | None = None,
        threads: int | None = None,
        progress: bool = False,
    ) -> Elements:
        """The integrals ∫ w y_i F y_j between the eigenfunctions that `solution` gives.

        The tolerance of a row is relative to ∫ |y_i| max_j |w F y_j|, so an element that vanishes by symmetry
        is zero within its error. An integral that diverges raises a `ComputationError`.

        Args:
            operator: F, given as a coefficient is. It may use the problem's parameters and tables.
            index: The i: one index, a range or an array of them. By default all below the continuum.
            with_: Another problem to take y_j from, as for Franck–Condon factors. The weight is this one's.
            with_index: The j. By default they are as `index` says.
            tables: Further tables for the operator, such as a dipole moment.

        >>> import titchmarsh
        >>> titchmarsh.Problem(q="x^2", left="-inf").elements("x^2", range(3)).value.diagonal().round(9)
        array([0.5, 1.5, 2.5])
        """
        if not isinstance(with_, Problem | None):
            raise TypeError(f"with_ must be a Problem, not {type(with_).__name__}")
        stated, solver = with_operator(self._statement, operator, tables or {}), self._solver(digits, tol=tol)
        if len(stated["tables"]) > len(self._statement["tables"]):
            solver = _build(
                stated, os.getpid(), tol=tol, digits=digits, **getattr(self._build, "keywords", {})
            )
        solvers = solver, solver if with_ is None else with_._solver(digits, tol=tol)
        indices = index, index if with_index is None else with_index
        return _elements.compute(solvers, stated["operator"], indices, digits is not None, threads)

    @with_progress
    def inequality(
        self, *, tol: float | None = None, threads: int | None = None, progress: bool = False
    ) -> Inequality:
        """The least K with (∫ Σ p_k |f^(k)|²)² ≤ K ∫ w |f|² ∫ w |τf|² for all f, where τ is the operator.

        The boundary condition plays no part. The search over ρ = |λ| is numerical.
        """
        solver = self._solver(tol=tol)
        return Inequality(**_jobs.run(threads, lambda job: _native.inequality(job, solver)))
