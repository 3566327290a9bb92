"""Depth from the pressure of sea water."""

import numpy as np

from pyoi.base import Floats

_MIDDLE_LATITUDE = 45.0  # gravity there is within 0.27% of that anywhere


def depth_of(dbar: Floats, lat: Floats) -> Floats:
    """In m, for pressure above the atmosphere's. An unknown latitude is taken as 45°.

    This is Saunders and Fofonoff's formula for the standard ocean (UNESCO, 1983). It differs from
    TEOS-10's by centimetres, far less than real water differs from the standard ocean.
    """
    sine2 = np.sin(np.radians(np.where(np.isfinite(lat), lat, _MIDDLE_LATITUDE))) ** 2
    gravity = 9.780318 * (1 + (5.2788e-3 + 2.36e-5 * sine2) * sine2) + 1.092e-6 * dbar
    geopotential = (((-1.82e-15 * dbar + 2.279e-10) * dbar - 2.2512e-5) * dbar + 9.72659) * dbar
    return np.asarray(geopotential / gravity)
