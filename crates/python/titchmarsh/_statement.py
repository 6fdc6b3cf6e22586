"""A problem's keywords as text, in the form that the compiled module takes."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from ._arguments import Formula, assignments, count, formula
from ._errors import BoundaryError

Condition: TypeAlias = str | Iterable[Iterable[Formula]]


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
    order: int,
    q: Formula | None,
    p: Mapping[int, Formula] | None,
    parameters: Mapping[str, Formula] | None,
    bc: Condition = "dirichlet",
    bc_right: Condition = "dirichlet",
    **formulas: Formula | None,
) -> dict[str, Any]:
    """`formulas` are the weight, the ends and the base."""
    if not isinstance(p, Mapping | None):
        raise TypeError("p must map each k to its coefficient, such as {1: '1 + x'}")
    return {
        "order": count(order, "order"),
        "q": None if q is None else formula(q, "q"),
        "p": sorted((count(k, "k"), formula(value, f"p[{k}]")) for k, value in (p or {}).items()),
        **{name: None if value is None else formula(value, name) for name, value in formulas.items()},
        "bc": _rows(bc, "bc"),
        "bc_right": _rows(bc_right, "bc_right"),
        "parameters": assignments(parameters),
    }
