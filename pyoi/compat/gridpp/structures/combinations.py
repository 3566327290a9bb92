"""The structure functions that are made from others."""

from pyoi.compat.gridpp.places import check_kind
from pyoi.compat.gridpp.structures.base import StructureFunction
from pyoi.compat.gridpp.structures.factors import checked_distance


class MultipleStructure(StructureFunction):
    """The factor in distance of one structure, in elevation of another, and in land of a third.

    Parameters
    ----------
    structure_h, structure_v, structure_w : StructureFunction
        Those that give the factors in distance, in elevation and in land area fraction.

    Examples
    --------
    >>> import pyoi.compat.gridpp as gridpp
    >>> low, high = gridpp.Point(60, 10, elev=0), gridpp.Point(60, 10, elev=200)
    >>> barnes, soar = gridpp.BarnesStructure(100_000), gridpp.SoarStructure(100_000, 200)
    >>> round(gridpp.MultipleStructure(barnes, soar, barnes).corr(low, high), 4)
    0.7358
    """

    def __init__(
        self,
        structure_h: StructureFunction,
        structure_v: StructureFunction,
        structure_w: StructureFunction,
    ) -> None:
        parts = structure_h, structure_v, structure_w
        for name, part in zip("hvw", parts, strict=True):
            check_kind(part, f"structure_{name}", StructureFunction)
        self.correlation_factors = tuple(
            part.correlation_factors[i] for i, part in enumerate(parts)
        )
        self.cut_off = structure_h.cut_off


class CrossValidation(StructureFunction):
    """Another structure, with each target blind to the observations within `dist` metres.

    Parameters
    ----------
    structure : StructureFunction
        The correlation to use otherwise.
    dist : float
        A target ignores the observations up to this distance, in metres.

    Examples
    --------
    >>> import pyoi.compat.gridpp as gridpp
    >>> blind = gridpp.CrossValidation(gridpp.BarnesStructure(100_000), dist=1000)
    >>> here = gridpp.Point(60, 10)
    >>> blind.corr(here, here), blind.corr_background(here, here)
    (1.0, 0.0)
    """

    def __init__(self, structure: StructureFunction, dist: float) -> None:
        check_kind(structure, "structure", StructureFunction)
        self.correlation_factors, self.cut_off = structure.correlation_factors, structure.cut_off
        self.excluded_within = max(structure.excluded_within, checked_distance(dist, "dist"))
