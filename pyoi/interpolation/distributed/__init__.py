"""Sharing the work among the workers of a Dask cluster."""
