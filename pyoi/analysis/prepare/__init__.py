"""From reports to departures: the observation operator, levels and super-observations."""
