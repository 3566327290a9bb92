"""Pictures: functions that take a result and return a matplotlib figure."""

from pyoi.plot.correlations import correlation_by_latitude
from pyoi.plot.fits import fit_plot
from pyoi.plot.maps import analysis_map
from pyoi.plot.networks import network_map

__all__ = ["analysis_map", "correlation_by_latitude", "fit_plot", "network_map"]
