"""The scheme, from a table and a grid to a result. The public names are exported by `pyoi`."""
