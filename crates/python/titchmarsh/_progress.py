"""The progress bar of a long call."""

import functools
import sys
import time
from collections.abc import Callable
from contextvars import ContextVar
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

WIDTH = 30

wanted: ContextVar[bool] = ContextVar("progress", default=False)


def with_progress(method: Callable[P, T]) -> Callable[P, T]:
    """Hands the method's keyword `progress` to the jobs that it runs."""

    @functools.wraps(method)
    def call(*arguments: P.args, **keywords: P.kwargs) -> T:
        if not keywords.get("progress"):
            return method(*arguments, **keywords)
        token = wanted.set(True)
        try:
            return method(*arguments, **keywords)
        finally:
            wanted.reset(token)

    return call


class Bar:
    """One line on standard error that is written over, which terminals and notebooks both do."""

    def __init__(self) -> None:
        self._started = time.monotonic()

    def show(self, done: int, total: int, end: str = "") -> None:
        seconds = f"{time.monotonic() - self._started:.1f} s"
        if total:
            line = f"[{'#' * (WIDTH * done // total):{WIDTH}}] {done}/{total} in {seconds}"
        else:
            line = f"{done} in {seconds}" if done else seconds
        print(f"\r{line}", end=end, file=sys.stderr, flush=True)
