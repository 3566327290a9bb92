"""Factorisations of one matrix or a stack."""

from pyoi.linalg._cholesky import Cholesky
from pyoi.linalg._pentadiagonal import PentadiagonalLU

__all__ = ["Cholesky", "PentadiagonalLU"]
