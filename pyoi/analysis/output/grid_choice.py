"""The grid and the levels onto which a run analyses, where those are not the background's own."""

import os
from dataclasses import replace
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pyoi.analysis.config.settings import Settings, read_km, read_spacing
from pyoi.analysis.inputs import like_the_table
from pyoi.analysis.observation_set import Coordinates, is_on_plane
from pyoi.analysis.output.target_grid import row_chunks_of
from pyoi.analysis.pipeline import CheckedGroup
from pyoi.base import Floats, InputError
from pyoi.data.cf.coordinates import LATITUDE, LONGITUDE
from pyoi.data.grids.factory import Grid, axes_in_km, check_memory, grid_of, regular_grid
from pyoi.data.layouts import plane, translate
from pyoi.data.levels import PRESSURE, VerticalCoordinate
from pyoi.data.table import plane as projections
from pyoi.io.fields.read import read_grid

_BYTES_A_VALUE = 32  # of the background, the analysis, its increment and its error
_MOST_LEVELS = 40
_SPACINGS = (2.0, 1.0, 0.5, 0.25, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001)
_SPACINGS_KM = tuple(step * 10.0**power for power in range(2, -7, -1) for step in (5, 2, 1))
_MOST_POINTS = 300_000  # in a grid that nobody asked for


def projection_of(table: pd.DataFrame, settings: Settings) -> str | None:
    """The CRS in which a spacing is in km, or "" for a plane. None where it is in degrees."""
    if is_on_plane(table):
        return ""
    crs = table.attrs.get("crs", "")
    in_use = crs and projections.is_projected(crs) and ("x" in table or settings.input.crs)
    return crs if in_use else None


def described(grid: Any, table: pd.DataFrame, time: Any) -> Any:
    """The `grid` argument, read if it is a file, and placed as the observations are."""
    if isinstance(grid, str | os.PathLike):
        grid = read_grid(grid, time)
    elif isinstance(grid, xr.Dataset):
        grid = translate.as_target(grid, time)
    return like_the_table(grid, table, "the grid") if isinstance(grid, xr.Dataset) else grid


def named_grid(
    grid: Any, table: pd.DataFrame, settings: Settings
) -> tuple[Grid | float | None, Settings]:
    """That as a grid or a spacing, and the settings that record a spacing."""
    in_km, output = projection_of(table, settings) is not None, settings.output
    found: Grid | float | None = output.grid_km if in_km else output.grid_degrees
    if isinstance(grid, Real):
        found = (read_km if in_km else read_spacing)(grid, "grid")
    elif grid is not None:
        found = grid_of(grid)
        if found.plane != is_on_plane(table):
            raise InputError(
                f"grid: give {'lat and lon' if found.plane else 'x and y'}, as "
                "the observations have"
            )
    elif found is None and (output.grid_km or output.grid_degrees):
        wrong, right = ("degrees", "km") if in_km else ("km", "degrees")
        raise InputError(
            f"output.grid_{wrong} does not suit the observations' positions; give "
            f"output.grid_{right}"
        )
    spacing = found if isinstance(found, float) else None
    sizes: dict[str, Any] = {"grid_km": None, "grid_degrees": None}
    sizes["grid_km" if in_km else "grid_degrees"] = spacing
    return found, replace(settings, output=replace(output, **sizes))


def covering(table: pd.DataFrame, spacing: Any, settings: Settings) -> xr.Dataset:
    """One grid for analyses of different parts of a table."""
    spacing, projection = named_grid(spacing, table, settings)[0], projection_of(table, settings)
    if not isinstance(spacing, float):
        raise InputError("the times need one grid, and there is no background; give it with --grid")
    north, east = (table[name].to_numpy() for name in Coordinates(projection == "").position)
    if projection is None:
        return xr.Dataset(coords=regular_grid(spacing, north, east).coords)
    y, x = projections.projected(projection, north, east) if projection else (north, east)
    return _in_km(spacing, y, x, projection)


def _in_km(km: float, y: Floats, x: Floats, projection: str, margin: bool = True) -> xr.Dataset:
    axes = axes_in_km(km, y, x, margin)
    check_memory(4 * _BYTES_A_VALUE * axes.x.size * axes.y.size, "the grid", "give a wider spacing")
    return plane.on_earth(axes, projection, "the grid") if projection else axes


