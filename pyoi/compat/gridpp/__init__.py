"""A drop-in replacement for gridpp's interpolation: ``import pyoi.compat.gridpp as gridpp``."""

from typing import NoReturn

from pyoi.compat.gridpp.analysis import optimal_interpolation, optimal_interpolation_full
from pyoi.compat.gridpp.places import Cartesian, Geodetic, Grid, Point, Points
from pyoi.compat.gridpp.regridding import bilinear, nearest
from pyoi.compat.gridpp.structures import (
    BarnesStructure,
    CressmanStructure,
    CrossValidation,
    LinearStructure,
    MultipleStructure,
    PowerlawStructure,
    SoarStructure,
    StructureFunction,
    ToarStructure,
)
from pyoi.compat.gridpp.threads import get_omp_threads, initialize_omp, set_omp_threads

__all__ = [
    "BarnesStructure",
    "Cartesian",
    "CressmanStructure",
    "CrossValidation",
    "Geodetic",
    "Grid",
    "LinearStructure",
    "MultipleStructure",
    "Point",
    "Points",
    "PowerlawStructure",
    "SoarStructure",
    "StructureFunction",
    "ToarStructure",
    "bilinear",
    "get_omp_threads",
    "initialize_omp",
    "nearest",
    "optimal_interpolation",
    "optimal_interpolation_full",
    "set_omp_threads",
]


def __getattr__(name: str) -> NoReturn:
    raise AttributeError(
        f"pyoi's replacement for gridpp has no {name!r}; use gridpp itself for that. "
        f"The replacement covers {', '.join(__all__)}"
    )
