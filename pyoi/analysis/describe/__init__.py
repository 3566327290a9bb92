"""What pyoi understands of a file, in words, for `pyoi inspect`."""
