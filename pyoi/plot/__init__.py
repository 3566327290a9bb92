"""Pictures: functions that take a result and return a matplotlib figure."""

from pyoi.plot.maps import analysis_map

__all__ = ["analysis_map"]
