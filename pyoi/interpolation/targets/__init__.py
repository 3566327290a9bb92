"""Increments, errors and weights at the targets, which are a grid or any points."""
