"""Correlation families and error models. The public ones are exported by `pyoi`."""
