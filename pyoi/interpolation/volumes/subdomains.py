"""Regions of a problem: some of its volumes, and as their halo the data that those hold.

Volumes and data keep their order, so a region's sums are the whole problem's, bit for bit.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from pyoi._core import structs
from pyoi._core.problem import Problem
from pyoi.base import Floats, Integers
from pyoi.covariance.encoding import places
from pyoi.data.sites import Sites
from pyoi.interpolation.distributed import cluster
from pyoi.interpolation.volumes.packing import packed

_MOST_MEMBERS = 2**20  # of a region's volumes: some tens of megabytes to send and fetch
_MARGIN_KM = 1e-3  # so that rounding loses no volume


@dataclass(frozen=True, eq=False)
class Region:
    """What is sent. The model is the same for all regions, and goes once."""

    data: structs.Points
    volumes: structs.Volumes

    def problem(self, model: structs.Model) -> Problem:
        return Problem(model, self.data, self.volumes)


def cut(problem: Problem, chosen: Integers) -> tuple[Region, Integers, Integers]:
    """The region of the chosen volumes, with its data's and its members' numbers in the whole."""
    whole = problem.volumes
    count = whole.start[chosen + 1] - whole.start[chosen]
    members = np.arange(count.sum()) + (whole.start[chosen + 1] - np.cumsum(count)).repeat(count)
    halo, member = np.unique(whole.member[members], return_inverse=True)
    shape = whole.centre[chosen], whole.radius[chosen], whole.slab[chosen]
    volumes = packed(*shape, count, member.astype(np.int32), summed=whole.summed)
    return Region(problem.data.take(halo), volumes), halo, members


def around(problem: Problem, pieces: Iterable[Sites]) -> tuple[Region, Integers, Integers]:
    """The same for the volumes that some targets need."""
    return cut(problem, reaching(problem.volumes, pieces))


def reaching(volumes: structs.Volumes, pieces: Iterable[Sites]) -> Integers:
    """The volumes that may weigh in at any of the targets, and at least one."""
    boxes = np.array([_box(piece) for piece in pieces])

    def reach(among: Any, low: Floats, high: Floats) -> Any:
        centre = volumes.centre[among]
        gap = np.maximum(np.maximum(low - centre, centre - high), 0)
        return np.linalg.norm(gap, axis=1) < volumes.radius[among] + _MARGIN_KM

    near = np.flatnonzero(reach(slice(None), boxes[:, 0].min(0), boxes[:, 1].max(0)))
    found = np.zeros(len(near), bool)
    for low, high in boxes:
        found |= reach(near, low, high)
    return near[found] if found.any() else np.zeros(1, np.intp)


def _box(sites: Sites) -> Floats:
    position = {name: np.nan_to_num(sites.columns[name]) for name in sites.position}
    shape = np.broadcast_shapes(*(column.shape for column in position.values()))
    at = places(replace(sites, shape=shape, columns=position))
    return np.array([[end(at.get(name, 0.0)) for name in "xyz"] for end in (np.min, np.max)])


def run_kernel(
    client: Any,
    problem: Problem,
    name: str,
    volumes: Integers,
    costs: Floats,
    inputs: tuple[Any, ...],
    outputs: tuple[Any, ...],
) -> None:
    """A method of the problem on the cluster. Arrays go in by datum, and come out by member."""
    spans = cluster.runs(costs, client, len(problem.volumes.member) // _MOST_MEMBERS)
    types, sent = [output.dtype for output in outputs], {}

    def tasks() -> Iterator[Any]:
        for number, span in enumerate(spans):
            region, halo, sent[number] = cut(problem, volumes[span])
            own = [given[halo] if np.ndim(given) else given for given in inputs]
            yield partial(_on_region, name, region, own, types)

    for number, (found, added) in cluster.run(client, tasks(), len(spans), problem.model):
        members, own = sent.pop(number), volumes[spans[number]]
        for output, values in zip(outputs, found, strict=True):
            output[members] = values
        problem.added[own] = np.maximum(problem.added[own], added)


def _on_region(
    name: str, region: Region, inputs: list[Any], types: list[Any], model: structs.Model
) -> tuple[list[Any], Floats]:
    problem = region.problem(model)
    outputs = [np.zeros(len(region.volumes.member), kind) for kind in types]
    getattr(problem, name)(np.arange(len(region.volumes), dtype=np.int64), *inputs, *outputs)
    return outputs, problem.added
