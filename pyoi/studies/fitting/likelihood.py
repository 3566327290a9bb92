"""The likelihood of departures, from the Cholesky factors of small volumes, and its maximum.

The density of all the data is the product of each block's density given the blocks before it.
After Vecchia (1988), a block is given only the nearest of those data. They come first in its
volume, so the last rows of the volume's factor hold the terms that are wanted.

Soundings are cut into sets of a few levels, drawn anew for each block. Whole ones would fill a
volume with a handful of stations, and the fit would serve their fine vertical structure at the
cost of the correlations between stations, on which an analysis lives.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from pyoi._core import structs, threads
from pyoi._core.problem import Problem
from pyoi.base import Floats, Integers
from pyoi.covariance.background_errors import BackgroundErrors
from pyoi.covariance.encoding import Encoding
from pyoi.covariance.observation_errors import ObservationErrors
from pyoi.data.sites import Sites
from pyoi.interpolation.equations import in_unit_errors
from pyoi.interpolation.volumes.packing import packed
from pyoi.studies.fitting.binned_correlations import compact_groups

#: Each datum's innovation over its standard deviation, and the logarithm of that deviation.
Innovations = tuple[Floats, Floats]

_DEEPEST, _USUAL_DEPTH = 96, 9  # data at one place: in all, and in a volume
_LEAST_BLOCK, _LEAST_PLACES = 32, 8
_GIVEN = 2  # data that a block is given, for each of its own
_BUDGET = 1e9  # operations for one likelihood; blocks beyond it are left out at random
# Huber's loss turns linear here. The second is E[w ψ(w)] for normal w, which keeps it unbiased.
_HUBER, _CONSISTENCY = 3.0, 0.9973
_DIFFERENCE = 1e-4
_LONGEST_STEP = 1.0


@dataclass(frozen=True, eq=False)
class Blocks:
    """Volumes over the data of some `rows`, and the members whose terms count."""

    rows: Integers
    volumes: structs.Volumes
    own: Integers

    @classmethod
    def of(cls, places: Floats, case: Integers, pressure: Floats) -> "Blocks":
        """No volume mixes cases. The draws are seeded, so a fit repeats."""
        rng = np.random.default_rng(0)
        order = np.argsort(case, kind="stable")
        cases = np.split(order, np.flatnonzero(np.diff(case[order])) + 1)
        level = np.unique(np.round(np.nan_to_num(np.log(pressure)), 2), return_inverse=True)[1]
        found = [block for rows in cases for block in _blocks(places, level, rows, rng)]
        found = [found[i] for i in rng.permutation(len(found))]
        orders = np.array([len(given) + len(own) for given, own in found])
        found = found[: max(1, int(np.sum(np.cumsum(_operations(orders)) <= _BUDGET)))]
        parts = [part for block in found for part in block]
        rows, member = np.unique(np.concatenate(parts), return_inverse=True)
        own = np.repeat(np.arange(len(parts)) % 2, [len(part) for part in parts])
        n = len(found)
        shape = np.zeros((n, 3)), np.zeros(n), np.zeros((n, 4))  # they are never blended
        return cls(rows, packed(*shape, orders[:n], member.astype(np.int32)), np.flatnonzero(own))

    def innovations(
        self,
        sites: Sites,
        departure: Floats,
        model: BackgroundErrors,
        rules: Sequence[ObservationErrors],
        workers: int | None,
    ) -> Innovations:
        """The sites and departures are those of `rows`."""
        terms = model.site_terms(sites)
        kernel, data, scale = in_unit_errors(Encoding(model, sites, terms), sites, terms, rules)
        problem, scaled = Problem(kernel, data, self.volumes), departure / scale
        whitened, spread = np.empty((2, len(self.volumes.member)))
        threads.run(
            lambda span: problem.innovations(np.arange(*span), scaled, whitened, spread),
            threads.uneven_chunks(_operations(np.diff(self.volumes.start))),
            workers,
        )
        scale = np.broadcast_to(scale, sites.size)[self.volumes.member[self.own]]
        return whitened[self.own], np.log(spread[self.own] * scale)


def _operations(orders: Integers) -> Floats:
    return orders**3 / 3 + 60.0 * orders**2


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
