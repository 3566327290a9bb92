"""Draws of the analysis's error.

A simulated truth is drawn at the data and the targets together, and is observed with simulated
errors. What its own analysis then misses has the distribution of the real analysis's error
(Journel and Huijbregts 1978). Where a grid is far finer than the errors vary, that is drawn on
every few rows and columns, and interpolated.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from pyoi._core import sparse, trees
from pyoi._core.structs import Points
from pyoi.base import Flags, Floats, Integers
from pyoi.covariance.encoding import Encoding, keep_valid
from pyoi.covariance.horizontal.gaussian import Gaussian
from pyoi.covariance.kernel_model import AMPLITUDES, KernelModel
from pyoi.data.sites import Sites
from pyoi.interpolation.equations import Equations, canonical_order, in_unit_errors
from pyoi.interpolation.system import System
from pyoi.interpolation.targets import evaluation, thinning

_MOST_DENSE = 4500  # points that are drawn by one Cholesky factor
# Independent noise, as a share of the variance, keeps a smooth field's blocks positive definite.
# A Gaussian needs more, since it would carry any flaw in the earlier draws far beyond them.
_JITTER_DENSE, _JITTER, _JITTER_GAUSSIAN = 1e-7, 2e-6, 5e-5
_FIRST_GENERATION, _BLOCK, _BLOCKS_A_CALL = 64, 12, 4096
_NEIGHBOURS = 36, 100  # of a lone point, without and with further axes
# The nearest may all lie in one cluster or on one track, so some come from sparser samples too.
_SPARSER, _FARTHER = (6, 36), 28
_EARLY = 512


def analysis_errors(
    system: System, sites: Sites, targets: Sites, count: int, rng: np.random.Generator
) -> Floats:
    """Of shape (count, *targets.shape). `sites` are all those of the system."""
    errors, targets = system.encoding.errors, system.encoding.conform(targets)
    nodes = thinning.nodes_of(errors, targets)
    coarse = thinning.at_nodes(targets, nodes)
    rows, valid, _ = keep_valid(errors, coarse.take())
    data = sites.take(system.rows)
    labels: dict[str, Any] = {} if errors.coupled else {"variable": None}
    truth = _drawn_at(
        errors,
        data.with_columns(**labels).joined(valid.with_columns(**labels)),
        count,
        rng,
        data.size,
    )
    observed, found = observation_errors(system, count, rng), np.full((count, coarse.size), np.nan)
    observed[:, system.rows] += truth[:, : data.size]
    found[:, rows] = truth[:, data.size :]
    found = found.reshape(count, *coarse.shape)
    for first in range(0, count, step := system.solver.most_sets):
        solved = evaluation.Evaluation.of(system, system.solve(observed[first : first + step]))
        found[first : first + step] -= evaluation.increments(solved, coarse)
    for axis, own in reversed(nodes.items()):
        found = thinning.interpolated(found, 1 + axis, own, targets.shape[axis])
    return found


def observation_errors(system: System, count: int, rng: np.random.Generator) -> Floats:
    """Draws of them, as [draw][site]."""
    equations, out = system.equations, np.zeros((count, system.count))
    values = rng.standard_normal((len(equations), count))
    if equations.model.settings.get("shared_vertical") is None:
        values *= np.sqrt(equations.data["noise"])[:, None]
    else:
        data = equations.data
        alone = {n: v for n, v in data.values.items() if n != "anomalies"} | dict.fromkeys(
            AMPLITUDES, 0.0
        )
        alone["noise"] = data["noise"] + _JITTER_DENSE
        model = equations.model.replace(localization=0)
        _simulate(
            replace(equations, model=model, data=Points(len(data), alone)),
            values,
            np.ones(len(data), bool),
        )
    out[:, system.rows] = values.T * system.scale
    return out


def _drawn_at(
    errors: KernelModel, sites: Sites, count: int, rng: np.random.Generator, first: int
) -> Floats:
    """The background's error, as [draw][site]. The `first` so many sites are the data."""
    sites = replace(sites, labels={n: own for n, own in sites.labels.items() if n in sites.columns})
    terms, dense = errors.site_terms(sites), sites.size <= _MOST_DENSE
    encoding = Encoding(errors, sites, terms, exact=dense)
    model, points, scale = in_unit_errors(
        encoding, sites.with_columns(error=np.zeros(())), terms, ()
    )
    order = canonical_order(points)
    gaussian = isinstance(getattr(errors.correlation, "correlation", errors.correlation), Gaussian)
    jitter = _JITTER_GAUSSIAN if gaussian else _JITTER
    points = points.take(order).replace(noise=_JITTER_DENSE if dense else jitter)
    values = rng.standard_normal((sites.size, count))
    _simulate(Equations(encoding, model, points), values, order < first)
    return np.asarray((values[np.argsort(order)] * np.reshape(scale, (-1, 1))).T)


