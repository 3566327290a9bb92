"""The increments' vorticity, divergence and vertical velocity (Lorenc 1981, section 6)."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.integrate import cumulative_trapezoid

from pyoi.analysis.output.stored_analysis import AnalysisLike, StoredAnalysis
from pyoi.base import Floats, InputError
from pyoi.constants import VERSION
from pyoi.data.cf import coordinates as cf
from pyoi.data.grids.base import Grid
from pyoi.data.grids.field import Field
from pyoi.data.grids.latlon import LatLonGrid, ReducedGrid
from pyoi.sphere.derivatives import Mesh, RingMesh, RowMesh

# CF has no standard name for an increment, so these have long names alone.
_LABELS = {
    "vorticity": ("relative vorticity", "s-1"),
    "divergence": ("divergence of wind", "s-1"),
    "omega": ("vertical velocity in pressure, positive downward", "Pa s-1"),
}


def kinematics(analysis: AnalysisLike, *, obrien: bool = False) -> xr.Dataset:
    """The vorticity and divergence of the wind increments, and the vertical motion they imply.

    Parameters
    ----------
    analysis : Result, Dataset or path
        An analysis of wind on a latitude-longitude, Gaussian or curvilinear grid.
    obrien : bool
        Bring the vertical velocity to zero at the bottom level too (O'Brien 1970).

    Returns
    -------
    Dataset
        `vorticity_increment` and `divergence_increment` in 1/s, in the wind's own order. With two
        or more levels, also `omega_increment` in Pa/s, which is zero at the top level.

    Examples
    --------
    >>> import pyoi
    >>> observations = {
    ...     "lat": [48, 52], "lon": [0, 4], "pressure": 500, "variable": "height",
    ...     "value": [5520.0, 5490.0], "background": 5500.0, "error": 10.0,
    ... }
    >>> errors = pyoi.HeightWindErrors(pyoi.Gaussian(length_km=500), height_std=20, wind_std=3)
    >>> result = pyoi.analyze(observations, errors=errors, grid=1.0)
    >>> list(pyoi.kinematics(result))
    ['vorticity_increment', 'divergence_increment']
    """
    u, v = _winds(StoredAnalysis.of(analysis, "analysis"))
    vorticity, divergence = _derivatives(u, v)
    fields = {"vorticity": vorticity, "divergence": divergence}
    if u.pressure is not None and u.pressure.size > 1:
        fields["omega"] = _omega(divergence, 100 * u.pressure, obrien)
    arrays = {f"{name}_increment": _labelled(name, values, u) for name, values in fields.items()}
    return xr.Dataset(arrays, attrs={"source": f"pyoi {VERSION}"})


def _winds(analysis: StoredAnalysis) -> tuple[Field, Field]:
    for names in (("u", "v"), ("u_10m", "v_10m")):
        u, v = (analysis.field(name, "_increment") for name in names)
        if u and v:
            if set(u.source.dims) != set(v.source.dims):
                raise InputError(
                    f"{analysis.what}: {u.name} and {v.name} lie on different grids or levels; "
                    "analyse them onto one, with grid="
                )
            return u, v
    raise InputError(
        f"{analysis.what} has increments of {cf.listed(analysis.names)}; analyse u and v"
    )


def _derivatives(u: Field, v: Field) -> Floats:
    """Of shape (2, levels, *grid)."""
    mesh, there, back = _mesh(u.grid)
    levels = zip(u.values, v.values, strict=True)
    found = [mesh.curl_and_divergence(a[there], b[there])[:, *back] for a, b in levels]
    return np.where(np.isnan(u.values + v.values), np.nan, np.stack(found, axis=1))


def _mesh(grid: Grid) -> tuple[Mesh, Any, Any]:
    """The mesh, and the indices that take a level to it and back."""
    if len(grid.shape) == 1 or min(grid.shape) < 3:
        found = "a list of points" if len(grid.shape) == 1 else "{} by {}".format(*grid.shape)
        raise InputError(
            f"analysis: the grid is {'reduced' if isinstance(grid, ReducedGrid) else found}, and "
            "derivatives need three or more rows and columns; analyse with grid= in degrees"
        )
    if not isinstance(grid, LatLonGrid):
        rows, columns = (np.arange(size, dtype=np.float64) for size in grid.shape)
        return Mesh(grid.lat, grid.lon, rows, columns), np.s_[:, :], np.s_[:, :]
    north, east = grid.lat_axis, grid.lon_axis
    lon, order = east.nodes, east.order
    if east.closed:  # its last node already repeats the first
        lon, order = np.append(lon[-2] - 360, lon), np.append(order[-2], order)
    own = np.arange(len(lon))[slice(1, -1) if east.closed else slice(None)]
    apart = np.abs((grid.lon[0][:, None] - lon[own] + 180) % 360 - 180)
    there = np.ix_(north.order, order)
    back = np.ix_(np.argsort(north.order), own[apart.argmin(axis=1)])
    kind = RingMesh if east.closed else RowMesh
    return kind(grid.lat[there], grid.lon[there], north.nodes, lon), there, back


def _omega(divergence: Floats, pascals: Floats, obrien: bool) -> Floats:
    """Continuity, dω/dp = -divergence, by the trapezoidal rule. A gap ends a column."""
    order = np.argsort(pascals)
    depth = (pascals[order] - pascals.min())[:, None, None]
    omega = cumulative_trapezoid(-divergence[order], depth.ravel(), axis=0, initial=0)
    omega[0][np.isnan(divergence[order[0]])] = np.nan
    if obrien:  # the divergence's error is taken to grow linearly with depth
        bottom = np.maximum(np.isfinite(omega).sum(axis=0, keepdims=True) - 1, 0)
        share = depth / depth.ravel()[np.maximum(bottom, 1)]
        omega -= share**2 * np.take_along_axis(omega, bottom, axis=0)
    return np.asarray(omega[np.argsort(order)])


def _labelled(name: str, values: Floats, like: Field) -> xr.DataArray:
    array = like.restore(values * like.scale, "increment")  # restore undoes the wind's own scale
    title, units = _LABELS[name]
    array.attrs |= {"long_name": f"analysis increment of {title}", "units": units}
    return array
