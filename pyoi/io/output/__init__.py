"""Writers of analysis files and feedback tables."""
