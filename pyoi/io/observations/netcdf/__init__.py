"""Observations from NetCDF: the sampling geometries of CF, and the layouts of MADIS and IODA."""
