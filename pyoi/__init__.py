"""Optimum interpolation of scattered observations."""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING, Any

# Run from a checkout, this folder hides the installed one, which holds the compiled modules.
__path__ = extend_path(__path__, __name__)

from pyoi import linalg, sphere
from pyoi._base import VERSION, AnalysisWarning, InputError

if TYPE_CHECKING:
    from pyoi.analysis.diagnosis import diagnose
    from pyoi.analysis.growth import grow_errors
    from pyoi.analysis.kinematics import kinematics
    from pyoi.analysis.many import analyze_many
    from pyoi.analysis.model_state import add_increments
    from pyoi.analysis.result import Result
    from pyoi.analysis.run import analyze, cross_validate
    from pyoi.covariance.anisotropic import Elliptical, LatLonProduct
    from pyoi.covariance.custom import Custom, Sum, Tabulated
    from pyoi.covariance.families import SOAR, TOAR, ExponentialCosine, Gaussian
    from pyoi.covariance.models import HeightWindErrors, ScalarErrors
    from pyoi.covariance.observation import ObservationErrors
    from pyoi.covariance.special import BesselSeries, DampedCosine, GaspariCohn, Matern
    from pyoi.covariance.vertical import Vertical
    from pyoi.interpolation.interpolator import Interpolator
    from pyoi.interpolation.volumes import Iterative, Volumes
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

# Each waits until it is used, and some then load pandas, xarray or matplotlib.
_MODULES = {
    "analysis.diagnosis": ("diagnose",),
    "analysis.growth": ("grow_errors",),
    "analysis.kinematics": ("kinematics",),
    "analysis.many": ("analyze_many",),
    "analysis.model_state": ("add_increments",),
    "analysis.result": ("Result",),
    "analysis.run": ("analyze", "cross_validate"),
    "covariance.anisotropic": ("Elliptical", "LatLonProduct"),
    "covariance.custom": ("Custom", "Sum", "Tabulated"),
    "covariance.families": ("SOAR", "TOAR", "ExponentialCosine", "Gaussian"),
    "covariance.models": ("HeightWindErrors", "ScalarErrors"),
    "covariance.observation": ("ObservationErrors",),
    "covariance.special": ("BesselSeries", "DampedCosine", "GaspariCohn", "Matern"),
    "covariance.vertical": ("Vertical",),
    "interpolation.interpolator": ("Interpolator",),
    "interpolation.volumes": ("Iterative", "Volumes"),
    "io.background": ("read_background",),
    "io.feedback": ("read_feedback",),
    "io.observations": ("read_observations",),
    "studies.fitting": ("fit",),
}
_LAZY = {name: module for module, names in _MODULES.items() for name in names}
_LAZY_PACKAGES = ("plot", "stochastic", "studies")


def __getattr__(name: str) -> Any:
    if name in _LAZY_PACKAGES:
        return import_module(f"pyoi.{name}")
    if name in _LAZY:
        return globals().setdefault(name, getattr(import_module(f"pyoi.{_LAZY[name]}"), name))
    raise AttributeError(f"module 'pyoi' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
