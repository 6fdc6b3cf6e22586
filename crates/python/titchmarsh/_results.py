"""What the methods return. Every array starts with the shape of the points that were asked for."""

from dataclasses import MISSING, dataclass, field, fields
from decimal import Decimal
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _display, _table_error
from ._errors import ComputationError

Failures: TypeAlias = dict[tuple[int, ...], ComputationError]
Origins: TypeAlias = list[tuple[int, tuple[str, float, int]]]


@dataclass(frozen=True)
class ComplexDecimal:
    """A complex number with every digit that was computed. `complex(z)` rounds it to doubles."""

    real: Decimal
    imag: Decimal

    def __complex__(self) -> complex:
        return complex(float(self.real), float(self.imag))

    def __str__(self) -> str:
        return f"{self.real}{self.imag:+}j"


class _Stored:
    """A dataclass whose pickles outlast releases."""

    def __setstate__(self: Any, state: dict[str, Any]) -> None:
        """A field that an earlier release did not have gets its default."""
        defaults = {own.name: own.default for own in fields(self) if own.default is not MISSING}
        vars(self).update(defaults | state)


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(_Stored):
    """The fields that every result has.

    Attributes:
        value: The main quantity, with NaN where a point failed.
        error: For each point, the absolute error of every entry; infinite where it failed.
        failures: The exception of each point that failed, by its index.
        decimal_value: With `digits` or `certify`, the value as `decimal.Decimal` or `ComplexDecimal`.
        decimal_error: The error of that, as `decimal.Decimal`.
        gradient: With `wrt`, the derivatives of `value`. After the shape of the points comes an axis for the
            parameters, so for eigenvalues it is their Jacobian.
        gradient_error: For each point, the absolute error of every entry of that.
        decimal_gradient: With `digits`, the same in decimal.
        decimal_gradient_error: The error of that.
        certified: Whether the errors are proved. Otherwise they are estimates on the safe side.
    """

    certified: ClassVar[bool] = False
    value: NDArray[Any]
    error: NDArray[np.float64]
    decimal_value: NDArray[np.object_] | None = None
    decimal_error: NDArray[np.object_] | None = None
    gradient: NDArray[Any] | None = None
    gradient_error: NDArray[np.float64] | None = None
    decimal_gradient: NDArray[np.object_] | None = None
    decimal_gradient_error: NDArray[np.object_] | None = None
    failures: Failures = field(default_factory=dict)
    _points: _display.Points | None = field(default=None, repr=False)
    _table_error: Any = field(default=None, repr=False)

    @property
    def table_error(self) -> NDArray[np.float64] | None:
        """How far each value moves under the next higher splines, which is computed when it is first read.

        It is None without a table of points, or with too few of them.
        """
        return _table_error.table_error(self._table_error)

    def _where(self) -> _display.Points:
        numbers = np.arange(np.size(self.error)).reshape(np.shape(self.error))
        return self._points or ("point", numbers, "value")

    def _repr_html_(self) -> str:
        return _display.table(self._where(), np.asarray(self.value), np.asarray(self.error), self.failures)

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draws the values against their points with matplotlib, on new axes or on `ax`, and returns the axes.

        Other keywords go to matplotlib. A grid of complex λ gives a colour map of the first imaginary part.
        """
        return _display.curves(self._where(), np.asarray(self.value), np.shape(self.error), ax, style)


@dataclass(frozen=True, eq=False, kw_only=True)
class WeylMatrix(Result):
    """M(λ). `value` is complex, of shape (..., size, size).

    Attributes:
        derivative: dM/dλ if it was asked for. `error` covers it too.
        decimal_derivative: The same with `digits`, which `decimal_error` covers.
    """

    derivative: NDArray[np.complex128] | None = None
    decimal_derivative: NDArray[np.object_] | None = None
    # A sweep has few different origins, so each is kept once with the index from which it holds.
    _origins: Origins = field(repr=False)

    def _origin(self, part: int, dtype: type) -> NDArray[Any]:
        lengths = np.diff([start for start, _ in self._origins] + [self.error.size])
        parts: NDArray[Any] = np.array([origin[part] for _, origin in self._origins], dtype)
        return np.repeat(parts, lengths).reshape(self.error.shape)[()]

    @property
    def method(self) -> NDArray[np.object_]:
        """How each value was started, such as "diagonalization" or "disc"."""
        return self._origin(0, object)

    @property
    def x(self) -> NDArray[np.float64]:
        """The match point of each value."""
        return self._origin(1, np.float64)

    @property
    def terms(self) -> NDArray[np.int64]:
        """The terms of the asymptotic series of each value, or 0."""
        return self._origin(2, np.int64)


@dataclass(frozen=True, eq=False, kw_only=True)
class Enclosure(WeylMatrix):
    """M(λ) with proved bounds: `error` for `value`, and `decimal_error` for `decimal_value`."""

    certified: ClassVar[bool] = True


@dataclass(frozen=True, eq=False, kw_only=True)
class AsymptoticSolutions(Result):
    """The n solutions of y^(n) = Q y.

    Derivative r of solution k is `value[..., r, k] * exp(exponent[..., k])`.

    Attributes:
        exponent: Complex, of shape (..., n). `error` covers it too.
        epsilon: The bound (3.15) on the relative errors.
        caveats: The hypotheses of Lemma 3.1 that fail without spoiling the bound.
    """

    exponent: NDArray[np.complex128]
    epsilon: float
    caveats: tuple[str, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Eigenvalues(Result):
    """Eigenvalues, of which a multiple one comes once for each eigenfunction. `value` is real.

    Attributes:
        index: The number of eigenvalues before each, or −1 for one that lies between two bands or failed.
        mass: The jump of the spectral function, of shape (..., size, size). It is NaN in a certificate, and where
            another eigenvalue is too close to tell their eigenfunctions apart. It is None for a problem that
            has no M: one whose ends are coupled, or that has neither a regular left end nor a base.
        mass_error: Its error.
        decimal_mass: With `digits`, the mass as `decimal.Decimal`.
        decimal_mass_error: The error of that.
        gaps: The intervals outside the continuum that were searched.
    """

    index: NDArray[np.int64]
    mass: NDArray[np.float64] | None
    mass_error: NDArray[np.float64] | None
    decimal_mass: NDArray[np.object_] | None = None
    decimal_mass_error: NDArray[np.object_] | None = None
    gaps: tuple[tuple[float, float], ...]

    def _where(self) -> _display.Points:
        return ("index", np.where(self.index < 0, super()._where()[1], self.index), "λ")


@dataclass(frozen=True, eq=False, kw_only=True)
class EigenvalueEnclosure(Eigenvalues):
    """Eigenvalues whose indices and errors are proved."""

    certified: ClassVar[bool] = True


@dataclass(frozen=True, eq=False, kw_only=True)
class Resonances(Result):
    """The poles in a rectangle, by real part and each as often as its multiplicity. `value` is complex.

    Attributes:
        width: −2 Im λ, with six digits of its own; NaN for a pole that cannot be told from a real one.
        decimal_width: With `digits`, the same as `decimal.Decimal`, which has no least exponent.
        caveats: What to know, such as that the neighbourhood of a branch point was left out.
    """

    width: NDArray[np.float64]
    decimal_width: NDArray[np.object_] | None = None
    caveats: tuple[str, ...]

    def _where(self) -> _display.Points:
        return ("pole", super()._where()[1], "λ")

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draws the poles in the λ-plane with matplotlib, on new axes or on `ax`, and returns the axes."""
        return _display.poles(self.value, ax, style)


