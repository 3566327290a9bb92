"""Geometry on the sphere, and a direct solver for Poisson's equation there."""

from pyoi.sphere._poisson import PoissonSolver
from pyoi.sphere._winds import streamfunction_and_potential

__all__ = ["PoissonSolver", "streamfunction_and_potential"]
