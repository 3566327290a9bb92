"""Readers of gridded fields: backgrounds, target grids and stored analyses."""
