"""Numbers that stand for a missing value.

A code counts only where the quantity cannot have that value: 999.9 hPa is a pressure, 9999 m is a
height at 250 hPa, and -99 is a longitude.
"""

import numpy as np

from pyoi.base import Flags, Floats, Integers
from pyoi.data.atmosphere import standard_height
from pyoi.data.variables import kind_of

_NINES = [99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999]
_CODES = np.array([*_NINES, 9999999, 8888, 888888, 32767, 32768, 2147483647, 2147483648, 1e11])
_HUGE = 1e19  # the fill values of NetCDF, GrADS and ecCodes
_SURELY_MISSING = -999  # and the codes below it, in a field that pyoi does not know

_KELVIN, _WIND = (150, 345), (-150, 150)
_POSSIBLE = {
    "lat": (-90, 90),
    "lon": (-360, 360),
    "pressure": (0, 1200),
    "pressure_bottom": (0, 1200),
    "elevation": (-450, 8800),
    "altitude": (-998, 90_000),
    "sea_water_pressure": (-98, 9000),
    "land_fraction": (0, 1),
    "height": (-900, 8800),
    "thickness": (0, 60000),
    "u": _WIND,
    "v": _WIND,
    "wind": _WIND,
    "wind_speed": (0, 150),
    "wind_direction": (0, 360),
    "wind_to_direction": (0, 360),
    "u_10m": (-90, 90),
    "v_10m": (-90, 90),
    "temperature": _KELVIN,
    "layer_temperature": _KELVIN,
    "dewpoint": (130, 345),
    "temperature_2m": (180, 345),
    "dewpoint_2m": (175, 345),
    "sea_level_pressure": (800, 1150),
    "altimeter_setting": (800, 1150),
    "surface_pressure": (250, 1150),
    "error": (0, 9000),
}
# For variables that keep their own unit: what is possible in any usual one.
_POSSIBLE_AS_STATED = {
    "sea_water_temperature": ((-5, 98), (268, 320)),
    "sea_surface_temperature": ((-5, 98), (268, 320)),
    "sea_water_salinity": ((0, 70),),
    "precipitation": ((0, 998),),
}
_SURFACE_WIND = 90  # m/s, above any mean wind measured near the ground
_APART = 5  # times the largest of the other values


def all_possible(name: str, values: Floats) -> bool:
    """A quick look that clears most columns. Some ranges depend on the pressure."""
    if name in ("height", "wind_speed") or name not in _POSSIBLE:
        return False
    low, high = _POSSIBLE[name]
    return not ((values < low).any() or (values > high).any())


def candidates(values: Floats) -> Integers:
    """The positions of the values that look like a code, also after a spell in single precision."""
    rows = np.flatnonzero((values > 98.9) | (values < -98.9))
    sizes = np.abs(values[rows])
    # The codes are few, so a value's whole part rules out nearly all in one look-up.
    near = _WHOLE_PARTS[np.minimum(sizes, len(_WHOLE_PARTS) - 1).astype(np.intp)]
    rows, sizes = rows[near], sizes[near]
    huge = (sizes >= _HUGE) & np.isfinite(sizes)
    return rows[huge | np.isin(np.minimum(sizes, _HUGE).astype(np.float32), _SINGLES)]


_SINGLES = _CODES.astype(np.float32)
_WHOLE_PARTS = np.zeros(2**17, bool)
_WHOLE_PARTS[np.minimum(_CODES, len(_WHOLE_PARTS) - 1).astype(np.intp)] = True


def impossible(name: str, codes: Floats, values: Floats, pressure: Floats | None) -> Flags:
    """Which `codes` are missing values. `values` are the same numbers in pyoi's unit."""
    if ranges := _POSSIBLE_AS_STATED.get(kind_of(name)):
        return ~np.logical_or.reduce([(codes >= low) & (codes <= high) for low, high in ranges])
    if name == "depth":
        return (codes <= _SURELY_MISSING) | (values > 9000)
    if name in ("x", "y"):  # a place may well be at -999
        return (codes <= -9999) | (codes >= _HUGE)
    if name not in _POSSIBLE:
        return (codes <= _SURELY_MISSING) | (codes >= _HUGE)
    low, high = _POSSIBLE[name]
    possible = (values >= low) & (values <= high)
    if name == "height" and pressure is not None:
        placed = (pressure > 0) & (pressure <= 1200)
        standard = standard_height(np.where(placed, pressure, 1000))
        near = (abs(values - standard) < 700 + 0.12 * standard) & (values >= low)
        possible = np.where(placed, near, possible)
    if name == "wind_speed" and pressure is not None:
        possible &= np.isfinite(pressure) | (values <= _SURFACE_WIND)
    return ~possible


def doubtful(name: str, values: Floats, rows: Integers) -> Integers:
    """Of the `rows` that look like codes, those far from all else in a variable of unknown range.

    Waves of 99 m stand out from waves of 2 m, but a humidity of 99 does not from one of 60.
    """
    rows = rows[np.isfinite(values[rows])]
    if not rows.size or name in (*_POSSIBLE, "x", "y", "depth") or kind_of(name):
        return rows[:0]
    others = np.delete(values, rows)
    others = others[np.isfinite(others)]
    if not others.any():
        return rows[:0]
    codes = values[rows]
    return rows[(abs(codes) > _APART * abs(others).max()) | ((codes < 0) & (others.min() >= 0))]
