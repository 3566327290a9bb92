"""Simulation and experiments built on the analysis."""

from pyoi.studies.lattice import coincident_error, lattice_error
from pyoi.studies.network import ExpectedError, Network

__all__ = ["ExpectedError", "Network", "coincident_error", "lattice_error"]
