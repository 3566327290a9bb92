"""Error statistics from departures (docs/fitting.md)."""

from pyoi.studies.fitting._bins import average_correlations, bin_correlations
from pyoi.studies.fitting._curves import Curve, fit_curves
from pyoi.studies.fitting._fit import Fit, fit

__all__ = ["Curve", "Fit", "average_correlations", "bin_correlations", "fit", "fit_curves"]
