"""The rotational and divergent parts of a global wind."""

import numpy as np
from numpy.typing import ArrayLike

from pyoi.base import Floats, InputError
from pyoi.constants import RADIUS_KM
from pyoi.sphere.cells import Cells, real_values, require_finite
from pyoi.sphere.poisson import PoissonSolver


def streamfunction_and_potential(
    u: ArrayLike,
    v: ArrayLike,
    lat: ArrayLike,
    *,
    lon: ArrayLike | None = None,
    workers: int | None = None,
) -> tuple[Floats, Floats]:
    """The streamfunction ψ and velocity potential χ of the wind k × ∇ψ + ∇χ on the Earth.

    Parameters
    ----------
    u, v : arrays of shape (..., lat, lon)
        Wind to the east and north in m/s. Columns run eastward, evenly spaced round the whole
        circle with none repeated. Files differ on what a wind at a pole means, so it is taken
        from the next row.
    lat : array of shape (lat,)
        Degrees, as for `PoissonSolver`.
    lon : array of shape (lon,), optional
        Degrees. If given, they are checked to be such columns.
    workers : int, optional
        Threads.

    Returns
    -------
    psi, chi : arrays of the shape of `u`
        In m²/s, each with zero mean over the sphere.

    Examples
    --------
    A westerly wind that turns with the globe has a streamfunction, and no potential:

    >>> import pyoi
    >>> import numpy as np
    >>> lat = np.arange(-90, 91, 2)
    >>> u = 10 * np.cos(np.radians(lat))[:, None] * np.ones(180)
    >>> psi, chi = pyoi.sphere.streamfunction_and_potential(u, np.zeros_like(u), lat)
    >>> (psi[[0, -1], 0] / 1e6).round()
    array([ 64., -64.])
    >>> np.allclose(chi, 0)
    True
    """
    u, v = real_values(u, "u"), real_values(v, "v")
    if u.ndim < 2 or u.shape != v.shape or not u.shape[-1]:
        raise InputError(f"u has shape {u.shape} and v {v.shape}; give both as (..., lat, lon)")
    cells = Cells.of(lat, u.shape[-1])
    if lon is not None:
        _require_circle(real_values(lon, "lon"), cells.n_lon)
    u, v = _with_poles(cells, u, "u"), _with_poles(cells, v, "v")
    solver = PoissonSolver(cells.lat, cells.n_lon, workers=workers)
    radius = RADIUS_KM * 1000
    psi = radius * solver.solve(_divergence(cells, v, -u))
    return psi, radius * solver.solve(_divergence(cells, u, v))


def _require_circle(lon: Floats, count: int) -> None:
    if lon.shape != (count,):
        raise InputError(f"lon has shape {lon.shape}; give one for each of the {count} columns")
    step = 360 / count
    offsets = (lon - lon[0] - step * np.arange(count) + 180) % 360 - 180
    if not (abs(offsets) < 0.05 * step).all():
        raise InputError(
            f"the grid is not global: lon runs from {lon[0]:g} to {lon[-1]:g} in {count} columns; "
            "give even steps eastward round the whole circle, with no column repeated"
        )


def _with_poles(cells: Cells, values: Floats, name: str) -> Floats:
    """One vector at a pole has components of wavenumber 1, which the next row gives to O(Δ²)."""
    wind = cells.field(values, name).copy()
    wind[..., cells.poles, :] = 0
    require_finite(wind, name)
    wave = np.exp(2j * np.pi * np.arange(cells.n_lon) / cells.n_lon)
    for pole in cells.poles if cells.n_lon > 2 else ():
        ring = wind[..., 1 if pole == 0 else -2, :]
        wind[..., pole, :] = 2 * ((ring / wave).mean(axis=-1, keepdims=True) * wave).real
    return wind


def _divergence(cells: Cells, u: Floats, v: Floats) -> Floats:
    """Each cell's outflow over its area, on the unit sphere."""
    outflow = cells.heights[:, None] / 2 * (np.roll(u, -1, axis=-1) - np.roll(u, 1, axis=-1))
    onward = np.copysign(cells.faces, cells.steps)[:, None] / 2 * (v[..., :-1, :] + v[..., 1:, :])
    outflow[..., :-1, :] += onward
    outflow[..., 1:, :] -= onward
    divergence = outflow / cells.areas[:, None]
    # Fluxes cancel over the sphere but for rounding, which is all there is of a wind without any.
    return divergence - cells.mean(divergence.mean(axis=-1))[..., None, None]
