"""Pictures: functions that take a result and return a matplotlib figure."""

from pyoi.plot.correlations import correlation_by_latitude
from pyoi.plot.maps import analysis_map
from pyoi.plot.networks import network_map

__all__ = ["analysis_map", "correlation_by_latitude", "network_map"]
