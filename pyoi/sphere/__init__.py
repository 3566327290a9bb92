"""Geometry on the sphere."""

__all__: list[str] = []
