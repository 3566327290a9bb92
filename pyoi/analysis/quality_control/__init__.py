"""Quality control: checks of one datum, of a sounding, and against the other data."""
