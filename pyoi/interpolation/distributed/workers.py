"""Those who do the work: threads here, or the workers of a Dask cluster."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from pyoi._core import threads
from pyoi.interpolation.distributed import cluster

#: A value where it was made: the value itself here, or on a cluster its future.
Kept = Any


@dataclass(frozen=True)
class Workers:
    """What is kept on a cluster stays there between iterations, and is made anew if it is lost."""

    count: int | None = None  # of threads
    client: Any = None

    def keep(self, value: Any) -> Kept:
        return value if self.client is None else cluster.submit(self.client, cluster.Sealed(value))

    def make(
        self, function: Callable[..., Any], items: Sequence[Kept], *common: Kept
    ) -> list[Kept]:
        """`function(item, *common)` for each item. The results stay where they are made."""
        if self.client is None:
            return threads.run(lambda item: function(item, *common), items, self.count)
        return [cluster.submit(self.client, function, item, *common) for item in items]

    def map(self, function: Callable[..., Any], items: Sequence[Kept], *common: Kept) -> list[Any]:
        """The same, with the results brought here."""
        made = self.make(function, items, *common)
        if self.client is None:
            return made
        with cluster.faults():
            return list(self.client.gather(made))

    @property
    def within_task(self) -> int | None:
        """The threads that a lone task may use."""
        return self.count if self.client is None else 1
