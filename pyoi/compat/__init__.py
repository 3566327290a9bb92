"""Drop-in replacements for other libraries, under their own names and arguments."""
