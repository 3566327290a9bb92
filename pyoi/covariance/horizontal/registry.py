"""The correlations by the names that they have in a TOML file."""

from typing import Any

from pyoi.covariance.horizontal.anisotropic import Elliptical, LatLonProduct
from pyoi.covariance.horizontal.autoregressive import SOAR, TOAR, ExponentialCosine
from pyoi.covariance.horizontal.custom import Sum, Tabulated
from pyoi.covariance.horizontal.gaussian import Gaussian
from pyoi.covariance.horizontal.special_functions import (
    BesselSeries,
    DampedCosine,
    GaspariCohn,
    Matern,
)

#: Those that are given by a length and a few numbers.
FAMILIES: dict[str, Any] = {
    "gaussian": Gaussian,
    "soar": SOAR,
    "toar": TOAR,
    "exponential_cosine": ExponentialCosine,
    "damped_cosine": DampedCosine,
    "matern": Matern,
    "gaspari_cohn": GaspariCohn,
    "bessel_series": BesselSeries,
}

CORRELATIONS: dict[str, Any] = FAMILIES | {
    "sum": Sum,
    "tabulated": Tabulated,
    "elliptical": Elliptical,
    "lat_lon_product": LatLonProduct,
}
