"""A simulated global case of the size in Lorenc (1981, section 7), whose truth is known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from numpy.random import Generator
from scipy.interpolate import RegularGridInterpolator

from pyoi.base import Floats, InputError
from pyoi.studies.simulation.random_fields import RADIUS_KM, HeightWindField, profile_at

TIME = np.datetime64("1979-01-19T12:00", "ns")
GROSS_SHARE = 0.005

# hPa; standard atmosphere (m); height of the jets' slope (m); the background's errors in
# height (m) and wind (m/s); a radiosonde's errors in the same.
_BY_LEVEL = np.array([
    (1000, 111, 25, 18, 2.8, 7, 1.8),
    (850, 1457, 90, 18, 2.9, 8, 1.8),
    (700, 3012, 180, 19, 3.1, 9, 2.2),
    (500, 5574, 330, 21, 3.5, 12, 2.8),
    (400, 7185, 430, 25, 4.1, 15, 3.2),
    (300, 9164, 540, 30, 4.9, 18, 3.5),
    (250, 10363, 590, 32, 5.2, 20, 3.5),
    (200, 11784, 600, 33, 5.2, 22, 3.5),
    (150, 13608, 550, 34, 4.9, 24, 3.2),
    (100, 16180, 430, 36, 4.5, 27, 3.0),
    (70, 18442, 340, 39, 4.4, 30, 3.0),
    (50, 20576, 290, 42, 4.5, 32, 3.0),
    (30, 23849, 260, 48, 4.8, 36, 3.0),
    (20, 26481, 260, 54, 5.2, 40, 3.2),
    (10, 31055, 300, 64, 6.0, 48, 3.5),
])  # fmt: skip
LEVELS = _BY_LEVEL[:, 0]
_STANDARD, _SLOPE, _HEIGHT_STD, _WIND_STD, _SONDE_HEIGHT, _SONDE_WIND = (
    dict(zip(LEVELS.tolist(), column.tolist(), strict=True)) for column in _BY_LEVEL.T[1:]
)

# Where reports gather: latitude, longitude, the spread in each (degrees), and a weight.
_LAND = np.array([
    (50, 18, 6, 14, 20), (56, 65, 6, 22, 12), (58, 115, 6, 18, 6), (33, 110, 7, 9, 14),
    (37, 135, 3, 4, 3), (21, 78, 5, 5, 5), (38, -97, 6, 13, 15), (57, -105, 6, 22, 5),
    (19, -98, 3, 6, 2), (31, 45, 5, 9, 3), (14, 8, 8, 13, 4), (-14, 28, 10, 6, 3),
    (-16, -57, 12, 8, 5), (-26, 134, 5, 10, 4), (3, 108, 7, 9, 3), (-76, 60, 4, 70, 1),
])  # fmt: skip
_SEA = np.array([
    (42, -40, 9, 14, 8), (36, -175, 9, 26, 8), (12, -40, 8, 10, 2), (-8, 75, 11, 14, 3),
    (-22, -12, 12, 11, 2), (-15, -140, 16, 30, 3), (-52, 60, 5, 90, 2),
])  # fmt: skip
# The ends of air routes, as latitude and longitude twice, and a weight.
_ROUTES = np.array([
    (41, -74, 51, 0, 8), (26, -80, 40, -4, 3), (42, -88, 50, 9, 4), (34, -118, 21, -158, 4),
    (38, -122, 36, 140, 4), (21, -158, 36, 140, 2), (21, -158, -34, 151, 2),
    (34, -118, 41, -74, 3), (39, -9, -23, -43, 2), (42, 12, 19, 73, 2), (1, 104, -34, 151, 1),
    (51, 0, -26, 28, 1), (36, 140, 1, 104, 1),
])  # fmt: skip
_WIND = ["u", "v"]
_ATTRIBUTES = {
    "z": {"standard_name": "geopotential_height", "units": "m"},
    "u": {"standard_name": "eastward_wind", "units": "m s-1"},
    "v": {"standard_name": "northward_wind", "units": "m s-1"},
}


@dataclass(frozen=True, eq=False)
class Case:
    """Observations, a background, the truth, and the true statistics of the background's error.

    The observations' `gross` column marks the data that were spoiled on purpose. The correlation
    is Gaussian along the ground and 1 / (1 + (ln(p/q) / vertical_scale)²) between pressures.

    Attributes
    ----------
    observations : DataFrame
        The simulated reports, in the form that `pyoi.analyze` takes.
    background, truth : Dataset
        The simulated forecast, and the state that the observations measure.
    length_km : float
        The length of the Gaussian correlation.
    height_std, wind_std : dict
        The background's errors in m and m/s, by pressure in hPa.
    vertical_scale : float
        The scale of the vertical correlation, in log pressure.
    coupling, divergent_fraction : float
        As for `pyoi.HeightWindErrors`.

    Examples
    --------
    >>> import pyoi
    >>> from pyoi.studies.simulation import simulate
    >>> case = simulate(scale=0.02, degrees=15)
    >>> errors = pyoi.HeightWindErrors(
    ...     pyoi.Gaussian(case.length_km), height_std=case.height_std, wind_std=case.wind_std
    ... )
    >>> list(case.truth)
    ['z', 'u', 'v']
    """

    observations: pd.DataFrame
    background: xr.Dataset
    truth: xr.Dataset
    length_km: float
    height_std: dict[float, float]
    wind_std: dict[float, float]
    vertical_scale: float
    coupling: float
    divergent_fraction: float


def simulate(seed: int = 0, scale: float = 1.0, degrees: float = 1.875) -> Case:
    """Simulate a global case of height and wind whose truth is known, to try an analysis on.

    Parameters
    ----------
    seed : int
        The same seed gives the same case.
    scale : float
        The size of the network. At 1 there are about 8,400 reports.
    degrees : float
        The step of the global grid.

    Returns
    -------
    Case
        The observations, the background, the truth, and the true error statistics.

    Examples
    --------
    >>> import pyoi
    >>> from pyoi.studies.simulation import simulate
    >>> case = simulate(scale=0.02, degrees=15)
    >>> result = pyoi.analyze(case.observations, case.background)
    >>> result.fields.sizes == case.truth.sizes
    True
    """
    if not 0 < scale < np.inf:
        raise InputError(f"scale is {scale}; give a positive number")
    rng = np.random.default_rng(seed)
    lat, lon = _global_axes(degrees)
    errors = HeightWindField(
        seed=int(rng.integers(2**63)),
        length_km=500.0,
        height_std=_HEIGHT_STD,
        wind_std=_WIND_STD,
        vertical_scale=0.5,
        coupling=0.85,
        divergent_fraction=0.1,
    )
    background = _dataset(_atmosphere(lat, lon), lat, lon, "Simulated background")
    truth = _atmosphere(lat, lon) + errors.on_grid(lat, lon, LEVELS)
    return Case(
        observations=_observe(_network(rng, scale), background, errors, rng),
        background=background,
        truth=_dataset(truth, lat, lon, "Simulated truth"),
        length_km=errors.length_km,
        height_std=dict(errors.height_std),
        wind_std=dict(errors.wind_std),
        vertical_scale=errors.vertical_scale,
        coupling=errors.coupling,
        divergent_fraction=errors.divergent_fraction,
    )


def _global_axes(degrees: float) -> tuple[Floats, Floats]:
    rows = round(180 / degrees) if 0 < degrees <= 90 else 0
    if not np.isclose(rows * degrees, 180):
        raise InputError(f"degrees is {degrees}; give a step that divides 180, such as 2.5")
    return np.linspace(-90, 90, rows + 1), np.linspace(-180, 180, 2 * rows, endpoint=False)


def _dataset(values: Floats, lat: Floats, lon: Floats, title: str) -> xr.Dataset:
    fields = zip(_ATTRIBUTES.items(), values, strict=True)
    pressure = {"standard_name": "air_pressure", "units": "hPa", "positive": "down"}
    return xr.Dataset(
        {name: (("level", "lat", "lon"), field, dict(attrs)) for (name, attrs), field in fields},
        coords={
            "time": ((), TIME, {"standard_name": "time"}),
            "level": ("level", LEVELS.copy(), pressure),
            "lat": ("lat", lat, {"standard_name": "latitude", "units": "degrees_north"}),
            "lon": ("lon", lon, {"standard_name": "longitude", "units": "degrees_east"}),
        },
        attrs={"Conventions": "CF-1.8", "title": title},
    )


def _atmosphere(lat: Floats, lon: Floats) -> Floats:
    """Height, u and v: meandering jets, geostrophic away from the equator."""
    phi, lam, step = np.radians(lat)[:, None], np.radians(lon), 1e-5
    north = (_height(phi + step, lam) - _height(phi - step, lam)) / (2 * step)
    east = (_height(phi, lam + step) - _height(phi, lam - step)) / (2 * step * np.cos(phi))
    coriolis = 2 * 7.292115e-5 * np.sin(phi)
    balance = 9.80665 / (1000 * RADIUS_KM) * coriolis / (coriolis**2 + 3e-5**2)
    return np.array([_height(phi, lam), -balance * north, balance * east])


def _height(phi: Floats, lam: Floats) -> Floats:
    """Standard heights that fall poleward across two jets, with waves that lean west aloft."""
    standard, slope = (profile_at(by, LEVELS)[:, None, None] for by in (_STANDARD, _SLOPE))
    depth = np.log(1000 / LEVELS)[:, None, None]
    lean = np.tanh(depth) + np.sin(phi)
    long_waves = 0.5 * np.cos(2 * lam + 1 + lean) + 0.7 * np.cos(3 * lam - 2 + 2 * lean)
    short_waves = 0.7 * np.cos(5 * lam + lean) + 0.4 * np.cos(7 * lam + 2 - 3 * lean)
    waves = (long_waves + short_waves * np.exp(-((depth / 2.5) ** 2))) * np.sin(2 * phi) ** 4
    jets = np.tanh((0.45 - np.sin(phi) ** 2 + 0.07 * waves) / 0.33)
    return standard + slope * jets + 50 * waves


def _network(rng: Generator, scale: float) -> pd.DataFrame:
    """Every datum's place, variable and error, without its value."""
    platforms = [
        (_soundings, 575),
        (_land, 4625),
        (_ships, 1000),
        (_aircraft, 1500),
        (_swaths, 700),
    ]
    tables = [make(rng, max(1, round(scale * count))) for make, count in platforms]
    return pd.concat(tables, ignore_index=True)


