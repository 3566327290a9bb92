"""A drop-in replacement for gridpp's interpolation: ``import pyoi.compat.gridpp as gridpp``."""

from typing import NoReturn

from pyoi.compat.gridpp.analysis import optimal_interpolation, optimal_interpolation_full
from pyoi.compat.gridpp.coordinates import Cartesian, Geodetic, convert_coordinates
from pyoi.compat.gridpp.ensemble import optimal_interpolation_ensi
from pyoi.compat.gridpp.grid import Grid
from pyoi.compat.gridpp.neighbourhoods import Count, Max, Mean, Min, Sum, neighbourhood
from pyoi.compat.gridpp.point import Point
from pyoi.compat.gridpp.points import Points
from pyoi.compat.gridpp.regridding import Bilinear, Nearest, bilinear, nearest, simple_gradient
from pyoi.compat.gridpp.structures.base import StructureFunction
from pyoi.compat.gridpp.structures.combinations import CrossValidation, MultipleStructure
from pyoi.compat.gridpp.structures.families import (
    BarnesStructure,
    CressmanStructure,
    LinearStructure,
    PowerlawStructure,
    SoarStructure,
    ToarStructure,
)
from pyoi.compat.gridpp.threads import get_omp_threads, initialize_omp, set_omp_threads

#: The release of gridpp that this stands in for, since scripts test it for features.
__version__ = "0.8.0"

__all__ = [
    "BarnesStructure",
    "Bilinear",
    "Cartesian",
    "Count",
    "CressmanStructure",
    "CrossValidation",
    "Geodetic",
    "Grid",
    "LinearStructure",
    "Max",
    "Mean",
    "Min",
    "MultipleStructure",
    "Nearest",
    "Point",
    "Points",
    "PowerlawStructure",
    "SoarStructure",
    "StructureFunction",
    "Sum",
    "ToarStructure",
    "bilinear",
    "convert_coordinates",
    "get_omp_threads",
    "initialize_omp",
    "nearest",
    "neighbourhood",
    "optimal_interpolation",
    "optimal_interpolation_ensi",
    "optimal_interpolation_full",
    "set_omp_threads",
    "simple_gradient",
]


def __getattr__(name: str) -> NoReturn:
    raise AttributeError(
        f"pyoi's replacement for gridpp has no {name!r}; use gridpp itself for that. "
        f"The replacement covers {', '.join(__all__)}"
    )
