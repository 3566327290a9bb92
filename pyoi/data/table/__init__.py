"""The table of observations: from a user's columns to one datum a row."""
