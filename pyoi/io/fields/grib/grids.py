"""The positions of a GRIB field's points, in the order in which its values are stored."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from pyoi.base import Floats, InputError
from pyoi.data.cf import coordinates as cf
from pyoi.data.grids.factory import MOST_POINTS
from pyoi.io.fields.grib.messages import DAMAGED, Message

_RECTANGULAR = ("regular_ll", "regular_gg")
_LISTED = ("reduced_gg", "reduced_ll", "healpix")
_CONFORMAL = ("lambert", "lambert_lam", "polar_stereographic", "mercator")
_PROJECTED = (*_CONFORMAL, "lambert_azimuthal_equal_area")
# Flag table 3.4 of GRIB 2, and table 8 of GRIB 1
_WESTWARD, _NORTHWARD, _BY_COLUMNS, _ALTERNATING, _STAGGERED = 128, 64, 32, 16, 14
_ALONG_GRID = 8  # flag table 3.3, and table 7
_NO_VALUE = 3e38


@dataclass(frozen=True, eq=False)
class Geometry:
    """`coords` holds a map projection, if there is one, as `crs`."""

    dims: tuple[str, ...]
    coords: dict[str, xr.Variable]
    notes: list[str] = field(default_factory=list)

    @property
    def shape(self) -> tuple[int, ...]:
        sizes = {d: n for coord in self.coords.values() for d, n in coord.sizes.items()}
        return tuple(sizes[dim] for dim in self.dims)

    def attributes(self) -> dict[str, str]:
        """Those that tie a field to the grid."""
        names = [name for name in self.coords if name.startswith("crs")]
        return {"grid_mapping": names[0]} if names else {}

    def renamed(self, suffix: str) -> "Geometry":
        coords = {
            name + suffix: xr.Variable([f"{d}{suffix}" for d in v.dims], v.data, v.attrs)
            for name, v in self.coords.items()
        }
        return Geometry(tuple(dim + suffix for dim in self.dims), coords, self.notes)


def has_turned_winds(message: Message) -> bool:
    """Whether winds blow along the grid's axes, and those point other than east and north."""
    turned = message.get("gridType", str) not in (*_RECTANGULAR, *_LISTED, "mercator")
    # ecCodes does not define uvRelativeToGrid for every projection.
    return turned and bool(message.get("resolutionAndComponentFlags", int, 0) & _ALONG_GRID)


def omission(message: Message) -> str:
    kind = message.get("gridType", str, "unknown")
    if kind == "sh":
        return "spherical harmonics"
    if kind not in (*_RECTANGULAR, *_LISTED, *_PROJECTED, "rotated_ll"):
        return f"on a grid of type {kind}"
    mode = message.get("scanningMode", int, 0)
    if mode & _STAGGERED or (kind in _LISTED and mode & ~_NORTHWARD):
        return f"in scanning mode {mode}"
    if message.degrees("angleOfRotation") or (kind == "mercator" and _orientation(message)):
        return "on a grid turned about its own pole"
    return ""


def _orientation(message: Message) -> float:
    return message.degrees("orientationOfTheGrid")


def values_of(message: Message, shape: tuple[int, ...]) -> Floats:
    """Missing values are NaN, whether a bitmap or the packing marks them."""
    if message.get("numberOfDataPoints") != np.prod(shape):
        raise InputError(DAMAGED)
    if message.get("numberOfValues", int, 0) > np.prod(shape):
        raise InputError(DAMAGED)
    message.set("missingValue", _NO_VALUE)  # its default, 9999, is a plausible height
    values = message.array("values")
    if values.size != np.prod(shape):
        raise InputError(DAMAGED)
    values[values == _NO_VALUE] = np.nan
    if len(shape) == 1:
        return values
    mode = message.get("scanningMode")
    lines = values.reshape(shape[::-1] if mode & _BY_COLUMNS else shape)
    if mode & _ALTERNATING:
        lines[1::2] = lines[1::2, ::-1].copy()
    return lines.T if mode & _BY_COLUMNS else lines


