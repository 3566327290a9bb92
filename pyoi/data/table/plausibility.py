"""Whether a column's values fit its unit, and which unit they would fit instead."""

import numpy as np

from pyoi.base import Flags, Floats
from pyoi.data.units import convert
from pyoi.data.variables import VARIABLES

MAX_HPA = 1200  # the record at sea level is 1084

_SCALE_HEIGHT_M = 7500
_ALTERNATIVES = {
    "K": ("K", "degC", "degF", "0.1 degC"),
    "hPa": ("hPa", "Pa", "kPa", "inHg", "mmHg", "0.1 hPa"),
    "m": ("m", "m2 s-2", "dam"),
}
_RECORD_HEAT_K = 330  # a suggestion must give ordinary values, and not only possible ones


def is_checked(kind: str) -> bool:
    return kind in VARIABLES and kind != "thickness" and VARIABLES[kind].unit in _ALTERNATIVES


def fits(kind: str, values: Floats, pressure: Floats) -> bool:
    """Of finite values in pyoi's unit. Medians decide: a gross error is for the analysis."""
    if kind != "height":
        low, high = VARIABLES[kind].plausible
        return bool(low <= np.median(values) <= high)
    ratio = _to_standard_height(values, pressure)
    return not (ratio > 5 or 0.07 < ratio < 0.13)


def _to_standard_height(values: Floats, pressure: Floats) -> float:
    aloft = (pressure > 0) & (pressure <= 850)
    if not aloft.any():
        return 1
    return float(np.median(values[aloft] / (_SCALE_HEIGHT_M * np.log(1013 / pressure[aloft]))))


def likely_unit(kind: str, values: Floats, pressure: Floats) -> str:
    """The first usual unit in which nearly all the values are ordinary, or ""."""
    variable = VARIABLES[kind]
    low, high = variable.plausible
    high = min(high, _RECORD_HEAT_K) if variable.unit == "K" else high
    for unit in _ALTERNATIVES[variable.unit]:
        meant = convert(values, unit, variable.unit)
        if kind == "height":
            if 0.7 < _to_standard_height(meant, pressure) < 1.3:
                return unit
        elif unit == "inHg" and np.median(values) > 32:
            continue
        elif ((meant >= low) & (meant <= high)).mean() > 0.65:
            return unit
    return ""


def swapped(lat: Floats, lon: Floats, bad: Flags) -> bool:
    """Whether the `bad` latitudes are longitudes, however few they are.

    A network that straddles 90°W or 90°E has some that pass for latitudes, right up to a pole.
    """
    if (abs(lon) > 90).any() or (abs(lat[bad]) > 360).any():
        return False
    beyond, within = np.unique(abs(lat[bad])), abs(lat[~bad & np.isfinite(lat)])
    if not within.size or beyond[0] - within.max() < 15:
        return True
    return len(beyond) > 2 and bad.mean() > 0.05
