"""Pictures: functions that take a result and return a matplotlib figure, and a page of them."""

from pyoi.plot.charts.correlations import correlation_by_latitude
from pyoi.plot.charts.departures import departure_chart
from pyoi.plot.charts.fits import fit_plot
from pyoi.plot.charts.section import section
from pyoi.plot.charts.timing import timing_chart
from pyoi.plot.maps.analysis import analysis_map
from pyoi.plot.maps.coverage import coverage_map
from pyoi.plot.maps.networks import network_map
from pyoi.plot.report.page import write_report

__all__ = [
    "analysis_map",
    "correlation_by_latitude",
    "coverage_map",
    "departure_chart",
    "fit_plot",
    "network_map",
    "section",
    "timing_chart",
    "write_report",
]
