"""Solves, checks and volumes on plain arrays. The public names are exported by `pyoi`."""