def _simulate(equations: Equations, values: Floats, first: Flags) -> None:
    """Turns normal numbers, as [point][draw], into draws with the equations' covariance."""
    count = len(equations)
    if not values.size:
        return
    whole = np.array([0, count]), np.arange(count, dtype=np.int32), np.array([count], np.int32)
    for start, member, own in [whole] if count <= _MOST_DENSE else _blocks(equations, first):
        sparse.simulate_blocks(equations.model, equations.data, start, member, own, values)


def _blocks(equations: Equations, first: Flags) -> Iterator[tuple[Integers, Integers, Integers]]:
    """Generations that double in size: those of the `first` points, and then those of the rest.

    With the data first, each target is drawn given the data that its analysis leans on most.
    """
    coordinates, rng = equations.coordinates(), np.random.default_rng(0)
    deep = equations.further_axes or equations.encoding.errors.coupled
    order = np.concatenate([rng.permutation(np.flatnonzero(own)) for own in (first, ~first)])
    doublings, split = _FIRST_GENERATION << np.arange(32), int(first.sum())
    edges = np.unique([0, *doublings[doublings < split], split, *(split + doublings), len(order)])
    for low, high in pairwise(edges[edges <= len(order)].tolist()):
        # Points that lie far apart among earlier ones cannot share their neighbours.
        size = int(np.clip(2 * _BLOCK * (high - low) // high, 1, _BLOCK))
        order[low:high] = trees.grow(
            coordinates[order[low:high]], size, True, order[low:high]
        ).numbers
        ordered = coordinates[order[:high]]
        # The first draws set the large scales of all the later ones, and are few enough to indulge.
        more = 4 if high <= _EARLY or 0 < high - split <= _EARLY else 1
        sparser = [_sparser(split, high, by) for by in _SPARSER]
        forest = [trees.grow(ordered[rows], 8, numbers=rows) for rows in sparser if len(rows)]
        tree = trees.grow(ordered, 8)
        for begin in range(low, high, size * _BLOCKS_A_CALL):
            end = min(begin + size * _BLOCKS_A_CALL, high)
            start = np.append(np.arange(begin, end, size), end)
            found = [
                tree.neighbours(
                    start, ordered, start[:-1], more * _NEIGHBOURS[bool(deep)] + 2 * size
                )
            ]
            found += [own.neighbours(start, ordered, start[:-1], more * _FARTHER) for own in forest]
            near = np.sort(np.hstack(found))
            near[:, 1:][np.diff(near) == 0] = -1
            own = start[:-1, None] + np.arange(size)
            members = np.hstack([near, np.where(own < end, own, -1)])
            held = members >= 0
            bounds = np.append(0, np.cumsum(held.sum(axis=1)))
            yield bounds, order[members[held]].astype(np.int32), np.diff(start).astype(np.int32)


def _sparser(data: int, count: int, by: int) -> Integers:
    """The earliest of the data and of the targets, which are a random sample of each."""
    return np.append(
        np.arange(min(data, count) // by), data + np.arange(max(count - data, 0) // by)
    )
