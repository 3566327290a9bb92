"""The stochastic-dynamic model of forecast error (Balgovind, Dalcher, Ghil and Kalnay 1983)."""

from pyoi.stochastic.estimation import Fit, fit
from pyoi.stochastic.model import ErrorModel
from pyoi.stochastic.observed import observed_correlation

__all__ = ["ErrorModel", "Fit", "fit", "observed_correlation"]
