"""The parts of the sparse solver: its factor, its iteration, its check and its errors."""
