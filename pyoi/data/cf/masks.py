"""Values that are not data: outside the valid range, never written, codes, and land in the sea."""

import re
import warnings
from typing import Any

import numpy as np
import xarray as xr

from pyoi.base import AnalysisWarning
from pyoi.data.cf.coordinates import text

# What NetCDF puts where nothing was written. Its guide gives bytes no default.
_DEFAULT_FILLS = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295}
_UNWRITTEN = 1e30  # for floats it is 9.97e36
_CODES = (
    *(-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -32767, -32768, -99999, -999999),
    *(-9.99e8, -1e10, -1e20, 999, 999.9, 9999, 9999.9, 32767, 99999, 999999, 1e15, 9.999e20, 1e20),
)
_SEA_MASKS = r"mask_(rho|u|v|psi)|[tuvf]mask(util)?|wet(_[uvc])?|sftof|(sea|ocean)_?mask"
_SEA_NAMES = (
    r"(analysed_)?sst|sss|ssh|tos|sos|zos|zeta|surf_el|salt|salinity|so|thetao|[uv]o|[uv]bar|swh|"
    r"water_(temp|u|v)|sosstsst|sosaline|sossheig|votemper|vosaline|siconc|[ah]ice"
)
_SEA_WORDS = r"\b(sea (water|surface|ice|floor)|ocean|salinity|free surface)\b"


def without_invalid(array: xr.DataArray) -> xr.DataArray:
    """With NaN outside the valid range, and where an integer was never written."""
    low, high = _valid_range(array)
    fill = _default_fill(array)
    if (
        array.dtype.kind not in "fiu"
        or not array.size
        or (low, high, fill) == (-np.inf, np.inf, None)
    ):
        return array
    least, most = _extremes(array)
    if (
        low <= least
        and most <= high
        and (fill is None or abs(np.clip(fill, least, most) - fill) > _step(array))
    ):
        return array
    values = array.data
    bad = (values < low) | (values > high)
    if bool((bad | np.isnan(values)).all()):  # such a range is left over from other units
        bad = bad & False
    if fill is not None:
        bad = bad | (abs(values - fill) < _step(array) / 2)
    return blanked(array, bad) if bool(bad.any()) else array


def blanked(array: xr.DataArray, bad: Any) -> xr.DataArray:
    result = array.copy(data=np.where(bad, np.nan, array.data))
    stored = np.dtype(array.encoding.get("dtype", float))
    if stored.kind in "iu" and not {"_FillValue", "missing_value"} & set(array.encoding):
        limits = np.iinfo(stored)
        result.encoding["_FillValue"] = limits.min or limits.max  # so that it can be written back
    return result


def _step(array: xr.DataArray) -> float:
    return abs(float(array.encoding.get("scale_factor", 1)))


def _unpacked(array: xr.DataArray, stored: Any) -> Any:
    scale, offset = array.encoding.get("scale_factor", 1), array.encoding.get("add_offset", 0)
    return np.asarray(stored, float) * float(scale) + float(offset)


def _default_fill(array: xr.DataArray) -> float | None:
    fill = _DEFAULT_FILLS.get(np.dtype(array.encoding.get("dtype", float)).str[1:])
    if fill is None or "_FillValue" in array.encoding:
        return None
    return float(_unpacked(array, fill))


def _valid_range(array: xr.DataArray) -> tuple[float, float]:
    """In unpacked units, widened by the rounding of the stored numbers."""
    ends = [array.attrs.get("valid_min"), array.attrs.get("valid_max")]
    if np.size(both := array.attrs.get("valid_range", ())) == 2:
        ends = list(np.ravel(both))
    limits = [-np.inf, np.inf]
    packed = bool({"scale_factor", "add_offset"} & set(array.encoding))
    for side, end in enumerate(np.asarray(end) for end in ends):
        if end.size != 1 or end.dtype.kind not in "fiu":
            continue
        if end.dtype.kind == "i" and str(array.encoding.get("_Unsigned")).lower() == "true":
            end = end.astype(f"u{end.dtype.itemsize}")
        value = float(end.item())
        if packed and _in_stored_units(array, end):
            side = side if float(array.encoding.get("scale_factor", 1)) > 0 else 1 - side
            value = float(_unpacked(array, value))
        whole = packed and np.dtype(array.encoding.get("dtype", float)).kind in "iu"
        slack = _step(array) / 2 if whole else 1e-7 * abs(value)
        limits[side] = value + (slack if side else -slack)
    return limits[0], limits[1]


