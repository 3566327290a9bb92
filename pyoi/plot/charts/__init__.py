"""The pictures that are not maps."""
