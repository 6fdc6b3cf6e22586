"""What callers pass, in the forms that the compiled module takes."""

import math
import operator
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native, _sympy
from ._errors import InputError

Formula: TypeAlias = str | float | Decimal | Fraction
Points: TypeAlias = ArrayLike | Decimal | Sequence[Decimal]
OnFailure: TypeAlias = Literal["raise", "nan"]

# Every count has a far lower limit, which the library states. This one only keeps it in a machine word.
LARGEST_COUNT = 2**31


def text(number: object) -> str:
    """The shortest decimal that prints a double. A number in single precision is first made a double."""
    return str(number.item() if isinstance(number, np.generic) else number)


def formula(value: object, name: str) -> str:
    """The text of a formula or number."""
    if isinstance(value, str):
        return str(value)
    if _sympy.is_expression(value):
        return _sympy.formula(value)
    if callable(value) or value is None or isinstance(value, list | tuple) or np.ndim(np.asarray(value)):
        raise TypeError(f"{name} must be a formula such as '-x^2', or a number, not {type(value).__name__}")
    if isinstance(value, complex):
        return f"({value.real} + {value.imag}*i)"
    return text(value)


def assignments(parameters: Mapping[str, object] | None) -> list[tuple[str, str]]:
    return [(name, formula(value, name)) for name, value in (parameters or {}).items()]


def count(value: int, name: str) -> int:
    try:
        whole = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, and is {value!r}") from None
    if not 0 <= whole < LARGEST_COUNT:
        raise InputError(f"{name} is {'negative' if whole < 0 else 'past the limit'}: {whole}")
    return whole


def optional_count(value: int | None, name: str) -> int | None:
    return None if value is None else count(value, name)


def place(flat: int, shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(int(k) for k in np.unravel_index(flat, shape))


def _array(points: Points, name: str) -> NDArray[Any]:
    if np.ma.is_masked(points):
        raise InputError(f"{name} has masked entries; pass its `compressed()` values")
    return np.asarray(points)


def complexes(points: Points, name: str = "λ") -> NDArray[np.complex128]:
    """An aligned array in C order. Numbers that are already so are not copied."""
    array = _array(points, name)
    if array.dtype.kind not in "iufc":
        read = (_native.Solver.read(z) if isinstance(z, str) else complex(z) for z in array.flat)
        array = np.fromiter(read, np.complex128, array.size).reshape(array.shape)
    return np.require(array, np.complex128, ["C", "A"])


def reals(points: Points, name: str = "λ") -> NDArray[np.float64]:
    array = _array(points, name)
    if array.dtype.kind not in "iuf":
        array = complexes(array, name)
        if array.imag.any():
            raise InputError(f"{name} must be real, and {array[array.imag != 0][0]} is not")
    return np.require(array.real, np.float64, ["C", "A"])


def decimals(points: Points) -> tuple[tuple[int, ...], list[str]]:
    """The shape, and the text of each number."""
    array = np.asarray(_array(points, "an array") if isinstance(points, np.ndarray) else points, dtype=object)
    return array.shape, [text(z) for z in array.flat]


def _are_doubles(points: Any) -> bool:
    if isinstance(points, float | complex | None):
        return True
    array = np.asarray(points)
    if array.dtype.kind in "iu":
        return not array.size or max(int(array.max()), -int(array.min())) <= 2**53
    return array.dtype.kind in "fc" or all(_native.Solver.is_double(text(z)) for z in array.flat)


def precision(tol: float | None, digits: int | None, *points: object) -> tuple[float | None, int | None]:
    """`tol` and `digits`, with the one turned into the other if a point has more digits than its double."""
    if digits is not None or not (tol is None or 0 < tol < 1) or all(map(_are_doubles, points)):
        return tol, digits
    return None, math.ceil(-math.log10(tol or 1e-12))
