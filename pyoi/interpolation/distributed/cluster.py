"""The one way in which work is sent to a Dask cluster.

A task is a pure function that carries its own inputs, so the scheduler can run it again when a
worker dies. Nothing is scattered, since what is scattered is lost with its worker.
"""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from pyoi._core import threads
from pyoi.base import Floats, InputError

_EACH_SLOT = 4  # runs, so that the threads end together
_AHEAD = 3  # tasks under way for each thread, which bounds what the client and scheduler hold


def using(client: Any) -> AbstractContextManager[Any]:
    """Within the block, lazy arrays are computed by the client too, if there is one."""
    if client is None:
        return nullcontext()
    if not hasattr(client, "as_current") or client.asynchronous:
        raise InputError(
            f"client is a {type(client).__name__}; give a blocking dask.distributed.Client"
        )
    if client.status != "running":
        raise InputError(f"the Dask client is {client.status}; connect a new one")
    return client.as_current()


def slots(client: Any) -> int:
    """The tasks that can run at once. A batch system's workers may be yet to come."""
    return max(sum(client.nthreads().values()), 2)


def runs(costs: Floats, client: Any, fewest: int = 1) -> list[slice]:
    """Runs of about equal cost: several for each of the cluster's threads."""
    count = max(_EACH_SLOT * slots(client), fewest)
    share = (np.cumsum(costs) - costs) * (count / costs.sum()) // 1
    edges = np.flatnonzero(np.diff(share, prepend=-1)).tolist()
    return list(map(slice, edges, [*edges[1:], len(costs)]))


def submit(client: Any, function: Callable[..., Any], *arguments: Any) -> Any:
    """A task's future. Arguments that are futures are passed as their values."""
    with faults():
        return client.submit(function, *arguments, key=_key("kept"))


def run(
    client: Any, tasks: Iterable[Callable[[Any], Any]], count: int, shared: Any = None
) -> Iterator[tuple[int, Any]]:
    """The number and result of each task as it ends. Each is called with `shared`, sent once."""
    from distributed import as_completed

    report, waiting, numbers = threads.progress.get(), enumerate(tasks), dict[Any, int]()
    ended = as_completed(loop=client.loop)
    common = submit(client, Sealed(shared))
    try:
        for done in range(count):
            with faults():
                if done % 16 == 0:
                    most = _AHEAD * slots(client)
                for number, task in islice(waiting, max(most - len(numbers), 0)):
                    future = client.submit(partial(task), common, key=_key("region"))
                    numbers[future] = number
                    ended.add(future)
                future = next(ended)
                result = future.result()
            future.release()
            if report:
                report(done + 1, count)
            yield numbers.pop(future), result
    finally:
        for future in (*numbers, common):
            future.release()


class Sealed:
    """Gives a value when called. Dask would search it, and rebuild it, if it were an argument."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __call__(self) -> Any:
        return self.value


def _key(name: str) -> str:
    from uuid import uuid4

    return f"pyoi-{name}-{uuid4().hex}"


@contextmanager
def faults() -> Iterator[None]:
    """A cluster's failures as one line. A task's own exception passes as it is."""
    from concurrent.futures import CancelledError

    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # it advises to scatter
            yield
    except KilledWorker as error:
        raise InputError(
            "one task ended several Dask workers in turn; give them more memory, "
            "and the same pyoi as here"
        ) from error
    except (CancelledError, CommClosedError) as error:
        raise InputError(
            "the Dask scheduler was lost, or cancelled the work; see its log, and run again"
        ) from error
