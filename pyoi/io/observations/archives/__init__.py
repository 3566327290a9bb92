"""Public archives of observations, each a description of its layout. `catalogue` lists them."""
