"""The stochastic-dynamic model of forecast error (Balgovind, Dalcher, Ghil and Kalnay 1983)."""

from pyoi.stochastic._fit import Fit, fit
from pyoi.stochastic._model import ErrorModel
from pyoi.stochastic._observed import observed_correlation

__all__ = ["ErrorModel", "Fit", "fit", "observed_correlation"]
