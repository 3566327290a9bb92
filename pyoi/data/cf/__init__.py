"""The CF conventions: a dataset's coordinates, fields and forecasts."""
