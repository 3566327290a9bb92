"""Geometry on the sphere, and a direct solver for Poisson's equation there."""

from pyoi.sphere.poisson import PoissonSolver
from pyoi.sphere.winds import streamfunction_and_potential

__all__ = ["PoissonSolver", "streamfunction_and_potential"]
