"""Network design: the error to be expected from a set of stations."""
