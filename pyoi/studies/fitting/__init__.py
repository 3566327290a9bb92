"""Error statistics from departures (docs/fitting.md)."""

from pyoi.studies.fitting.binned_correlations import average_correlations, bin_correlations
from pyoi.studies.fitting.least_squares import Curve, fit_curves
from pyoi.studies.fitting.run import Fit, fit

__all__ = ["Curve", "Fit", "average_correlations", "bin_correlations", "fit", "fit_curves"]
