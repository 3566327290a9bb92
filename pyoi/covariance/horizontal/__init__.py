"""Horizontal correlations: the families, their spectra and their validity."""
