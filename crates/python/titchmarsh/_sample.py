"""A function as polynomial pieces, which are halved until their Chebyshev series fall to the rounding."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError
from ._tables import Table, of_pieces

Array = NDArray[np.float64]

EPSILON = float(np.finfo(float).eps)
# The coefficients of a piece, and the points at which it is sampled. The terms between the two show its error.
TERMS, NODES = 14, 20
# Every piece must also fit those of so many evenly spread points that lie on it.
PROBES = 4096
# A piece is right if it misses no value by more than this many roundings of the value and of x.
ROUNDINGS = 8
# Noise up to this part of the function's usual size is taken for its rounding, where halving does not lessen it.
NOISE = 1e-13
# What may stay unresolved beside a singular point, as a part of the integral of |f|.
NEGLIGIBLE = 1e-12
# What is unresolved on both halves of a piece that is this part of the interval is noise, and no jump.
TINY = 2.0**-26
MOST_PIECES = 20_000

_ANGLES = np.pi * (np.arange(NODES)[::-1] + 0.5) / NODES
# The nodes run from 0 to 1, and leave out both.
_NODES = 0.5 + 0.5 * np.cos(_ANGLES)
_TO_SERIES = np.cos(np.outer(np.arange(NODES), _ANGLES)) * np.where(np.arange(NODES), 2, 1)[:, None] / NODES
# Row k has the whole numbers that are the coefficients of T_k(2 s − 1) in powers of s.
_TO_POWERS = np.array(
    [
        [
            (-1) ** (k + j) * (k * 4**j * math.comb(k + j, 2 * j) // (k + j) if k else 1) if j <= k else 0
            for j in range(TERMS)
        ]
        for k in range(TERMS)
    ],
    float,
)


class _Sampler:
    def __init__(self, function: Callable[[Any], Any], name: str, ends: tuple[float, float]) -> None:
        self.function, self.name, self.takes_arrays = function, name, True
        # The golden ratio keeps the probes off every simple number.
        self.probes = ends[0] + (ends[1] - ends[0]) * (np.arange(PROBES) + 0.381966011) / PROBES
        self.probed = self.values(self.probes)
        if self.takes_arrays and not math.isclose(
            self.one(self.probes[7], True), self.probed[7], rel_tol=1e-9
        ):
            # It does something else with an array than take each entry by itself.
            self.takes_arrays = False
            self.probed = self.values(self.probes)
        self.usual = float(np.quantile(np.abs(self.probed), 0.75) or np.abs(self.probed).max())
        self.integral = float(np.abs(self.probed).mean()) * (ends[1] - ends[0])

    def one(self, x: float, may_need_array: bool = False) -> float:
        try:
            value = self.function(float(x))
        except Exception as error:
            if may_need_array:
                return float(self.values(np.array([x]))[0])
            raise InputError(f"{self.name} raised {type(error).__name__} at x = {x}: {error}") from error
        try:
            number = complex(np.asarray(value).item())
        except (TypeError, ValueError):
            number = complex(math.nan)
        if number.imag or not math.isfinite(number.real):
            raise InputError(
                f"{self.name} returned {value!r} at x = {x}, and must give one finite real number"
            )
        if getattr(value, "dtype", None) in (np.float32, np.float16):
            raise InputError(
                f"{self.name} has single precision at x = {x}; give its values as a table (x, y)"
            )
        return number.real

    def values(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            if self.takes_arrays:
                try:
                    values = np.asarray(self.function(x.copy()))
                    self.takes_arrays = values.shape == x.shape and values.dtype.str[1:] in ("f8", "i8", "b1")
                except Exception:
                    self.takes_arrays = False
            if not self.takes_arrays:
                return np.array([self.one(own) for own in x])
        for k in np.flatnonzero(~np.isfinite(values))[:1]:
            raise InputError(f"{self.name} returned {values[k]} at x = {x[k]}, and must give a finite number")
        return values.astype(float)

    def fit(self, lo: float, hi: float, ends: tuple[float, float]) -> tuple[Array, float, float, float]:
        """The Chebyshev series of a piece, how far it misses, how far rounding allows, and the greatest value."""
        width = hi - lo
        # A jump may lie between the last node and the end. At an end of the interval f need not be defined.
        edges = [x for end, x in [(lo, np.nextafter(lo, hi)), (hi, np.nextafter(hi, lo))] if end not in ends]
        x = np.concatenate([np.clip(lo + width * _NODES, np.nextafter(lo, hi), np.nextafter(hi, lo)), edges])
        values, inside = self.values(x), slice(*np.searchsorted(self.probes, [lo, hi]))
        # Without its mean, a constant stays exact.
        series = _TO_SERIES @ (values[:NODES] - values[NODES // 2])
        series[0] += values[NODES // 2]
        size = float(np.abs(values).max())
        slope = float(np.median(np.abs(np.diff(values[:NODES]) / np.diff(_NODES)))) / width
        rounding = EPSILON * (size + max(abs(lo), abs(hi)) * slope)
        kept = np.flatnonzero(np.abs(series[:TERMS]) > 0.25 * rounding)
        series = np.where(np.arange(TERMS) <= kept.max(initial=0), series[:TERMS], 0)
        x, values = np.concatenate([x, self.probes[inside]]), np.concatenate([values, self.probed[inside]])
        missed = np.abs(np.polynomial.chebyshev.chebval(2 * (x - lo) / width - 1, series) - values).max()
        return series, float(missed), ROUNDINGS * rounding, size

    def jump(self, lo: float, hi: float) -> float:
        """Where the function changes most between two points that are a few doubles apart."""
        x = np.unique(np.linspace(lo, hi, 129))
        steps = np.abs(np.diff(self.values(x)))
        at = int(steps.argmax())
        # Of two neighbours, the shorter decimal is the one that was meant.
        return float(min(x[at : at + 2], key=lambda own: len(repr(float(own)))))

    def pieces(self, ends: tuple[float, float]) -> list[tuple[float, Array]]:
        """The start and the coefficients of each piece. Towards a jump or a kink they shrink to a few doubles."""
        found: list[tuple[float, Array]] = []
        stack = [(*ends, math.inf)]
        for _ in range(3 * MOST_PIECES):
            if not stack:
                return found
            lo, hi, before = stack.pop()
            series, missed, rounding, size = self.fit(lo, hi, ends)
            width, middle = hi - lo, 0.5 * lo + 0.5 * hi
            is_noise = 0.25 * before <= missed <= NOISE * max(size, self.usual)
            is_least = width <= max(64 * EPSILON * abs(middle), 1e-60 * (ends[1] - ends[0]))
            is_slight = missed * width <= EPSILON**2 * self.integral
            if missed <= rounding or is_noise or is_slight:
                powers = series @ _TO_POWERS
                with np.errstate(all="ignore"):
                    for k in range(1, TERMS):
                        powers[k:] /= width
                found.append((lo, powers if np.abs(powers).max() < 1e250 else np.eye(TERMS)[0] * series[0]))
            elif not is_least:
                if 0.25 < width / (TINY * (ends[1] - ends[0])) <= 1 and missed > 1e3 * rounding:
                    if min(self.fit(*half, ends)[1] for half in [(lo, middle), (middle, hi)]) > 0.25 * missed:
                        break
                stack += [(middle, hi, missed), (lo, middle, missed)]
            elif size * width <= NEGLIGIBLE * max(self.integral, abs(middle) * self.usual):
                at = self.jump(lo, hi) if lo not in ends and hi not in ends else lo
                sides = self.values(np.array([np.nextafter(lo, hi), np.nextafter(hi, lo)]))
                parts = [(lo, sides[0])] * (at > lo) + [(at, sides[1])] * (at < hi)
                found += [(start, np.eye(TERMS)[0] * value) for start, value in parts]
            else:
                raise InputError(
                    f"{self.name} cannot be resolved near x = {middle:.12g}, where it is singular; write that part as a "
                    "formula, and the rest as a table"
                )
            if len(found) > MOST_PIECES:
                break
        raise InputError(
            f"{self.name} cannot be resolved near x = {lo:.12g}: it is noisy or rough, or needs more than the limit of "
            f"{MOST_PIECES} pieces; give its values as a table (x, y)"
        )


def sampled(function: Callable[[Any], Any], a: float, b: float, name: str) -> Table:
    ends = float(a), float(b)
    if not (math.isfinite(ends[1] - ends[0]) and ends[1] - ends[0] > 1e-9 * max(map(abs, ends))):
        raise InputError(
            f"{name} is sampled between two finite ends that lie well apart, and not from {a} to {b}"
        )
    starts, rows = zip(*_Sampler(function, name, ends).pieces(ends), strict=True)
    coefficients = np.array(rows)
    length = 1 + np.flatnonzero(coefficients.any(axis=0)).max(initial=0)
    return of_pieces(np.array([*starts, ends[1]]), coefficients[:, :length])


def sample(f: Callable[[Any], Any], a: float, b: float) -> Table:
    """The function on [a, b] as a table of polynomial pieces, which is right to its rounding.

    `f` may take an array or one float. Jumps and kinks are found. A feature that is narrower than (b − a)/4096 may be
    missed. If `f` raises, returns what is no finite real number, or cannot be resolved, an `InputError` names the place.

    >>> import math, titchmarsh
    >>> V = titchmarsh.sample(lambda x: -20 / math.cosh(x) ** 2, 0, 25)
    >>> titchmarsh.Problem(q="if(x < 25, V(x), 0)", tables={"V": V}).eigenvalues(range(2)).value.round(9)
    array([-9., -1.])
    """
    return sampled(f, a, b, "the function")
