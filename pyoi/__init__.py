"""Optimum interpolation of scattered observations."""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING, Any

# Run from a checkout, this folder hides the installed one, which holds the compiled modules.
__path__ = extend_path(__path__, __name__)

from pyoi import linalg, sphere
from pyoi._base import VERSION, AnalysisWarning, InputError
from pyoi.covariance.anisotropic import Elliptical, LatLonProduct
from pyoi.covariance.custom import Custom, Sum, Tabulated
from pyoi.covariance.families import SOAR, TOAR, ExponentialCosine, Gaussian
from pyoi.covariance.models import HeightWindErrors, ScalarErrors
from pyoi.covariance.observation import ObservationErrors
from pyoi.covariance.special import BesselSeries, DampedCosine, GaspariCohn, Matern
from pyoi.covariance.vertical import Vertical
from pyoi.interpolation.interpolator import Interpolator
from pyoi.interpolation.volumes import Iterative, Volumes

if TYPE_CHECKING:
    from pyoi.analysis.diagnosis import diagnose
    from pyoi.analysis.growth import grow_errors
    from pyoi.analysis.kinematics import kinematics
    from pyoi.analysis.many import analyze_many
    from pyoi.analysis.model_state import add_increments
    from pyoi.analysis.result import Result
    from pyoi.analysis.run import analyze, cross_validate
    from pyoi.io.background import read_background
    from pyoi.io.feedback import read_feedback
    from pyoi.io.observations import read_observations
    from pyoi.studies.fitting import fit

__version__ = VERSION

__all__ = [
    "SOAR",
    "TOAR",
    "AnalysisWarning",
    "BesselSeries",
    "Custom",
    "DampedCosine",
    "Elliptical",
    "ExponentialCosine",
    "GaspariCohn",
    "Gaussian",
    "HeightWindErrors",
    "InputError",
    "Interpolator",
    "Iterative",
    "LatLonProduct",
    "Matern",
    "ObservationErrors",
    "Result",
    "ScalarErrors",
    "Sum",
    "Tabulated",
    "Vertical",
    "Volumes",
    "add_increments",
    "analyze",
    "analyze_many",
    "cross_validate",
    "diagnose",
    "fit",
    "grow_errors",
    "kinematics",
    "linalg",
    "read_background",
    "read_feedback",
    "read_observations",
    "sphere",
]

# These load pandas, xarray or matplotlib, and so wait until they are used.
_LAZY = {
    "Result": "analysis.result",
    "add_increments": "analysis.model_state",
    "analyze": "analysis.run",
    "analyze_many": "analysis.many",
    "cross_validate": "analysis.run",
    "diagnose": "analysis.diagnosis",
    "fit": "studies.fitting",
    "grow_errors": "analysis.growth",
    "kinematics": "analysis.kinematics",
    "read_background": "io.background",
    "read_feedback": "io.feedback",
    "read_observations": "io.observations",
}
_LAZY_PACKAGES = ("plot", "stochastic", "studies")


def __getattr__(name: str) -> Any:
    if name in _LAZY_PACKAGES:
        return import_module(f"pyoi.{name}")
    if name in _LAZY:
        return getattr(import_module(f"pyoi.{_LAZY[name]}"), name)
    raise AttributeError(f"module 'pyoi' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
