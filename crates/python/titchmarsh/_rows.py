"""From the compiled module's rows, one for each point, to arrays of the caller's shape."""

import math
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ._arguments import OnFailure, Points, complexes, place
from ._errors import ComputationError, InputError
from ._results import ComplexDecimal, Failures, Result

R = TypeVar("R", bound=Result)
Row = dict[str, Any] | ComputationError


def shaped(array: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    """The array in that shape, or its one element if the shape is ()."""
    return array.reshape(shape)[()]


def failures_at(indexed: Iterable[tuple[int, ComputationError]], shape: tuple[int, ...]) -> Failures:
    return {place(flat, shape): failure for flat, failure in indexed}


def _decimal(text: str | tuple[str, str]) -> Decimal | ComplexDecimal:
    return Decimal(text) if isinstance(text, str) else ComplexDecimal(Decimal(text[0]), Decimal(text[1]))


class Rows:
    """The rows of one call. Their numbers are doubles, or all text if `in_digits`."""

    def __init__(self, shape: tuple[int, ...], rows: Sequence[Row | None], in_digits: bool = False) -> None:
        self.shape = shape
        self.rows = rows
        self.in_digits = in_digits

    def failures(self) -> Failures:
        failed = ((k, row) for k, row in enumerate(self.rows) if isinstance(row, ComputationError))
        return failures_at(failed, self.shape)

    def field(self, name: str) -> list[Any]:
        return [row[name] if isinstance(row, dict) else None for row in self.rows]

    def part(self, name: str) -> "Rows":
        return Rows(self.shape, self.field(name), self.in_digits)

    def numbers(
        self, name: str, kind: type, inner: tuple[int, ...] = (), missing: float = math.nan
    ) -> tuple[NDArray[Any], NDArray[np.object_] | None]:
        """One field of every row as `float` or `complex`, and in decimal if it came so."""
        size, shape = math.prod(inner), self.shape + inner
        blank: Any = str(missing) if self.in_digits else missing
        if kind is complex:
            blank = (blank, blank) if self.in_digits else complex(blank, blank)
        cells = ([blank] * size if cell is None else cell for cell in self.field(name))
        flat = [entry for cell in cells for entry in (cell if isinstance(cell, list) else [cell])]
        if not self.in_digits:
            return shaped(np.array(flat, kind), shape), None
        exact = [_decimal(text) for text in flat]
        return shaped(np.array([kind(z) for z in exact], kind), shape), shaped(np.array(exact, object), shape)

    def measured(self, kind: type, inner: tuple[int, ...] = (), *covered: NDArray[Any]) -> dict[str, Any]:
        """The values and errors. In digits, `error` includes the rounding to doubles, of `covered` too."""
        value, decimal_value = self.numbers("value", kind, inner)
        error, decimal_error = self.numbers("error", float, missing=math.inf)
        if self.in_digits:
            axes = tuple(range(-len(inner), 0))
            largest = np.max([np.abs(part).max(axes, initial=0) for part in (value, *covered)], axis=0)
            rounding = np.spacing(np.where(np.isnan(largest), 0, largest))
            # Each step up makes good one rounding: of the error itself, and of the sum.
            error = np.nextafter(np.nextafter(error, np.inf) + rounding, np.inf)
        return {
            "value": value,
            "error": error,
            "decimal_value": decimal_value,
            "decimal_error": decimal_error,
        }

    def gradient(self, wrt: Sequence[str], kind: type, inner: tuple[int, ...] = ()) -> dict[str, Any]:
        """The derivatives by these parameters and their errors, if there are any."""
        own = self.part("gradient").measured(kind, (len(wrt), *inner)) if wrt else {}
        return {
            name.replace("error", "gradient_error").replace("value", "gradient"): array
            for name, array in own.items()
        }

    def proved(self, kind: type, inner: tuple[int, ...] = ()) -> dict[str, Any]:
        """The doubles of a certificate, which have a proof of their own."""
        doubles = Rows(self.shape, self.field("doubles")).measured(kind, inner)
        return {"value": doubles["value"], "error": doubles["error"]}


def check_policy(on_failure: OnFailure) -> None:
    if on_failure not in ("raise", "nan"):
        raise InputError(f"on_failure must be 'raise' or 'nan', and is {on_failure!r}")


def delivered(result: R, on_failure: OnFailure, points: tuple[str, Points, str] | None = None) -> R:
    """The result, unless a point failed and the caller wants that raised. It keeps its `points` for a plot."""
    if points:
        numbers = np.asarray(points[1])
        numbers = numbers if numbers.dtype.kind in "iufc" else complexes(numbers)
        object.__setattr__(result, "_points", (points[0], numbers, points[2]))
    if on_failure == "nan" or not result.failures:
        return result
    index, first = next(iter(result.failures.items()))
    if not index:
        raise first
    message = (
        f"{len(result.failures)} of {result.error.size} points failed, the first at {list(index)}: {first}"
    )
    raise ComputationError(message, first.cause, result)