def _reports(platform: str, prefix: str, lat: Floats, lon: Floats, hours: Floats) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "station": [f"{prefix}{number:04d}" for number in range(1, lat.size + 1)],
            "platform": platform,
            "time": TIME + np.round(60 * hours).astype("timedelta64[m]"),
            "lat": lat.round(2),
            "lon": ((lon + 180) % 360 - 180).round(2),
        }
    )


def _each(table: pd.DataFrame, **columns: object) -> pd.DataFrame:
    """Repeat every row of a table for every row of the columns."""
    return table.merge(pd.DataFrame(columns), how="cross")


def _scatter(rng: Generator, count: int, blobs: Floats, anywhere: float) -> tuple[Floats, Floats]:
    """Places drawn from the blobs, but for a share that is spread evenly over the globe."""
    chosen = rng.choice(blobs, count, p=blobs[:, 4] / blobs[:, 4].sum())
    lat, lon = rng.normal(chosen[:, :2], chosen[:, 2:4]).T
    remote = (rng.random(count) < anywhere) | (np.abs(lat) > 90)
    lat[remote] = np.degrees(np.arcsin(rng.uniform(-1, 1, remote.sum())))
    lon[remote] = rng.uniform(-180, 180, remote.sum())
    return lat, lon


def _soundings(rng: Generator, count: int) -> pd.DataFrame:
    reports = _reports("radiosonde", "R", *_scatter(rng, count, _LAND, 0.1), np.zeros(count))
    # Balloons burst at different heights, and few reach 10 hPa.
    reports["top"] = LEVELS[4 + rng.binomial(10, 0.55, count)]
    reports.loc[rng.random(count) < 0.05, "top"] = LEVELS[-1]
    data = _each(_each(reports, pressure=LEVELS), variable=["height", *_WIND])
    data = data[data["pressure"] >= data["top"]].drop(columns="top")
    height, wind = (profile_at(by, data["pressure"]) for by in (_SONDE_HEIGHT, _SONDE_WIND))
    return data.assign(error=np.where(data["variable"] == "height", height, wind))


