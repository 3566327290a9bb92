"""The likelihood of departures, from the Cholesky factors of small volumes, and its maximum.

The density of all the data is the product of each block's density given the blocks before it.
After Vecchia (1988), a block is given only the nearest of those data. They come first in its
volume, so the last rows of the volume's factor hold the terms that are wanted.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pyoi._core import structs, threads, trees
from pyoi._core.problem import Problem
from pyoi.base import Floats, Integers
from pyoi.interpolation.volumes.packing import packed

#: Each datum's innovation over its standard deviation, and the logarithm of that deviation.
Innovations = tuple[Floats, Floats]
#: The rows that a block is given, and its own.
Block = tuple[Integers, Integers]

# Huber's loss turns linear here. The second is E[w ψ(w)] for normal w, which keeps it unbiased.
_HUBER, _CONSISTENCY = 3.0, 0.9973
_DIFFERENCE = 1e-4
_LONGEST_STEP = 1.0
_FIRST_GENERATION = 32


@dataclass(frozen=True, eq=False)
class Blocks:
    """Volumes over the data of some `rows`, and the members whose terms count."""

    rows: Integers
    volumes: structs.Volumes
    own: Integers

    @classmethod
    def of(cls, blocks: Sequence[Block]) -> "Blocks":
        parts = [part for block in blocks for part in block]
        sizes = np.array([len(part) for part in parts])
        rows, member = np.unique(np.concatenate(parts), return_inverse=True)
        own, n = np.repeat(np.arange(len(parts)) % 2, sizes), len(blocks)
        shape = np.zeros((n, 3)), np.zeros(n), np.zeros((n, 4))  # they are never blended
        orders = sizes.reshape(-1, 2).sum(axis=1)
        return cls(rows, packed(*shape, orders, member.astype(np.int32)), np.flatnonzero(own))

    @property
    def counted(self) -> Integers:
        """Which of the `rows` each term is of."""
        return self.volumes.member[self.own]

    def innovations(
        self,
        model: structs.Model,
        data: structs.Points,
        departure: Floats,
        scale: Floats,
        workers: int | None,
    ) -> Innovations:
        """Of the `rows`, as points with a unit background error, which is `scale` in truth."""
        problem, scaled = Problem(model, data, self.volumes), departure / scale
        whitened, spread = np.empty((2, len(self.volumes.member)))
        threads.run(
            lambda span: problem.innovations(np.arange(*span), scaled, whitened, spread),
            threads.uneven_chunks(operations(np.diff(self.volumes.start))),
            workers,
        )
        scale = np.broadcast_to(scale, len(data))[self.counted]
        return whitened[self.own], np.log(spread[self.own] * scale)


def operations(orders: Integers) -> Floats:
    return orders**3 / 3 + 60.0 * orders**2


def some_blocks(coordinates: Floats, size: int, given: int, most: int) -> list[Block]:
    """Compact blocks in generations that double, so that the early ones tell of long distances.

    If they are more than `most`, the large generations give only some of theirs.
    """
    rng, count = np.random.default_rng(0), len(coordinates)
    order = rng.permutation(count)
    doublings = _FIRST_GENERATION << np.arange(40)
    edges = [0, *doublings[doublings < count].tolist(), count]
    found: list[Block] = [(order[:0], order[: edges[1]])]
    for number, (first, last) in enumerate(pairwise(edges[1:])):
        own = order[first:last]
        order[first:last] = trees.grow(coordinates[own], size, True, own).numbers
        share = (most - len(found)) // (len(edges) - 2 - number)
        starts = np.sort(rng.permutation(np.arange(first, last, size))[:share])
        blocks = [np.arange(start, min(start + size, last)) for start in starts]
        ordered, bounds = coordinates[order[:last]], np.cumsum([0, *map(len, blocks)])
        near = trees.grow(ordered, 8).neighbours(
            bounds, ordered[np.concatenate(blocks)], starts, given
        )
        found += [(order[n[n >= 0]], order[block]) for n, block in zip(near, blocks, strict=True)]
    return found


@dataclass(frozen=True, eq=False)
class Estimate:
    x: Floats
    loss: float  # minus the logarithm of the posterior, but for a constant
    uncertainty: Floats


def maximise(
    innovations: Callable[[Floats], Innovations],
    start: Floats,
    spread: Floats,
    free: Integers,
    steps: int,
) -> Estimate:
    """Fisher's scoring of the `free` parameters, under normal priors about 0 of the given spread.

    The innovations are independent, so the differences that give the gradient give the information
    too. A step costs one likelihood for each parameter, and a few steps suffice.
    """

    def judged(x: Floats) -> tuple[Floats, Innovations, float]:
        whitened, logs = terms = innovations(x)
        held = np.clip(whitened, -_HUBER, _HUBER)
        loss = _CONSISTENCY * logs.sum() + held @ (whitened - held / 2)
        return x, terms, float(loss + np.sum((x / spread) ** 2) / 2)

    x, terms, loss = judged(start)
    uncertainty, units = spread.copy(), np.eye(len(x))[free]
    for _ in range(steps):
        moved = np.array([innovations(x + _DIFFERENCE * unit) for unit in units])
        gradient, information = _score(terms, (moved - np.array(terms)) / _DIFFERENCE)
        gradient += x[free] / spread[free] ** 2
        covariance = np.linalg.inv(information + np.diag(spread[free] ** -2.0))
        step, uncertainty[free] = -covariance @ gradient, np.sqrt(np.diag(covariance))
        step *= _LONGEST_STEP / max(np.abs(step).max(), _LONGEST_STEP)
        trials = (judged(x + share * step @ units) for share in (1, 0.4, 0.1))
        better = next((trial for trial in trials if trial[2] < loss), None)
        if better is None:
            break
        gain, (x, terms, loss) = loss - better[2], better
        if gain < 0.5:  # which is within one standard error
            break
    return Estimate(x, loss, uncertainty)


def _score(terms: Innovations, slopes: Floats) -> tuple[Floats, Floats]:
    """The loss's gradient and Fisher's information, from slopes by parameter, term and datum."""
    whitened, of_whitened, of_logs = terms[0], slopes[:, 0], slopes[:, 1]
    gradient = _CONSISTENCY * of_logs.sum(axis=1) + of_whitened @ np.clip(whitened, -_HUBER, _HUBER)
    of_means = of_whitened + whitened * of_logs
    return gradient, of_means @ of_means.T + 2 * of_logs @ of_logs.T
