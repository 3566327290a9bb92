"""One place."""

import numpy as np

from pyoi.compat.gridpp.arrays import singles
from pyoi.compat.gridpp.coordinates import Cartesian, Geodetic, check_coordinates, positions


class Point:
    """One place, for a structure function's `corr`.

    Parameters
    ----------
    lat, lon : float
        In degrees, or y and x in metres.
    elev, laf : float, optional
        Elevation and land area fraction. NaN means unknown.
    type : Geodetic or Cartesian
        Whether the place lies on the sphere or on a plane.
    x, y, z : float, optional
        Its position in space, in metres. It follows from `lat` and `lon` unless all three are
        given.

    Examples
    --------
    >>> import pyoi.compat.gridpp as gridpp
    >>> point = gridpp.Point(60, 10, elev=200)
    >>> point.lat, point.elev
    (60.0, 200.0)
    """

    def __init__(
        self,
        lat: float,
        lon: float,
        elev: float = np.nan,
        laf: float = np.nan,
        type: int = Geodetic,
        x: float | None = None,
        y: float | None = None,
        z: float | None = None,
    ) -> None:
        lats, lons = singles([lat], "lat", (1,)), singles([lon], "lon", (1,))
        # On a plane, gridpp allows a point that is nowhere. It correlates with nothing.
        checked = np.nan_to_num([lats, lons]) if type == Cartesian else (lats, lons)
        self.type = check_coordinates(checked[0], checked[1], type)
        self.lat, self.lon = lats.item(), lons.item()
        self.elev, self.laf = singles([elev, laf], "elev and laf", (2,)).tolist()
        given = None not in (x, y, z)
        xyz = singles([x, y, z], "x, y and z") if given else positions(lats, lons, type)[:, 0]
        self.x, self.y, self.z = xyz.tolist()
