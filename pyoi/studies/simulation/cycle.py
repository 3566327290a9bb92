"""A simulated cycle of analyses, whose errors are known at every step.

The truth is level and steady, so the whole of a field's shape is error. A "forecast" carries the
analysis's error eastward, diffuses it, amplifies it, and adds a new random error. That is not the
law of `grow_errors`, which is told nothing of it.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.distance import cdist

from pyoi.analysis.argument_types import ErrorModels
from pyoi.analysis.cycling.error_growth import grow_errors
from pyoi.analysis.result import Result
from pyoi.analysis.run import analyze
from pyoi.base import Floats
from pyoi.covariance.background_errors import HeightWindErrors
from pyoi.covariance.horizontal.gaussian import Gaussian
from pyoi.covariance.observation_errors import ObservationErrors
from pyoi.data.grids.base import unit_vectors
from pyoi.studies.simulation.random_fields import RADIUS_KM, UnitFields

HOURS = 6
LEVELS = np.array([850.0, 500.0, 300.0])
HEIGHTS = np.array([1457.0, 5574.0, 9164.0])
LAT, LON = np.arange(40, 71, 3.0), np.arange(0, 360, 5.0)

_LENGTH_KM, _VERTICAL = 600.0, 0.6  # of the forecast's new errors
_SATELLITE_KM, _SATELLITE_VERTICAL, _SATELLITE_FRACTION = 600.0, 0.6, 0.8


@dataclass(frozen=True)
class World:
    """What is true of the forecasts and the observations. Errors are in metres."""

    seed: int = 0
    doubling_hours: float = 48.0  # of the largest scales
    model_error: float = 6.0  # added in quadrature by each forecast
    diffusion_km: float = 200.0  # the width over which each forecast smooths
    first_error: float = 15.0
    soundings: int = 100
    sounding_error: float = 8.0
    retrievals: int = 200
    satellite_error: float = 12.0


def simulate_cycle(
    world: World,
    count: int = 20,
    *,
    correlated: bool = True,
    sounding_error: float | None = None,
    satellite_error: float | None = None,
    growth: Mapping[str, Any] | None = None,
) -> Iterator[Result]:
    """Analyses of height from soundings and satellite thicknesses, each from the one before.

    The keywords are what the analysis assumes; by default, the truth. `growth` holds arguments
    for `grow_errors`.
    """
    rules = _assumed(world, correlated, sounding_error, satellite_error)
    rng = np.random.default_rng(world.seed)
    stations = _places(rng, world.soundings)
    errors: ErrorModels = HeightWindErrors(Gaussian(_LENGTH_KM), world.first_error, 1.0, _VERTICAL)
    new = UnitFields(_seed(rng), _LENGTH_KM, _VERTICAL, count).on_grid(LAT, LON, LEVELS)[0]
    error = world.first_error * new[0]
    for step in range(1, count + 1):
        data = [_soundings(world, stations, rng), _retrievals(world, rng)]
        result = analyze(
            pd.concat(data, ignore_index=True), _background(error), errors, observation_errors=rules
        )
        yield result
        if step < count:
            error = _carried(world, true_error(result)) + world.model_error * new[step]
            errors = grow_errors(result, errors, hours=HOURS, **(growth or {}))


def true_error(result: Result) -> Floats:
    return np.asarray(result.fields["z"]) - HEIGHTS[:, None, None]


def scores(results: Iterable[Result]) -> pd.DataFrame:
    """For each analysis, the RMS of its true error and of its own estimate, weighted by area."""
    rows = [(_rms(true_error(r)), _rms(np.asarray(r.fields["z_error"]))) for r in results]
    return pd.DataFrame(rows, columns=["true", "estimated"])


def _rms(field: Floats) -> float:
    area = np.cos(np.radians(LAT))
    return float(np.sqrt(np.average(np.mean(field**2, axis=(0, 2)), weights=area)))


def _carried(world: World, error: Floats) -> Floats:
    """Advection by one column, diffusion, and linear growth."""
    moved = np.roll(error, 1, axis=-1)
    if degrees := np.degrees(world.diffusion_km / RADIUS_KM):
        moved = gaussian_filter1d(moved, degrees / (LAT[1] - LAT[0]), axis=1)
        for row, spacing in enumerate((LON[1] - LON[0]) * np.cos(np.radians(LAT))):
            moved[:, row] = gaussian_filter1d(moved[:, row], degrees / spacing, mode="wrap")
    return np.asarray(moved * 2 ** (HOURS / world.doubling_hours))


def _assumed(
    world: World, correlated: bool, sounding: float | None, satellite: float | None
) -> list[ObservationErrors]:
    sizes = [
        ObservationErrors(sounding or world.sounding_error, platform="sounding"),
        ObservationErrors(satellite or world.satellite_error, platform="satellite"),
    ]
    correlation = ObservationErrors(
        platform="satellite",
        vertical=_SATELLITE_VERTICAL,
        horizontal_km=_SATELLITE_KM,
        correlated_fraction=_SATELLITE_FRACTION,
    )
    return [*sizes, correlation] if correlated else sizes


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**62))


def _places(rng: np.random.Generator, count: int) -> pd.DataFrame:
    south, north = np.sin(np.radians(LAT[[0, -1]]))
    sine = rng.uniform(south, north, count)
    return pd.DataFrame({"lat": np.degrees(np.arcsin(sine)), "lon": rng.uniform(0, 360, count)})


def _soundings(world: World, stations: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    data = stations.merge(pd.DataFrame({"pressure": LEVELS, "value": HEIGHTS}), how="cross")
    data["value"] += rng.normal(0, world.sounding_error, len(data))
    return data.assign(variable="height", platform="sounding")


def _retrievals(world: World, rng: np.random.Generator) -> pd.DataFrame:
    layers = {"pressure": LEVELS[1:], "pressure_bottom": LEVELS[:-1], "value": np.diff(HEIGHTS)}
    places = _places(rng, world.retrievals)
    data = places.merge(pd.DataFrame(layers), how="cross")
    points = RADIUS_KM * unit_vectors(places["lat"].to_numpy(), places["lon"].to_numpy())
    across = np.exp(-cdist(points, points, "sqeuclidean") / (2 * _SATELLITE_KM**2))
    middle = np.log(LEVELS[1:] * LEVELS[:-1]) / 2
    between = 1 / (1 + ((middle[:, None] - middle) / _SATELLITE_VERTICAL) ** 2)
    correlation = _SATELLITE_FRACTION * np.kron(across, between)
    np.fill_diagonal(correlation, 1)
    noise = np.linalg.cholesky(correlation) @ rng.standard_normal(len(data))
    data["value"] += world.satellite_error * noise
    return data.assign(variable="thickness", platform="satellite")


def _background(error: Floats) -> xr.Dataset:
    attrs = {"standard_name": "geopotential_height", "units": "m"}
    return xr.Dataset(
        {"z": (("pressure", "lat", "lon"), HEIGHTS[:, None, None] + error, attrs)},
        {"pressure": ("pressure", LEVELS, {"units": "hPa"}), "lat": LAT, "lon": LON},
    )
