"""Simulated cases, whose truth is known."""

from pyoi.studies.simulation.case import Case, simulate

__all__ = ["Case", "simulate"]
