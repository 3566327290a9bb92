"""Ensembles: their share in the errors, and the analysis of their members."""
