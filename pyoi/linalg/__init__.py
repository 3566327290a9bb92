"""Factorisations of one matrix or a stack."""

from pyoi.linalg.cholesky import Cholesky
from pyoi.linalg.pentadiagonal import PentadiagonalLU

__all__ = ["Cholesky", "PentadiagonalLU"]
