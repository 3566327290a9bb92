"""Simulation and experiments built on the analysis."""