@dataclass(frozen=True, kw_only=True)
class Inequality(_Stored):
    """The best constant of the HELP inequality.

    Attributes:
        constant: K, or None if no constant serves.
        error: An estimate, on the safe side, of its absolute error.
        theta_plus: θ₊, in radians.
        theta_minus: θ₋, in radians.
        angle_error: The error of both.
        extreme: Where the larger angle has its supremum: "zero", "infinity", "everywhere" or "finite".
        rho: The ρ = |λ| of a finite extreme.
        reason: Why there is no constant, if there is none.
    """

    constant: float | None
    error: float
    theta_plus: float
    theta_minus: float
    angle_error: float
    extreme: str
    rho: float | None
    reason: str | None
    _table_error: Any = field(default=None, repr=False, compare=False)

    @property
    def table_error(self) -> float | None:
        """How far the constant moves under the next higher splines, which is computed when it is first read.

        It is None without a table of points, or with too few of them.
        """
        return _table_error.table_error(self._table_error)


@dataclass(frozen=True, kw_only=True)
class End:
    """What an end is like, whatever λ and the boundary conditions are.

    Attributes:
        end: "left" or "right".
        x: Its place, which may be infinite.
        kind: "regular", "limit-point", "limit-circle", "intermediate" or "undecided".
        square_integrable: How many solutions are square-integrable up to it, or None if that is undecided.
        continuum: The essential spectrum that it causes: "none", an interval such as "[0, inf)", "bands" or
            "undecided".
    """

    end: str
    x: float
    kind: str
    square_integrable: int | None
    continuum: str
