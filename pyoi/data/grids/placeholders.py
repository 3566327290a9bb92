"""Points with no true position, such as those that NEMO leaves at (-1, -1) far inland."""

import numpy as np

from pyoi.base import Flags, Floats
from pyoi.data.grids.base import unit_vectors

_PLACEHOLDERS = (-1.0, 0.0)  # as both latitude and longitude
_JUMP = 5  # times the longest step between true positions


def unplaced(lat: Floats, lon: Floats) -> Flags:
    """Of two-dimensional positions. A grid may also truly pass through a placeholder's place."""
    found = ~np.isfinite(lat) | ~np.isfinite(lon)
    beyond = np.abs(lat) >= 99
    if beyond.any() and np.ptp(lat[beyond]) == 0:  # one code, and not a map's metres
        found |= beyond
    for value in _PLACEHOLDERS:
        same = (lat == value) & (lon == value)
        if same.any() and (_touching(same) or _stands_apart(lat, lon, same, found)):
            found |= same
    return found


def _touching(same: Flags) -> bool:
    return bool((same[1:] & same[:-1]).any() or (same[:, 1:] & same[:, :-1]).any())


def _stands_apart(lat: Floats, lon: Floats, same: Flags, absent: Flags) -> bool:
    points = unit_vectors(np.where(absent, np.nan, lat), np.where(absent, np.nan, lon))
    steps = np.concatenate([np.linalg.norm(np.diff(points, axis=a), axis=-1).flat for a in (0, 1)])
    own = np.concatenate([(same[1:] | same[:-1]).flat, (same[:, 1:] | same[:, :-1]).flat])
    near, usual = (steps[rows & np.isfinite(steps)] for rows in (own, ~own))
    return bool(near.size and usual.size and near.min() > _JUMP * usual.max())


def with_stand_ins(lat: Floats, lon: Floats, absent: Flags) -> tuple[Floats, Floats]:
    """Each such point borrows its nearest neighbour's position, so that the extent is true."""
    from scipy.ndimage import distance_transform_edt

    nearest = tuple(distance_transform_edt(absent, return_distances=False, return_indices=True))
    return lat[nearest], lon[nearest]
