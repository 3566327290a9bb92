"""A stand-in for gridpp's optimal interpolation: ``import pyoi.compat.gridpp as gridpp``."""

from typing import NoReturn

from pyoi.compat.gridpp._analysis import optimal_interpolation, optimal_interpolation_full
from pyoi.compat.gridpp._places import Cartesian, Geodetic, Grid, Point, Points
from pyoi.compat.gridpp._regridding import bilinear, nearest
from pyoi.compat.gridpp._structures import (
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
from pyoi.compat.gridpp._threads import get_omp_threads, initialize_omp, set_omp_threads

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
        f"pyoi's stand-in for gridpp has no {name!r}; use gridpp itself for that. "
        f"The stand-in covers {', '.join(__all__)}"
    )
