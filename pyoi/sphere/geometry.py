"""Places as vectors, in which distances are chords and the poles are no special case."""

import numpy as np
from numpy.typing import ArrayLike

from pyoi._core import dense
from pyoi.base import Floats
from pyoi.constants import RADIUS_KM


def locate(lat: ArrayLike, lon: ArrayLike, radius: float = RADIUS_KM) -> Floats:
    """Five rows over the flattened places: x, y, z, and the x and y of the unit vector east."""
    lat, lon = (np.ravel(a).astype(np.float64, copy=False) for a in np.broadcast_arrays(lat, lon))
    return dense.locate(lat, lon, radius)
