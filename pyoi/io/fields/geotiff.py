"""Read a GeoTIFF as a grid to analyse onto, with its elevations if it holds any."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pyoi.base import Floats, InputError
from pyoi.data.cf import coordinates as cf
from pyoi.data.grids.factory import check_memory
from pyoi.data.layouts.grid_mapping import true_positions
from pyoi.data.units import conversion
from pyoi.io.optional_imports import require

SIGNATURES = (b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+")

_COLOURS = {"red", "green", "blue", "palette", "cyan", "hue", "Y"}
_RELIEF = (-11_100, 9_000)  # m, from the deepest trench to the highest summit
_VOID = -9999  # common where no nodata value is declared
_UNITS = {"us survey foot": 1200 / 3937, "meters": 1.0, "metres": 1.0, "": 1.0}


@contextmanager
def open_geotiff(path: Path) -> Iterator[xr.Dataset]:
    rasterio = require("rasterio", "geotiff", "reading GeoTIFF")
    try:
        with (
            warnings.catch_warnings(
                action="ignore", category=rasterio.errors.NotGeoreferencedWarning
            ),
            rasterio.open(path.resolve(), driver="GTiff") as raster,
        ):
            dataset = _dataset(raster)
    except rasterio.errors.RasterioError as error:
        raise InputError(
            "the TIFF file is cut short or damaged; fetch or write it again"
        ) from error
    yield dataset


def _dataset(raster: Any) -> xr.Dataset:
    if not raster.crs or raster.transform.is_identity:
        raise InputError(
            "this TIFF does not say where it lies on the earth; give it a coordinate system "
            "and corners, as with gdal_translate -a_srs and -a_ullr"
        )
    check_memory(64.0 * raster.width * raster.height, "the grid", "give a coarser or smaller one")
    grid = _grid(raster)
    found = _elevations(raster)
    if isinstance(found, str):
        return grid.assign_attrs(pyoi_notes=f"It gives a grid but no elevations: {found}.")
    attrs = {"standard_name": "surface_altitude", "units": "m", "grid_mapping": "crs"}
    if voids := int(np.isnan(found).sum()):
        attrs["pyoi_doubt"] = f"{voids:,} of the GeoTIFF's {found.size:,} pixels have no elevation"
    dims = ("y", "x") if "y" in grid.dims else ("lat", "lon")
    return grid.assign(elevation=(dims, found, attrs | {"pyoi_why": "the GeoTIFF's one band"}))


def _grid(raster: Any) -> xr.Dataset:
    """The centres of the pixels. GDAL's transform is to their corners, whatever the file's is."""
    import pyproj

    crs, t = pyproj.CRS(raster.crs.to_wkt()).to_2d(), raster.transform
    column, row = np.arange(raster.width) + 0.5, np.arange(raster.height)[:, None] + 0.5
    x, y = t.c + t.a * column + t.b * row, t.f + t.d * column + t.e * row
    lat, lon = true_positions(crs, x, y)
    coords: dict[str, Any] = {"crs": ((), np.int32(0), crs.to_cf())}
    if (lat == lat[:, :1]).all() and (lon == lon[:1]).all() and crs.is_geographic:
        coords |= {"lat": ("lat", lat[:, 0], cf.LATITUDE), "lon": ("lon", lon[0], cf.LONGITUDE)}
        return xr.Dataset(coords=coords)
    coords |= {"lat": (("y", "x"), lat, cf.LATITUDE), "lon": (("y", "x"), lon, cf.LONGITUDE)}
    if crs.is_projected and not (t.b or t.d):
        metres = crs.axis_info[0].unit_conversion_factor
        units = "m" if metres == 1 else f"{metres!r} m"
        for name, values in (("x", x[0]), ("y", y[:, 0])):
            labels = {"standard_name": f"projection_{name}_coordinate", "units": units}
            coords[name] = (name, values, labels)
    return xr.Dataset(coords=coords)


def _elevations(raster: Any) -> Floats | str:
    """In metres, or else why the values are not elevations."""
    kinds = [kind.name for kind in raster.colorinterp if kind.name != "alpha"]
    units = (raster.units[0] or raster.tags(1).get("units", "")).strip()
    if _COLOURS & set(kinds):
        return "it is a colour picture"
    if len(kinds) != 1:
        return f"it has {len(kinds)} bands"
    if raster.dtypes[0] == "uint8" and not units and raster.scales[0] == 1:
        return "its values are bytes with no unit, as in a shaded relief or a map of classes"
    try:
        metres = _UNITS.get(units.lower()) or conversion(units, "m")[0]
    except InputError:
        return f"its unit is {units!r}"
    stored = raster.read(1, masked=True).astype(np.float64).filled(np.nan)
    stored[(stored == _VOID) | (np.abs(stored) >= 32767) & (raster.dtypes[0] == "int16")] = np.nan
    stored[np.abs(stored) > 1e30] = np.nan
    values = (stored * raster.scales[0] + raster.offsets[0]) * metres
    if np.isnan(values).all():
        return "all its values are missing"
    low, high = np.nanmin(values), np.nanmax(values)
    if low < _RELIEF[0] or high > _RELIEF[1]:
        return f"its values run from {low:g} to {high:g} m; state their unit and nodata value"
    return np.asarray(values)
