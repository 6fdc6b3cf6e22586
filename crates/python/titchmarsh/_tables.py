"""Tables from arrays, from files and from SciPy's splines."""

import hashlib
import math
import os
import sys
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import text
from ._errors import InputError

Column = tuple[NDArray[np.float64], list[tuple[int, str]]]


class Table:
    """A function that is known by the points (x, y), or by polynomial pieces if `sample` made it.

    It serves in `tables`, or as a coefficient, and problems that share it share its spline. It never changes, and it
    pickles.
    """

    _digest: bytes | None = None

    def __init__(self, x: ArrayLike, y: ArrayLike) -> None:
        self._native = _native.Table(_column(x, "x"), _column(y, "y"), True)

    def __getstate__(self) -> tuple[Column, Column, bool]:
        return self._native.arguments()

    def __setstate__(self, state: tuple[Column, Column, bool]) -> None:
        # Dask hands over arrays within its own buffers, at any address.
        x, y = ((np.require(values, np.float64, ["C", "A"]), typed) for values, typed in state[:2])
        self._native = _native.Table(x, y, state[2])

    def _key(self) -> bytes:
        if self._digest is None:
            (x, typed_x), (y, typed_y), interpolates = self.__getstate__()
            rest = repr((len(x), typed_x, typed_y, interpolates)).encode()
            self._digest = hashlib.sha256(x.tobytes() + y.tobytes() + rest).digest()
        return self._digest

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Table) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        (x, _), _, interpolates = self.__getstate__()
        size = f"{len(x)} points" if interpolates else f"{len(x) - 1} pieces"
        return f"<Table of {size} from {x[0]} to {x[-1]}>"


def of_native(native: _native.Table) -> Table:
    table = Table.__new__(Table)
    table._native = native
    return table


def of_pieces(knots: NDArray[Any], coefficients: NDArray[Any]) -> Table:
    """Row i has the coefficients of rising powers of x − knots[i]."""
    return of_native(_native.Table(_column(knots, "x"), _column(coefficients.ravel(), "a spline"), False))


def _column(values: ArrayLike, name: str) -> Column:
    """Text and `Decimal` keep all their digits."""
    array = np.asarray(values)
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries; leave those points out")
    if array.ndim != 1 or array.dtype.kind not in "iufOU":
        raise InputError(
            f"{name} must be real and have one axis, and is {array.dtype} of shape {array.shape}"
        )
    if array.dtype.kind in "iuf":
        return array.astype(np.float64), []
    return np.zeros(len(array)), [(k, text(number)) for k, number in enumerate(array)]


def _of_scipy(spline: Any) -> Table | None:
    """The very pieces of a spline of SciPy's, if it is one."""
    scipy = sys.modules.get("scipy.interpolate")
    if scipy is None:
        return None
    if isinstance(spline, scipy.UnivariateSpline):
        inner, coefficients = spline.get_knots(), spline.get_coeffs()
        degree = len(coefficients) - len(inner) + 1
        spline = scipy.BSpline(np.pad(inner, degree, "edge"), coefficients, degree)
    if isinstance(spline, scipy.BPoly):
        spline = scipy.PPoly.from_bernstein_basis(spline)
    if isinstance(spline, scipy.BSpline):
        knots, degree = np.unique(spline.t[spline.k : len(spline.t) - spline.k]), spline.k
    elif isinstance(spline, scipy.PPoly):
        knots, degree = np.unique(spline.x), len(spline.c) - 1
    else:
        return None
    if np.ndim(spline(knots[0])):
        raise InputError("a spline must have one value at each x; make one for each entry")
    if isinstance(spline, scipy.PPoly) and spline.x[0] > spline.x[-1]:
        raise InputError("the breakpoints of a PPoly must rise")
    # At a knot, both kinds give the piece that starts there.
    return of_pieces(
        knots, np.transpose([spline(knots[:-1], k) / math.factorial(k) for k in range(degree + 1)])
    )


def as_table(value: object) -> Table | None:
    """The table that stands for a coefficient, if that is one or a spline."""
    return value if isinstance(value, Table) else _of_scipy(value)


def table(value: Any, name: str) -> Table:
    """An entry of `tables`."""
    try:
        if isinstance(value, str | os.PathLike):
            return of_native(_native.Table.read(os.fsdecode(value)))
        if known := as_table(value):
            return known
        if callable(value) or not hasattr(value, "__len__"):
            raise TypeError(
                f"the table {name} must be a pair (x, y), a path or a SciPy spline, not {type(value).__name__}; "
                "titchmarsh.sample makes a table of a function"
            )
        pair = value if isinstance(value, tuple | list) and len(value) == 2 else np.asarray(value)
        if isinstance(pair, np.ndarray):
            if pair.ndim != 2 or 2 not in pair.shape:
                raise InputError(f"give a pair (x, y) or two columns, and not the shape {pair.shape}")
            pair = pair.T if pair.shape[1] == 2 else pair
        return Table(pair[0], pair[1])
    except InputError as error:
        raise InputError(f"in the table {name}: {error}") from None
