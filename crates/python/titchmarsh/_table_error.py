"""How far a result moves under the next higher splines. It is worked out when it is first asked for."""

import copy
import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ._errors import ComputationError, InputError

C = TypeVar("C", bound=type)


def _change(result: Any, other: Any) -> Any:
    if hasattr(result, "constant"):
        return None if None in (result.constant, other.constant) else abs(result.constant - other.constant)
    shape, value = np.shape(result.error), np.asarray(result.value)
    is_list = (
        hasattr(result, "width") or hasattr(result, "gaps") and not np.array_equal(result.index, other.index)
    )
    if is_list or value.shape != np.shape(other.value):
        # Poles and the levels in a window need not be as many, so the nearest counts.
        changes = np.abs(value[..., None] - np.ravel(other.value))
        return np.fmin.reduce(changes, axis=-1, initial=np.nan)[()]
    return np.abs(value - other.value).max(axis=tuple(range(len(shape), value.ndim)), initial=0)[()]


class Deferred:
    """A value that is computed once, when it is first needed or pickled."""

    def __init__(self, compute: Callable[[], Any]) -> None:
        self._compute: Callable[[], Any] | None = compute
        self._value: Any = None

    def get(self) -> Any:
        if compute := self._compute:
            self._value, self._compute = compute(), None
        return self._value

    def __reduce__(self) -> tuple[Any, ...]:
        return np.asarray, (self.get(),)


def table_error(held: Any) -> Any:
    """The value of a result's field, which a pickle has turned into an array."""
    return held.get() if isinstance(held, Deferred) else None if held is None else held[()]


def _compared(method: Callable[..., Any]) -> Callable[..., Any]:
    parameters = inspect.signature(method).parameters
    quiet = {
        name: value for name, value in [("on_failure", "nan"), ("progress", False)] if name in parameters
    }

    @functools.wraps(method)
    def compared(problem: Any, *arguments: Any, **keywords: Any) -> Any:
        result = method(problem, *arguments, **keywords)
        if problem._statement["tables"]:
            # The caller may change the arrays in the meantime.
            (kept, named), given = copy.deepcopy((arguments, keywords)), copy.copy(result)

            def compute() -> Any:
                try:
                    return _change(given, method(problem._raised(), *kept, **named | quiet))
                except (InputError, ComputationError):
                    return None

            object.__setattr__(result, "_table_error", Deferred(compute))
        return result

    return compared


def with_table_errors(problem: C) -> C:
    """Lets each result of a method of the class repeat its call with the next higher splines."""
    for name, method in list(vars(problem).items()):
        if inspect.isfunction(method) and hasattr(inspect.signature(method).return_annotation, "table_error"):
            setattr(problem, name, _compared(method))
    return problem
