"""A problem's keywords as text, in the form that the compiled module takes."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from . import _native
from ._arguments import Formula, assignments, count, formula
from ._errors import BoundaryError

Condition: TypeAlias = str | Iterable[Iterable[Formula]]
Coefficient: TypeAlias = Formula | Iterable[Iterable[Formula]]

# The keywords that hold one formula or matrix, and may be left out.
FORMULAS = ("q", "weight", "system_a", "system_b", "left", "right", "base")


def _coefficient(value: Coefficient, name: str) -> str:
    """The text of a formula, or of a matrix that is a list of rows or an array."""
    rows = value.tolist() if isinstance(value, np.ndarray) and value.ndim == 2 else value
    if not (
        isinstance(rows, list | tuple)
        and all(isinstance(row, list | tuple | np.ndarray) for row in rows)
        and rows
    ):
        return formula(value, name)
    texts = [", ".join(formula(entry, f"an entry of {name}") for entry in row) for row in rows]
    return texts[0] if len(rows) == len(rows[0]) == 1 else f"[[{'], ['.join(texts)}]]"


def _rows(bc: Condition, name: str) -> str:
    if isinstance(bc, str):
        return bc
    try:
        return ";".join(",".join(formula(entry, name) for entry in row) for row in bc)
    except TypeError:
        raise BoundaryError(
            f"{name} must be 'dirichlet', 'neumann', or rows (A B) such as [[1, 0.5]]"
        ) from None


def statement(
    order: int = 2,
    p: Mapping[int, Coefficient] | None = None,
    parameters: Mapping[str, Formula] | None = None,
    bc: Condition = "dirichlet",
    bc_right: Condition = "dirichlet",
    **formulas: Coefficient | None,
) -> dict[str, Any]:
    """The keywords are those of `Problem`."""
    if not isinstance(p, Mapping | None):
        raise TypeError("p must map each k to its coefficient, such as {1: '1 + x'}")
    for name in formulas.keys() - FORMULAS:
        raise TypeError(f"a Problem has no keyword {name!r}")
    texts = {name: _coefficient(value, name) for name, value in formulas.items() if value is not None}
    return {
        "order": count(order, "order"),
        "q": texts.get("q"),
        "p": sorted((count(k, "k"), _coefficient(value, f"p[{k}]")) for k, value in (p or {}).items()),
        **{name: texts.get(name) for name in FORMULAS},
        "bc": _rows(bc, "bc"),
        "bc_right": _rows(bc_right, "bc_right"),
        "parameters": assignments(parameters),
    }


def loaded(path: str | os.PathLike[str], keywords: dict[str, Any]) -> dict[str, Any]:
    """The statement in a file under these keywords, with the `places` of its keys."""
    stated = _native.load(os.fspath(path), statement(**keywords), list(keywords))
    return {**stated, "p": sorted(stated["p"]), "bc_right": stated["bc_right"] or "dirichlet"}
