"""The one way in which work is spread over threads.

Threads last for one call, since a lasting pool hangs a forked child. Callers cut their work
without regard to the number of workers, so that results do not depend on it.
"""

import operator
import os
import threading
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np

from pyoi.base import Floats, InputError

Item = TypeVar("Item")
Result = TypeVar("Result")

#: Told how many chunks of how many are done, in the calling thread.
progress: ContextVar[Callable[[int, int], None] | None] = ContextVar("progress", default=None)

#: Floating-point operations in a chunk: a few milliseconds.
CHUNK = 1e8


def count_workers(workers: int | None) -> int:
    """The number asked for, or that of the environment, or the usable cores."""
    if workers is not None:
        if not hasattr(workers, "__index__") or workers < 1:
            raise InputError(f"workers is {workers!r}; give a whole number from 1")
        return operator.index(workers)
    if text := os.environ.get("PYOI_NUM_THREADS", "").strip():
        if not text.isdecimal() or int(text) < 1:
            raise InputError(f"PYOI_NUM_THREADS is {text!r}; set a whole number from 1")
        return int(text)
    text = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if text.isdecimal() and int(text) > 0:
        return int(text)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def even_chunks(count: int, cost: float, multiple: int = 1) -> list[tuple[int, int]]:
    """Ranges over `count` items of `cost` operations each."""
    step = multiple * max(1, int(CHUNK / max(cost * multiple, 1)))
    return [(first, min(first + step, count)) for first in range(0, count, step)]


def uneven_chunks(costs: Floats) -> list[tuple[int, int]]:
    """Ranges over items of the given numbers of operations."""
    edges = np.flatnonzero(np.diff(np.cumsum(costs) // CHUNK, prepend=-1)).tolist()
    return list(zip(edges, [*edges[1:], len(costs)], strict=False))


def run(job: Callable[[Item], Result], items: Sequence[Item], workers: int | None) -> list[Result]:
    """`job` of each item, in order. The caller is one of the workers, and so notices Ctrl-C."""
    helpers = min(count_workers(workers), len(items)) - 1
    report = progress.get()
    if helpers <= 0 and report is None:
        return [job(item) for item in items]
    results: list[Any] = [None] * len(items)
    failures: dict[int, BaseException] = {}
    waiting = iter(range(len(items)))  # taking the next is atomic under the interpreter's lock

    def work(report: Callable[[int, int], None] | None) -> None:
        while not failures and (i := next(waiting, None)) is not None:
            try:
                results[i] = job(items[i])
            except Exception as failure:
                failures[i] = failure
            if report:
                report(i + 1, len(items))

    threads = [threading.Thread(target=work, args=(None,), daemon=True) for _ in range(helpers)]
    try:
        for thread in threads:
            thread.start()
        work(report)
        for thread in threads:
            thread.join()
    except BaseException as interruption:
        failures[-1] = interruption
    if failures:
        raise failures[min(failures)]
    return results


def run_whole(job: Callable[[], Result], cost: float) -> Result:
    """A job that cannot be cut. A long one runs aside, so that Ctrl-C need not wait for it."""
    if cost < 100 * CHUNK:
        return job()
    outcome: list[Any] = []

    def work() -> None:
        try:
            outcome.extend((job(), None))
        except Exception as failure:
            outcome.extend((None, failure))

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    while thread.is_alive():
        thread.join(0.1)
    if outcome[1]:
        raise outcome[1]
    return outcome[0]
