"""Horizontal grids, and fields on them."""
