"""The `pyoi` command."""