def common_grid(
    grid: Grid | float | None, groups: list[CheckedGroup], projection: str | None = None
) -> Grid | None:
    """The one grid of all groups, or None where each keeps its background's."""
    fields = [field for checked in groups for field in checked.group.fields.values()]
    if isinstance(grid, Grid) or (grid is None and fields) or not groups:
        return grid if isinstance(grid, Grid) else None
    if fields:
        north, east = fields[0].grid.lat, fields[0].grid.lon
    else:
        north = np.concatenate([checked.solved.north for checked in groups])
        east = np.concatenate([checked.solved.east for checked in groups])
    if projection is not None:
        y, x = projections.projected(projection, north, east) if projection else (north, east)
        return grid_of(_in_km(grid or _spacing_km(groups, y, x), y, x, projection, not fields))
    if grid is not None:
        wide = regular_grid(grid, north, east)
        check_memory(4 * _BYTES_A_VALUE * wide.lat.size, "the grid", "give a wider spacing")
        return _cropped(wide, fields[0].grid) if fields else wide
    chosen = regular_grid(_SPACINGS[0], north, east)
    for coarser, spacing in pairwise(_SPACINGS):
        too_many = chosen.lat.size * (coarser / spacing) ** 2 > _MOST_POINTS
        if 111 * coarser < _finest_km(groups) or too_many:
            break
        chosen = regular_grid(spacing, north, east)
    return chosen


def _finest_km(groups: list[CheckedGroup]) -> float:
    """A spacing that resolves the analysis. A rough one has detail on the scale of the network."""
    found = []
    for checked in groups:
        length = float(np.min(checked.system.equations.data["length"], initial=1e3)) / 3
        rough = checked.statistics.model.correlation.too_rough and checked.guess.trend
        if rough and len(checked.solved) > 1:
            extent = float(np.linalg.norm(np.ptp(checked.solved.places(), axis=0)))
            length = min(length, extent / np.sqrt(len(checked.solved)) / 3 or length)
        found.append(length)
    return min(found)


def _spacing_km(groups: list[CheckedGroup], y: Floats, x: Floats) -> float:
    area = np.ptp(y) * np.ptp(x) + max(np.ptp(y), np.ptp(x)) ** 2 / 5 if len(y) else 0
    for coarser, spacing in pairwise(_SPACINGS_KM):
        if coarser < _finest_km(groups) or 1.3 * area / spacing**2 > _MOST_POINTS:
            break
    return coarser


def _cropped(grid: Grid, to: Grid) -> Grid:
    """Without the margin beyond a regional background, where nothing can be analysed."""
    chunks = [to.locate(grid.lat[rows], grid.lon[rows]).inside for rows in row_chunks_of(grid, 4)]
    inside = np.concatenate(chunks).reshape(grid.shape)
    lat, lon = grid.lat[inside.any(axis=1), 0], grid.lon[0, inside.any(axis=0)]
    if inside.all() or min(len(lat), len(lon)) < 2:
        return grid
    coords = {"lat": ("lat", lat, LATITUDE), "lon": ("lon", lon, LONGITUDE)}
    return grid_of(xr.Dataset(coords=coords))


def common_levels(
    groups: list[CheckedGroup], vertical: VerticalCoordinate | None, settings: Settings
) -> Floats | None:
    """Where no background has levels: those of the data, or if they are many, the standard ones."""
    if vertical is None:
        return None
    if settings.output.levels:
        levels = np.array(list(dict.fromkeys(settings.output.levels)))
        if not vertical.holds(levels).all() or (vertical == PRESSURE and levels.max() > 1100):
            raise InputError(
                f"output.levels run from {levels.min():g} to {levels.max():g}; give them in "
                f"{vertical.unit}, since the data are placed by {vertical.name}"
            )
        return levels
    sets = (checked.solved for checked in groups if checked.group.vertical == vertical)
    found = np.concatenate([[], *(end for own in sets for end in (own.level, own.pressure_bottom))])
    levels, standard = np.unique(found[np.isfinite(found)]), vertical.standard_levels
    if 0 < len(levels) <= _MOST_LEVELS:
        return levels[::-1] if vertical == PRESSURE else levels
    if not len(levels):
        return standard
    ends = vertical.linear(levels[[0, -1], None])
    nearest = np.abs(ends - vertical.linear(standard)).argmin(axis=1)
    return standard[nearest.min() : nearest.max() + 1]
