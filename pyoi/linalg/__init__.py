"""Factorisations of one matrix or a stack."""

from pyoi.linalg._cholesky import Cholesky

__all__ = ["Cholesky"]