def _in_stored_units(array: xr.DataArray, end: np.ndarray) -> bool:
    """CF says that a range is. But one that was packed later, as in ROMS, keeps its own type."""
    stored = np.dtype(array.encoding.get("dtype", float))
    return stored.kind == "f" or end.dtype.kind in "iu"


def without_codes(array: xr.DataArray) -> xr.DataArray:
    """With NaN for a number such as -9999 that lies far from the field's other values."""
    while array.dtype.kind in "fi" and array.size:
        for end in _extremes(array):
            if abs(end) >= _UNWRITTEN:
                array = blanked(array, abs(array.data) >= _UNWRITTEN)
                break
            if (rest := _without_code(array, end)) is not None:
                array = rest
                break
        else:
            break
    return array


def _extremes(array: xr.DataArray) -> tuple[float, float]:
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # if all are NaN
        low, high = np.asarray(np.stack([np.nanmin(array.data), np.nanmax(array.data)]), float)
    return low, high


def _without_code(array: xr.DataArray, end: float) -> xr.DataArray | None:
    if not np.isclose(end, _CODES, rtol=1e-6, atol=0).any():
        return None
    found = array.data == end
    rest = blanked(array, found)
    gap = np.abs(np.subtract(_extremes(rest), end)).min()
    if not gap > abs(end) * (0.2 if end <= -9999 else 0.5):
        return None
    warnings.warn(
        f"background: {array.name} holds {end:g} at {int(found.sum()):,} points, which are taken "
        "as missing; declare it as the field's _FillValue",
        AnalysisWarning,
        stacklevel=2,
    )
    return rest


def is_sea_mask(array: xr.DataArray) -> bool:
    """Whether it is an ocean model's mask, which is 0 on land."""
    meanings = text(array, "flag_meanings").split()
    return bool(
        re.fullmatch(_SEA_MASKS, str(array.name).lower())
        or text(array, "standard_name") in ("sea_binary_mask", "sea_area_fraction")
        or text(array, "option_0") == "land"
        or (
            meanings in (["land", "water"], ["land", "sea"], ["land", "ocean"])
            and np.array_equal(array.attrs.get("flag_values", [0, 1]), [0, 1])
        )
    )


def is_of_the_sea(array: xr.DataArray) -> bool:
    words = re.sub(r"[_-]", " ", text(array, "standard_name") or text(array, "long_name"))
    named = not text(array, "standard_name") and re.fullmatch(_SEA_NAMES, str(array.name).lower())
    return bool(named or re.search(_SEA_WORDS, words.replace("ocean mask", "")))


def on_layout_of(mask: xr.DataArray, array: xr.DataArray) -> xr.Variable | None:
    """The mask in the array's shape, from its top layer if need be; None if on other points."""
    own = [dim for dim in mask.dims if dim not in array.dims]
    flat = mask.variable.isel(dict.fromkeys(own, 0))
    if not flat.ndim or any(array.sizes[dim] != size for dim, size in flat.sizes.items()):
        return None
    return flat.set_dims(dict(array.sizes))


def is_filler(array: xr.DataArray, land: Any) -> bool:
    """Whether the land holds just one number, which the sea does not."""
    low, high = _extremes(blanked(array, ~land))
    return bool(low == high) and _extremes(blanked(array, land)) != (low, high)
