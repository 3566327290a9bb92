"""The results of an analysis: its fields on a grid, and its feedback table."""