def geometry_of(message: Message) -> Geometry:
    kind, points = message.get("gridType", str), message.get("numberOfDataPoints", int, 0)
    if points > MOST_POINTS:
        raise InputError(
            f"its grid has {points:,} points, and the limit is {MOST_POINTS:,}; cut out a region"
        )
    if kind in _LISTED:
        lat, lon = message.array("latitudes"), message.array("longitudes")
        if kind != "healpix":
            _check_first_row(message, lat[0])
        return Geometry(("values",), _positions(("values",), lat, lon))
    shape = message.get("Ny", int, 0), message.get("Nx", int, 0)
    if not 0 < shape[0] * shape[1] == points:
        raise InputError(DAMAGED)
    if kind in _PROJECTED:
        return _projected(message, kind, shape)
    lat, lon = (_table(message, key, shape) for key in ("latitudes", "longitudes"))
    if kind == "rotated_ll":
        return _rotated(message, lat, lon)
    _check_first_row(message, lat[0, 0])
    east = np.unwrap(lon[0], period=360)
    coords = {
        "latitude": xr.Variable("latitude", lat[:, 0].copy(), cf.LATITUDE),
        "longitude": xr.Variable("longitude", east - 360 * (east.max() > 360), cf.LONGITUDE),
    }
    return Geometry(("latitude", "longitude"), coords)


def _table(message: Message, key: str, shape: tuple[int, int]) -> Floats:
    if message.get("scanningMode") & _BY_COLUMNS:
        return message.array(key).reshape(shape[::-1]).T
    return message.array(key).reshape(shape)


def _check_first_row(message: Message, lat: float) -> None:
    stated = message.degrees("latitudeOfFirstGridPoint")
    if message.get("gridType", str) == "reduced_ll":  # a wave model's rows over land are empty
        filled = message.array("pl") > 0
        rows = np.linspace(stated, message.degrees("latitudeOfLastGridPoint"), filled.size)
        stated = rows[filled.argmax()]
    if abs(lat - stated) > 1.0:
        raise InputError(
            f"its first point is at latitude {stated:g}, but its grid starts at {lat:g}; "
            "correct its scanning mode with grib_set"
        )


def _positions(dims: tuple[str, ...], lat: Floats, lon: Floats) -> dict[str, xr.Variable]:
    return {
        "latitude": xr.Variable(dims, lat, cf.LATITUDE),
        "longitude": xr.Variable(dims, lon, cf.LONGITUDE),
    }


def _plane(
    axes: dict[str, tuple[Floats, str]], units: str, lat: Floats, lon: Floats, crs: dict[str, Any]
) -> dict[str, xr.Variable]:
    coords = {
        dim: xr.Variable(dim, values, {"standard_name": name, "units": units, "axis": dim.upper()})
        for dim, (values, name) in axes.items()
    }
    return coords | _positions(("y", "x"), lat, lon) | {"crs": xr.Variable((), np.int32(0), crs)}


def _rotated(message: Message, lat: Floats, lon: Floats) -> Geometry:
    rows = [message.degrees(f"latitudeOf{end}GridPoint") for end in ("First", "Last")]
    first, last = (message.degrees(f"longitudeOf{end}GridPoint") for end in ("First", "Last"))
    sign = -1 if message.get("scanningMode") & _WESTWARD else 1
    width, first = (sign * (last - first)) % 360 or 360, (first + 180) % 360 - 180
    axes = {
        "y": (np.linspace(rows[0], rows[1], lat.shape[0]), "grid_latitude"),
        "x": (np.linspace(first, first + sign * width, lat.shape[1]), "grid_longitude"),
    }
    crs = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": -message.degrees("latitudeOfSouthernPole"),
        "grid_north_pole_longitude": message.degrees("longitudeOfSouthernPole") % 360 - 180,
    }
    return Geometry(("y", "x"), _plane(axes, "degrees", lat, lon, crs))


