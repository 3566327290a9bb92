"""The families by the names that they have in a TOML file."""

from typing import Any

from pyoi.covariance.families import SOAR, Gaussian

FAMILIES: dict[str, Any] = {"gaussian": Gaussian, "soar": SOAR}
