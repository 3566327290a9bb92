"""A sparse U, for which U Uᵀ is near M⁻¹: Vecchia's approximation, in blocks.

The data are shuffled and cut into generations that double in size, and each generation into compact
blocks. A block is conditioned on the nearest data that come before it, so early blocks reach far
and late ones resolve the detail (Guinness 2018; Schäfer, Katzfuss and Owhadi 2021).
"""

from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from pyoi._core import sparse, threads, trees
from pyoi._core.sparse import BLOCK
from pyoi._core.structs import Model, Points
from pyoi.base import Flags, Floats, Integers
from pyoi.interpolation.distributed.workers import Workers
from pyoi.interpolation.equations import Equations

_FIRST_GENERATION = 256
_LEAF = 8
_MOST_SHARDS = 64
_FEWEST_BLOCKS = 16  # in a shard


@dataclass(eq=False)
class Shard:
    """Some blocks, with their entries of U. A block's members are earlier data, then its own."""

    start: Integers
    member: Integers
    own: Integers
    entries: NDArray[np.float32] = field(init=False)
    added: Floats = field(init=False)  # what each block's diagonal needed
    made_for: tuple[Flags, float] | None = None  # the dropped members, and the noise added to all


class Factor:
    """It changes in place with the data that are dropped, since only some blocks hold those."""

    def __init__(self, equations: Equations, workers: Workers) -> None:
        self._workers, self._count = workers, len(equations)
        self._coordinates = equations.coordinates()
        self.neighbours = _neighbours_for(equations)
        self._blocks = _shards_of(self._coordinates, self.neighbours, workers.count)
        self._members = [shard.member for shard in self._blocks]
        self._kept = [workers.keep(shard) for shard in self._blocks]
        self._equations = workers.keep((equations.model, equations.data))
        self._dropped: Flags | None = None
        self.added = 0.0  # to every observation's variance

    def drop(self, dropped: Flags) -> None:
        """Factors the data but these. If one block needs larger errors, all the data get them."""
        if self._dropped is not None and np.array_equal(dropped, self._dropped):
            return
        self._dropped, self.added, sent = None, 0.0, self._workers.keep(dropped)
        while True:
            given = self._equations, sent, self.added, self._workers.client is None
            self._shards = self._workers.make(_factored, self._kept, *given)
            if not (more := max(self._workers.map(_most_added, self._shards))):
                break
            self.added = more if more > self.added else 100 * self.added
        self._dropped = dropped.copy()

    def apply(self, x: Floats) -> Floats:
        """U Uᵀ x, for x as [set][datum]."""
        sent = self._workers.keep(np.ascontiguousarray(x))
        return self._summed(self._workers.map(_applied, self._shards, sent))

    def diagonal(self) -> Floats:
        """That of U Uᵀ."""
        return np.asarray(self._summed(self._workers.map(_squares, self._shards))[0])

    def _summed(self, parts: list[Floats]) -> Floats:
        total = np.zeros((len(parts[0]), self._count))
        for member, part in zip(self._members, parts, strict=True):
            for out, values in zip(total, part, strict=True):
                np.add.at(out, member, values)
        return total


def _neighbours_for(equations: Equations) -> int:
    """A datum's share of the factor takes 4 bytes for each, so very many data get fewer."""
    if not equations.further_axes:
        return 96
    return 224 if equations.encoding.errors.coupled and len(equations) < 300_000 else 160


def _factored(
    shard: Shard, equations: tuple[Model, Points], dropped: Flags, added: float, in_place: bool
) -> Shard:
    """On a cluster a task must leave its inputs as they are, and so makes every block anew."""
    if not in_place:
        shard = Shard(shard.start, shard.member, shard.own)
    (model, data), gone = equations, dropped[shard.member]
    which = np.arange(len(shard.own))
    if shard.made_for is None:
        shard.entries = np.empty((len(shard.member), BLOCK), np.float32)
        shard.added = np.zeros(len(shard.own))
    elif shard.made_for[1] == added:
        which = which[np.logical_or.reduceat(gone != shard.made_for[0], shard.start[:-1])]
    if added:
        data = data.replace(noise=data["noise"] + added)
    shard.made_for = None  # in case it is interrupted
    blocks = shard.start, shard.member, shard.own, gone.view(np.uint8)
    sparse.factor_blocks(model, data, *blocks, which, shard.entries, shard.added)
    shard.made_for = gone, added
    return shard


def _most_added(shard: Shard) -> float:
    return float(shard.added.max())


def _applied(shard: Shard, x: Floats) -> Floats:
    return sparse.apply_blocks(shard.start, shard.member, shard.entries, x)


def _squares(shard: Shard) -> Floats:
    return np.einsum("ij,ij->i", shard.entries, shard.entries)[None].astype(np.float64)


def _shards_of(coordinates: Floats, neighbours: int, workers: int | None) -> list[Shard]:
    count = len(coordinates)
    shuffled = np.random.default_rng(0).permutation(count)
    doublings = _FIRST_GENERATION << np.arange(32)
    generations = list(pairwise([0, *doublings[doublings < count].tolist(), count]))[::-1]

    def in_blocks(span: tuple[int, int]) -> Integers:
        own = np.sort(shuffled[slice(*span)])
        return trees.grow(coordinates[own], BLOCK, True, own).numbers

    order = np.concatenate(threads.run(in_blocks, generations, workers)[::-1])
    ordered = coordinates[order]
    choose = partial(_earlier_data, ordered, neighbours)
    earlier = np.concatenate(threads.run(choose, generations, workers)[::-1])
    own = np.append(order, np.full(-count % BLOCK, -1, np.int32)).reshape(-1, BLOCK)
    # In the data's own order, the members at one place come together and share their terms.
    members = np.hstack([np.sort(np.where(earlier < 0, -1, order[earlier])), np.sort(own)])
    step = max(-(-len(members) // _MOST_SHARDS), _FEWEST_BLOCKS)
    return [_shard(members[first : first + step]) for first in range(0, len(members), step)]


def _earlier_data(ordered: Floats, neighbours: int, span: tuple[int, int]) -> Integers:
    start = np.append(np.arange(*span, BLOCK), span[1])
    return trees.grow(ordered[: span[1]], _LEAF).neighbours(start, ordered, start[:-1], neighbours)


def _shard(members: Integers) -> Shard:
    held = members >= 0
    start = np.append(0, np.cumsum(held.sum(axis=1)))
    return Shard(start, members[held], held[:, -BLOCK:].sum(axis=1, dtype=np.int32))