def _land(rng: Generator, count: int) -> pd.DataFrame:
    reports = _reports("surface", "L", *_scatter(rng, count, _LAND, 0.02), np.zeros(count))
    return reports.assign(pressure=1000.0, variable="height", error=7.0)


def _ships(rng: Generator, count: int) -> pd.DataFrame:
    reports = _reports("surface", "S", *_scatter(rng, count, _SEA, 0.0), np.zeros(count))
    return _each(reports, pressure=1000.0, variable=["height", *_WIND], error=[10.0, 3.0, 3.0])


def _aircraft(rng: Generator, count: int) -> pd.DataFrame:
    """Winds at cruising levels, scattered about great circles."""
    routes = rng.choice(_ROUTES, count, p=_ROUTES[:, 4] / _ROUTES[:, 4].sum())
    phi, lam = np.radians(routes[:, [0, 2]]), np.radians(routes[:, [1, 3]])
    ends = np.array([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])
    along = rng.random(count)
    x, y, z = along * ends[..., 0] + (1 - along) * ends[..., 1] + rng.normal(0, 0.015, (3, count))
    lat, lon = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
    reports = _reports("aircraft", "A", lat, lon, rng.uniform(-2.5, 2.5, count))
    # Flight levels 290 to 410 in the standard atmosphere.
    reports["pressure"] = rng.choice([314.8, 287.4, 262.0, 238.4, 216.6, 196.8, 178.7], count)
    return _each(reports, variable=_WIND, error=3.5)


