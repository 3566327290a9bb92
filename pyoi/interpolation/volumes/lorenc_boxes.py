"""Lorenc's volumes: boxes of equal size in bands of latitude, in three slabs where data abound."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pyoi._core import selection, structs, threads
from pyoi.base import Flags, Floats, Integers
from pyoi.constants import RADIUS_KM
from pyoi.interpolation.volumes.packing import listed, packed, trapezoids
from pyoi.sphere.geometry import locate


@dataclass(frozen=True)
class _Boxes:
    first: Integers  # of each band, and one past the last
    centre: Floats
    neighbour_start: Integers
    neighbour: Integers

    def holding(self, data: structs.Points) -> Integers:
        bands = len(self.first) - 2
        lat = np.arctan2(data["z"], np.hypot(data["x"], data["y"]))
        band = np.rint((lat / np.pi + 0.5) * bands).astype(np.intp)
        count = np.diff(self.first)[band]
        turns = np.arctan2(data["y"], data["x"]) / (2 * np.pi)
        return self.first[band] + np.rint(turns * count).astype(np.intp) % count


@lru_cache(4)
def _boxes(bands: int) -> _Boxes:
    """The first and last bands are caps over the poles."""
    lat = np.linspace(-90, 90, bands + 1)
    count = np.maximum(np.rint(2 * bands * np.cos(np.radians(lat))), 1).astype(np.intp)
    first = np.concatenate([[0], np.cumsum(count)])
    band = np.repeat(np.arange(bands + 1), count)
    turns = (np.arange(first[-1]) - first[band]) / count[band]
    pairs = []
    for step in (-1, 0, 1):
        other = np.clip(band + step, 0, bands)[:, None]
        # Boxes are neighbours if their spans of longitude touch.
        number = np.rint(turns[:, None] * count[other]).astype(np.intp) + np.arange(-4, 5)
        gap = np.abs(number / count[other] - turns[:, None])
        touch = gap <= 0.5 / count[other] + 0.5 / count[band, None] + 1e-9
        boxes = first[other] + number % count[other]
        pairs.append(np.nonzero(touch)[0] * first[-1] + boxes[touch])
    own, neighbour = np.divmod(np.unique(np.concatenate(pairs)), first[-1])
    start = np.searchsorted(own, np.arange(first[-1] + 1)).astype(np.int64)
    return _Boxes(first, locate(lat[band], 360 * turns)[:3].T, start, neighbour.astype(np.int32))


def box_volumes(
    data: structs.Points, degrees: float, size: int, workers: int | None
) -> structs.Volumes:
    bands = round(180 / degrees)
    boxes = _boxes(bands)
    home = boxes.holding(data)
    held = np.bincount(home, minlength=len(boxes.centre))
    nearby = np.add.reduceat(held[boxes.neighbour], boxes.neighbour_start[:-1])
    edges = np.unique(_thirds(data["height"]))
    box, low, high = _slabs(nearby > size, edges)
    slab = trapezoids(low, high, edges[0], edges[-1])

    # A slab takes the data that it weighs, so that neighbouring slabs share some.
    cells = np.column_stack([boxes.centre[box], slab[:, [0, 3]], np.zeros((len(box), 2))])
    kind = np.unique(4 * np.round(data["height"] * 10) + data["component"], return_inverse=True)[1]
    lists = (
        np.concatenate([[0], np.cumsum(held)]).astype(np.int64),
        np.argsort(home, kind="stable").astype(np.int32),
        boxes.neighbour_start,
        boxes.neighbour,
        kind.astype(np.int32),
    )

    def select(span: tuple[int, int]) -> tuple[Integers, Integers]:
        part = slice(*span)
        count, member = selection.select_boxes(data, *lists, cells[part], box[part], size)
        return count, listed(count, member)

    found = threads.run(select, threads.even_chunks(len(box), 2000 * size), workers)
    count, member = map(np.concatenate, zip(*found, strict=True))
    radius = np.full(len(box), np.pi / bands * RADIUS_KM)
    return packed(boxes.centre[box], radius, slab, count, member)


def _thirds(height: Floats) -> Floats:
    """Edges that part the levels, not the data, so that the surface does not fill a slab."""
    levels = np.unique(np.round(height, 1))
    inner = np.quantile(levels, [1 / 3, 2 / 3]) if len(levels) > 3 else np.empty(0)
    return np.array([height.min(), *inner, height.max()])


def _slabs(crowded: Flags, edges: Floats) -> tuple[Integers, Floats, Floats]:
    ways = np.where(crowded, max(len(edges) - 1, 1), 1)
    box = np.repeat(np.arange(len(ways), dtype=np.int32), ways)
    number = np.arange(len(box)) - (np.cumsum(ways) - ways)[box]
    return box, edges[number], edges[np.where(ways[box] > 1, number + 1, -1)]
