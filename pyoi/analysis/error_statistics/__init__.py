"""The error statistics of a run: the defaults, and their scaling to the data."""