def _swaths(rng: Generator, count: int) -> pd.DataFrame:
    """Thicknesses, three abreast, under a satellite with a period of 102 minutes, inclined 99°."""
    hours = np.linspace(-2.9, 2.9, count)
    along, tilt = 2 * np.pi * hours / 1.7, np.radians(99)
    across = (np.arange(count) % 3 - 1) * 700 / RADIUS_KM
    x, ahead, aside = np.cos(across) * np.cos(along), np.cos(across) * np.sin(along), np.sin(across)
    y, z = ahead * np.cos(tilt) - aside * np.sin(tilt), ahead * np.sin(tilt) + aside * np.cos(tilt)
    lon = np.degrees(np.arctan2(y, x)) - 15 * hours + rng.uniform(-40, -20)
    reports = _reports("satellite", "T", np.degrees(np.arcsin(z)), lon, hours)
    top, bottom = LEVELS[1:], LEVELS[:-1]
    # An error of 2 K in a layer's mean temperature, by the hypsometric equation.
    error = np.round(2.0 * 29.27 * np.log(bottom / top), 1)
    return _each(reports, pressure=top, pressure_bottom=bottom, variable="thickness", error=error)


def _observe(
    network: pd.DataFrame, background: xr.Dataset, errors: HeightWindField, rng: Generator
) -> pd.DataFrame:
    """Give the network its values: the truth, plus noise, plus a few gross errors."""
    lat, lon, top, bottom, error = (
        network[["lat", "lon", "pressure", "pressure_bottom", "error"]].to_numpy(float).T
    )
    layer, wind = ~np.isnan(bottom), network["variable"].isin(_WIND).to_numpy()
    ends = np.array([top, np.where(layer, bottom, top)])
    truth = _interpolate(background, lat, lon, ends) + errors.at(lat, lon, ends)
    component = np.where(wind, np.where(network["variable"] == "u", 1, 2), 0)
    at_top, at_bottom = np.choose(component, truth)
    value = at_top - layer * at_bottom + rng.normal(0, error)

    std = np.where(wind, profile_at(errors.wind_std, top), profile_at(errors.height_std, top))
    blunder = rng.choice([-1, 1], lat.size) * rng.uniform(6, 15, lat.size) * np.hypot(std, error)
    gross = rng.random(lat.size) < GROSS_SHARE
    columns = ["station", "platform", "time", "lat", "lon", "variable", "pressure"]
    return network[[*columns, "pressure_bottom"]].assign(
        value=value + gross * blunder, error=error, gross=gross
    )


def _interpolate(background: xr.Dataset, lat: Floats, lon: Floats, pressure: Floats) -> Floats:
    """Height, u and v from the grid: bilinear, and linear in log pressure."""
    values = np.stack([background[name].to_numpy() for name in _ATTRIBUTES], axis=-1)
    axes = (np.log(LEVELS), background["lat"].to_numpy(), np.append(background["lon"], 180))
    read = RegularGridInterpolator(axes, np.concatenate([values, values[:, :, :1]], axis=2))
    return np.moveaxis(read((np.log(pressure), lat, lon)), -1, 0)
