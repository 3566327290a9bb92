"""The table of observations, grids and units. Importing it loads no submodule."""
