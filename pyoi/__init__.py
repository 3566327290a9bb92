"""Optimum interpolation of scattered observations."""

from pyoi._base import AnalysisWarning, InputError

__all__ = ["AnalysisWarning", "InputError"]
