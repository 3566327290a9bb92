"""Runs the kernel of csrc/gridpp/gridpp.h, for one field or for an ensemble."""

import operator
from typing import NamedTuple

import numpy as np

from pyoi._core import threads
from pyoi._core.gridpp import Analysis
from pyoi.base import Floats, InputError
from pyoi.compat.gridpp.arrays import Singles, finite_or_nan
from pyoi.compat.gridpp.grid import Grid
from pyoi.compat.gridpp.places import Places, check_kind, check_same_type
from pyoi.compat.gridpp.points import Points
from pyoi.compat.gridpp.structures.base import StructureFunction
from pyoi.compat.gridpp.structures.factors import FLAT
from pyoi.compat.gridpp.threads import get_omp_threads

CHUNK = 4096  # targets in one call of the kernel; a multiple of its tile
ENSEMBLE_CHUNK = 1024


class Observations(NamedTuple):
    points: Points
    departures: Floats
    ratios: Floats  # for an ensemble, the error variances themselves
    anomalies: Floats | None = None  # of an ensemble, [observation][member]


def check_arguments(
    targets: Places, points: Points, structure: StructureFunction, max_points: int
) -> None:
    check_kind(targets, "bgrid", Grid, Points)
    check_kind(points, "points", Points)
    check_kind(structure, "structure", StructureFunction)
    check_same_type(targets, points)
    if not hasattr(max_points, "__index__") or max_points < 0:
        raise InputError(f"max_points is {max_points!r}; give a whole number, or 0 for no limit")


def analyse(
    places: Places,
    field: Singles,
    share: Singles | None,
    observations: Observations,
    structure: StructureFunction,
    max_points: int,
    allow_extrapolation: bool,
) -> int:
    """Adds the increments to `field`, and sets the `share` of the variance that is left.

    Returns how many targets had a singular matrix.
    """
    targets, count = _targets(places), observations.points.size()
    if observations.anomalies is None and not (known := np.isfinite(field).ravel()).all():
        targets = targets[known]
    if not count or not len(targets):
        return 0
    scales, data = _squared_reach(structure.scales_at(places), -1), _data(observations, structure)
    shapes = _shapes(structure, data)
    analysis = Analysis(
        shapes,
        _stretch(shapes, scales),
        structure.excluded_within**2 if structure.excluded_within >= 0 else -1,
        data,
        scales,
        any(factor.grid for factor in structure.correlation_factors),
        min(operator.index(max_points) or count, count),
        not allow_extrapolation,
        field.reshape(-1),
        share,
        observations.anomalies,
    )
    size = CHUNK if observations.anomalies is None else ENSEMBLE_CHUNK
    analysis.arrange(targets, size)
    chunks = [targets[first : first + size] for first in range(0, len(targets), size)]
    return sum(threads.run(analysis.run, chunks, get_omp_threads()))


def _coordinates(places: Places) -> list[Singles]:
    return [
        *places.xyz,
        *(finite_or_nan(x).ravel() for x in (places.elevations, places.land_fractions)),
    ]


def _targets(places: Places) -> Singles:
    """A row of oi_target for each."""
    index = np.arange(places.latitudes.size, dtype=np.uint32).view(np.float32)
    return np.stack([*_coordinates(places), index], axis=1)


def _data(observations: Observations, structure: StructureFunction) -> Floats:
    """A row of oi_datum for each."""
    points, departures, ratios, _ = observations
    scales = np.broadcast_to(_squared_reach(structure.scales_at(points), np.inf), (len(ratios), 4))
    return np.stack([*_coordinates(points), *scales.T, ratios, departures], axis=1).copy()


def _squared_reach(scales: Floats, missing: float) -> Floats:
    """Rows of oi_scales. Without a reach a target finds nothing, but a datum is not cut off."""
    reach = scales[:, 3]
    scales[:, 3] = np.where(np.isnan(reach), missing, np.where(reach < 0, -1, reach * reach))
    return scales


def _shapes(structure: StructureFunction, data: Floats) -> list[int]:
    """The factors' shapes, and FLAT for those that are always 1, which the kernel then skips."""
    horizontal, *others = structure.correlation_factors
    return [horizontal.shape] + [
        factor.shape if factor.rate(factor.scale).any() and np.isfinite(values).any() else FLAT
        for factor, values in zip(others, data.T[3:5], strict=True)
    ]


def _stretch(shapes: list[int], scales: Floats) -> list[float]:
    """For each coordinate, about how fast it makes the correlation fall."""
    rates = np.abs(scales[:, :3]).mean(axis=0)
    h, v, w = (rate * (shape != FLAT) for shape, rate in zip(shapes, rates, strict=True))
    return [h, h, h, v, w]
