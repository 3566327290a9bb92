"""The blocks in which a fit takes the likelihood.

Soundings are cut into sets of a few levels, drawn anew for each block. Whole ones would fill a
volume with a handful of stations, and the fit would serve their fine vertical structure at the
cost of the correlations between stations, on which an analysis lives.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.spatial import KDTree

from pyoi.base import Floats, Integers
from pyoi.interpolation.likelihood import Blocks, operations
from pyoi.studies.fitting.binned_correlations import compact_groups

_DEEPEST, _USUAL_DEPTH = 96, 9  # data at one place: in all, and in a volume
_LEAST_BLOCK, _LEAST_PLACES = 32, 8
_GIVEN = 2  # data that a block is given, for each of its own
_BUDGET = 1e9  # operations for one likelihood; blocks beyond it are left out at random


def blocks_of(places: Floats, case: Integers, height: Floats) -> Blocks:
    """No volume mixes cases.

    `height` is ln p, or like it. The draws are seeded, so a fit repeats.
    """
    rng = np.random.default_rng(0)
    order = np.argsort(case, kind="stable")
    cases = np.split(order, np.flatnonzero(np.diff(case[order])) + 1)
    level = np.unique(np.round(np.nan_to_num(height), 2), return_inverse=True)[1]
    found = [block for rows in cases for block in _blocks(places, level, rows, rng)]
    found = [found[i] for i in rng.permutation(len(found))]
    orders = np.array([len(given) + len(own) for given, own in found])
    return Blocks.of(found[: max(1, int(np.sum(np.cumsum(operations(orders)) <= _BUDGET)))])


def _blocks(
    places: Floats, level: Integers, rows: Integers, rng: np.random.Generator
) -> Iterator[tuple[Integers, Integers]]:
    """The rows that each block is given, and its own.

    Places are dealt at random into tiers, each four times as dense as the last. The sparse tiers
    tell of long distances, which a volume in a dense network would never span.
    """
    at, depth, rows_at = _columns(places, rows, rng)
    sets, levels = max(1, round(depth @ depth / depth.sum() / _USUAL_DEPTH)), level[rows].max() + 1
    size = max(_LEAST_PLACES, round(_LEAST_BLOCK * sets / depth.mean()))
    most_given = _GIVEN * size * depth.mean()
    edges = [len(at)]
    while edges[0] > (1 + _GIVEN) * size:
        edges.insert(0, max(edges[0] // 4, (1 + _GIVEN) * size))
    done = np.zeros(len(at), bool)
    for first, last in zip([0, *edges], edges, strict=False):
        blocks = compact_groups(at, np.arange(first, last), size if first else last)
        centres = [at[block].mean(axis=0) for block in blocks]
        nearest = KDTree(at[:last]).query(centres, np.arange(min(last, 6 * _GIVEN * size)) + 1)[1]
        for block, near in zip(blocks, nearest, strict=True):
            near = near[done[near]]
            near = near[np.cumsum(depth[near]) - depth[near] < most_given]
            done[block] = True
            given, own = rows_at(near), rows_at(block)
            if sets == 1:
                yield given, own
            else:
                yield from _by_levels(given, own, level, rng.permutation(levels) % sets)


def _by_levels(
    given: Integers, own: Integers, level: Integers, set_of: Integers
) -> Iterator[tuple[Integers, Integers]]:
    for one in np.unique(set_of[level[own]]):
        yield given[set_of[level[given]] == one], own[set_of[level[own]] == one]


def _columns(
    places: Floats, rows: Integers, rng: np.random.Generator
) -> tuple[Floats, Integers, Callable[[Integers], Integers]]:
    """The distinct places in a random order, their numbers of data, and the rows at some."""
    rows = rng.permutation(rows)
    rows = rows[np.lexsort(places[rows].T)]
    first = np.flatnonzero(np.append(True, np.diff(places[rows], axis=0).any(axis=1)))
    dealt = rng.permutation(len(first))
    first, depth = first[dealt], np.minimum(np.diff(first, append=len(rows)), _DEEPEST)[dealt]

    def rows_at(chosen: Integers) -> Integers:
        counts = depth[chosen]
        offsets = np.repeat(first[chosen] + counts - np.cumsum(counts), counts)
        return rows[offsets + np.arange(len(offsets))]

    return places[rows[first]], depth, rows_at