def _projected(message: Message, kind: str, shape: tuple[int, int]) -> Geometry:
    """Step from the first point as the scanning mode says: ecCodes would step along +x and +y."""
    import pyproj  # slow to load, and most grids need none

    crs, parameters = _projection(message, kind)
    mode, prefix = message.get("scanningMode"), "ij" if kind == "mercator" else "xy"
    dx, dy = (message.get(f"D{axis}InMetres", float) for axis in prefix)
    lon0, lat0 = (message.degrees(f"{axis}OfFirstGridPoint") for axis in ("longitude", "latitude"))
    try:
        project = pyproj.Proj(parameters | _earth(message, ("R", "a", "b")))
        x0, y0 = project(lon0, lat0, errcheck=True)
        x = x0 + np.arange(shape[1]) * (-dx if mode & _WESTWARD else dx)
        y = y0 + np.arange(shape[0]) * (dy if mode & _NORTHWARD else -dy)
        eastings, northings = np.meshgrid(x, y)
        lon, lat = project(eastings, northings, inverse=True, errcheck=True)
    except (pyproj.exceptions.ProjError, TypeError):
        raise InputError(f"its {kind} projection is not valid; correct it with grib_set") from None
    crs |= _earth(message, ("earth_radius", "semi_major_axis", "semi_minor_axis"))
    axes = {"y": (y, "projection_y_coordinate"), "x": (x, "projection_x_coordinate")}
    notes = []
    if kind in _CONFORMAL and mode & (_WESTWARD | _NORTHWARD) != _NORTHWARD:
        notes.append(
            f"the {kind} grid has scanning mode {mode}, on which decoders disagree; it is taken to "
            f"run from {lat[0, 0]:.2f}, {lon[0, 0]:.2f} to {lat[-1, -1]:.2f}, {lon[-1, -1]:.2f}"
        )
    return Geometry(("y", "x"), _plane(axes, "m", lat, lon % 360, crs), notes)


def _earth(message: Message, names: tuple[str, str, str]) -> dict[str, float]:
    if not message.get("earthIsOblate"):
        return {names[0]: message.get("radius", float)}
    axes = (message.get(f"earth{axis}AxisInMetres", float) for axis in ("Major", "Minor"))
    return dict(zip(names[1:], axes, strict=True))


def _projection(message: Message, kind: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """As CF attributes, and as PROJ's parameters."""
    entries: list[tuple[str, str, Any]]
    if kind == "polar_stereographic":
        pole = -90.0 if message.get("southPoleOnProjectionPlane") else 90.0
        names = kind, "stere"
        entries = [
            ("straight_vertical_longitude_from_pole", "lon_0", _orientation(message)),
            ("latitude_of_projection_origin", "lat_0", pole),
            ("standard_parallel", "lat_ts", float(np.copysign(message.degrees("LaD"), pole))),
        ]
    elif kind == "mercator":
        west, east = (message.degrees(f"longitudeOf{end}GridPoint") for end in ("First", "Last"))
        west, east = (east, west) if message.get("scanningMode") & _WESTWARD else (west, east)
        names = kind, "merc"
        entries = [
            ("longitude_of_projection_origin", "lon_0", (west + (east - west) % 360 / 2) % 360),
            ("standard_parallel", "lat_ts", message.degrees("LaD")),
        ]
    elif kind == "lambert_azimuthal_equal_area":
        names = kind, "laea"
        entries = [
            ("longitude_of_projection_origin", "lon_0", message.degrees("centralLongitude")),
            ("latitude_of_projection_origin", "lat_0", message.degrees("standardParallel")),
        ]
    else:
        names = "lambert_conformal_conic", "lcc"
        entries = [
            ("longitude_of_central_meridian", "lon_0", message.degrees("LoV")),
            ("latitude_of_projection_origin", "lat_0", message.degrees("Latin1")),
        ]
    crs = {"grid_mapping_name": names[0], "false_easting": 0.0, "false_northing": 0.0}
    crs |= {name: value for name, _, value in entries}
    parameters = {"proj": names[1]} | {name: value for _, name, value in entries}
    if names[1] == "lcc":
        parallels = {f"lat_{i}": message.degrees(f"Latin{i}") for i in (1, 2)}
        crs["standard_parallel"] = list(dict.fromkeys(parallels.values()))
        parameters |= parallels
    return crs, parameters
