"""Runs compiled work so that Ctrl-C ends the wait for it."""

import contextlib
import os
import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import TypeVar

from . import _native, _progress
from ._arguments import count
from ._errors import InputError

T = TypeVar("T")

# On Windows a signal does not end a wait, so it is taken in slices.
SLICE_SECONDS = 0.1
MAX_THREADS = 1024

# The queues of the threads that wait for work. A forked child has none of its parent's threads.
_idle: list[SimpleQueue[Callable[[], None]]] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


def check(threads: int | None) -> None:
    if threads is not None and not 1 <= count(threads, "threads") <= MAX_THREADS:
        raise InputError(f"threads must lie between 1 and the limit of {MAX_THREADS}, and is {threads}")


def _serve(tasks: SimpleQueue[Callable[[], None]]) -> None:
    while True:
        tasks.get()()


def _worker() -> SimpleQueue[Callable[[], None]]:
    with contextlib.suppress(IndexError):
        return _idle.pop()
    tasks: SimpleQueue[Callable[[], None]] = SimpleQueue()
    threading.Thread(target=_serve, args=[tasks], name="titchmarsh", daemon=True).start()
    return tasks


def run(threads: int | None, work: Callable[[_native.Job], T]) -> T:
    """The result of `work`. Once interrupted, it stops in the background after the points it has begun."""
    check(threads)
    job = _native.Job(threads)
    bar = _progress.Bar() if _progress.wanted.get() else None
    if not bar and threading.current_thread() is not threading.main_thread():
        return work(job)
    tasks, busy = _worker(), threading.Lock()
    results: list[T] = []
    errors: list[BaseException] = []

    def deliver() -> None:
        try:
            results.append(work(job))
        except BaseException as error:
            errors.append(error)
        _idle.append(tasks)
        busy.release()

    busy.acquire()
    try:
        tasks.put(deliver)
        while not busy.acquire(timeout=SLICE_SECONDS):
            if bar:
                bar.show(*job.progress())
    finally:
        job.cancel()
        if bar:
            bar.show(*job.progress(), end="\n")
    if errors:
        raise errors.pop()
    return results.pop()
