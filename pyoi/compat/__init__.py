"""Stand-ins for other libraries, under their own names and arguments."""
