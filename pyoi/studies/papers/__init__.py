"""The computed figures and tables of the five papers that pyoi follows (docs/papers.md)."""
