"""A problem's keywords as text, in the form that the compiled module takes."""

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, TypeAlias

import numpy as np

from . import _native, _sample, _sympy, _tables
from ._arguments import Formula, assignments, count, formula
from ._errors import BoundaryError

Condition: TypeAlias = str | Iterable[Iterable[Formula]]
Entry: TypeAlias = Formula | Callable[[Any], Any] | _tables.Table
Coefficient: TypeAlias = Entry | Iterable[Iterable[Entry]]
Interpolation: TypeAlias = Literal["cubic", "quintic", "linear"]

# The keywords that hold one formula or matrix, and may be left out.
PLACES = ("left", "right", "base")
FORMULAS = ("q", "weight", "system_a", "system_b", *PLACES)


class _Coefficients:
    """Turns coefficients into text, and collects the tables and the functions among them under names of their own."""

    def __init__(self, prefix: str = "table") -> None:
        self.prefix = prefix
        self.found: dict[int, tuple[str, str, Any]] = {}

    def entry(self, value: Any, place: str) -> str:
        if _sympy.is_expression(value) or not (callable(value) or isinstance(value, _tables.Table)):
            return formula(value, place)
        name, _, _ = self.found.setdefault(id(value), (f"{self.prefix}_{len(self.found) + 1}", place, value))
        return f"{name}(x)"

    def text(self, value: Any, name: str) -> str:
        """That of a formula, or of a matrix that is a list of rows or an array."""
        is_array = _sympy.is_matrix(value) or (isinstance(value, np.ndarray) and value.ndim == 2)
        rows = value.tolist() if is_array else value
        if not (
            isinstance(rows, list | tuple)
            and all(isinstance(row, list | tuple | np.ndarray) for row in rows)
            and rows
        ):
            return self.entry(value, name)
        texts = [", ".join(self.entry(entry, f"an entry of {name}") for entry in row) for row in rows]
        return texts[0] if len(rows) == len(rows[0]) == 1 else f"[[{'], ['.join(texts)}]]"

    def tables(self, stated: Callable[[], dict[str, Any]]) -> list[tuple[str, _tables.Table]]:
        """A function is sampled between the ends of the statement."""

        def table(place: str, value: Any) -> _tables.Table:
            if known := _tables.as_table(value):
                return known
            ends = _native.finite_ends(stated())
            if ends is None:
                raise TypeError(
                    f"{place} must be a formula such as '-x^2' unless both ends are finite; give left and right, or "
                    "tables={'V': titchmarsh.sample(f, a, b)} and a formula such as 'if(x < b, V(x), 0)'"
                )
            return _sample.sampled(value, ends[0], ends[1], place)

        return [(name, table(place, value)) for name, place, value in self.found.values()]


def _rows(bc: Condition, name: str) -> str:
    if isinstance(bc, str):
        return bc
    try:
        return ";".join(",".join(formula(entry, name) for entry in row) for row in bc)
    except TypeError:
        raise BoundaryError(
            f"{name} must be 'dirichlet', 'neumann', or rows (A B) such as [[1, 0.5]]"
        ) from None


def _stated(
    coefficients: _Coefficients,
    order: int = 2,
    p: Mapping[int, Coefficient] | None = None,
    parameters: Mapping[str, Formula] | None = None,
    bc: Condition = "dirichlet",
    bc_right: Condition = "dirichlet",
    tables: Mapping[str, Any] | None = None,
    interpolation: Interpolation | None = None,
    **formulas: Coefficient | None,
) -> dict[str, Any]:
    if not isinstance(p, Mapping | None):
        raise TypeError("p must map each k to its coefficient, such as {1: '1 + x'}")
    if not isinstance(tables, Mapping | None):
        raise TypeError("tables must map each name to its table, such as {'V': (x, y)}")
    for name in formulas.keys() - FORMULAS:
        raise TypeError(f"a Problem has no keyword {name!r}")
    texts = {
        name: formula(value, name) if name in PLACES else coefficients.text(value, name)
        for name, value in formulas.items()
        if value is not None
    }
    return {
        "order": count(order, "order"),
        "q": texts.get("q"),
        "p": sorted((count(k, "k"), coefficients.text(value, f"p[{k}]")) for k, value in (p or {}).items()),
        **{name: texts.get(name) for name in FORMULAS},
        "bc": _rows(bc, "bc"),
        "bc_right": _rows(bc_right, "bc_right"),
        "parameters": assignments(parameters),
        "tables": [(name, _tables.table(value, name)) for name, value in (tables or {}).items()],
        "interpolation": interpolation,
    }


def statement(**keywords: Any) -> dict[str, Any]:
    """The keywords are those of `Problem`."""
    coefficients = _Coefficients()
    stated = _stated(coefficients, **keywords)
    return {**stated, "tables": stated["tables"] + coefficients.tables(lambda: stated)}


def with_operator(stated: dict[str, Any], operator: Coefficient, tables: Mapping[str, Any]) -> dict[str, Any]:
    """A statement with the text of an operator, and with the tables that only this uses."""
    coefficients = _Coefficients("operator")
    text = coefficients.text(operator, "operator")
    named = [(name, _tables.table(value, name)) for name, value in tables.items()]
    return {
        **stated,
        "operator": text,
        "tables": stated["tables"] + named + coefficients.tables(lambda: stated),
    }


def loaded(path: str | os.PathLike[str], keywords: dict[str, Any]) -> dict[str, Any]:
    """The statement in a file under these keywords, with the `places` of its keys."""
    coefficients = _Coefficients()
    stated = _native.load(os.fspath(path), _stated(coefficients, **keywords), list(keywords))
    del stated["is_raised"], stated["operator"]
    stated["tables"] = [(name, _tables.of_native(native)) for name, native in stated["tables"]]
    stated["tables"] += coefficients.tables(lambda: stated)
    return {**stated, "p": sorted(stated["p"]), "bc_right": stated["bc_right"] or "dirichlet"}
