"""Lorenc's overlapping volumes, each of which is solved on its own."""
