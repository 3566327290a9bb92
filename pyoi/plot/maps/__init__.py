"""Maps of analyses, observations and networks."""
