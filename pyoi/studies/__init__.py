"""Simulation and experiments built on the analysis."""

from pyoi.studies.network.design import ExpectedError, Network
from pyoi.studies.network.lattice import coincident_error, lattice_error

__all__ = ["ExpectedError", "Network", "coincident_error", "lattice_error"]
