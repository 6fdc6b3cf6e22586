"""One computation for many values of a parameter, on threads."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
V = TypeVar("V")

# The values that are in hand at a time, for each thread.
PER_THREAD = 2


def in_order(compute: Callable[[V], T], values: Iterable[V], threads: int | None) -> Iterator[T]:
    """The compiled work releases the GIL, so threads of Python's share it."""
    threads = threads or os.cpu_count() or 1
    pool = ThreadPoolExecutor(threads, "titchmarsh")
    pending: deque[Future[T]] = deque()
    try:
        for value in values:
            pending.append(pool.submit(compute, value))
            if len(pending) > PER_THREAD * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
