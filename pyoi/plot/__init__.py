"""Pictures: functions that take a result and return a matplotlib figure, and a page of them."""

from pyoi.plot.correlations import correlation_by_latitude
from pyoi.plot.coverage import coverage_map
from pyoi.plot.departures import departure_chart
from pyoi.plot.fits import fit_plot
from pyoi.plot.maps import analysis_map
from pyoi.plot.networks import network_map
from pyoi.plot.report import write_report
from pyoi.plot.timing import timing_chart

__all__ = [
    "analysis_map",
    "correlation_by_latitude",
    "coverage_map",
    "departure_chart",
    "fit_plot",
    "network_map",
    "timing_chart",
    "write_report",
]
