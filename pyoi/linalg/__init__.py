"""Factorisations of one matrix or a stack."""

from pyoi.linalg.cholesky import Cholesky
from pyoi.linalg.pentadiagonal import PentadiagonalLU, solve_pentadiagonal

__all__ = ["Cholesky", "PentadiagonalLU", "solve_pentadiagonal"]
