"""Sums of covariances over all the data, for matrix products and for increments."""
