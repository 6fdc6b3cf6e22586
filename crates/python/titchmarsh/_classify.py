"""The class of each end, also for an equation that makes no `Problem`."""

import warnings
from collections.abc import Mapping
from typing import Any

from . import _native
from ._arguments import Formula
from ._results import End
from ._statement import Coefficient, Interpolation, statement


def ends(stated: dict[str, Any]) -> tuple[tuple[End, End], list[str]]:
    (left, right), notes = _native.classify(stated)
    return (End(**left), End(**right)), notes


def classify(
    *,
    order: int = 2,
    q: Coefficient | None = None,
    p: Mapping[int, Coefficient] | None = None,
    weight: Coefficient | None = None,
    system_a: Coefficient | None = None,
    system_b: Coefficient | None = None,
    left: Formula | None = None,
    right: Formula | None = None,
    parameters: Mapping[str, Formula] | None = None,
    tables: Mapping[str, Any] | None = None,
    interpolation: Interpolation | None = None,
) -> tuple[End, End]:
    """The left and the right end of an equation, whose keywords are those of `Problem`.

    It needs no boundary condition, and so also serves an equation that `Problem` refuses.

    >>> import titchmarsh
    >>> [end.kind for end in titchmarsh.classify(q="-x^4")]
    ['regular', 'limit-circle']
    """
    found, notes = ends(
        statement(
            order=order,
            p=p,
            parameters=parameters,
            tables=tables,
            interpolation=interpolation,
            q=q,
            weight=weight,
            system_a=system_a,
            system_b=system_b,
            left=left,
            right=right,
        )
    )
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return found
