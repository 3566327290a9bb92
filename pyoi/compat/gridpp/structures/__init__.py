"""Structure functions: a correlation is a product of factors in distance, elevation and land."""
