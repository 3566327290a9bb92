"""Elevation and land fraction, for the scalars whose errors depend on them."""

import warnings
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from pyoi.analysis.observation_set import ObservationSet
from pyoi.analysis.run_log import RunLog
from pyoi.base import AnalysisWarning, Floats, InputError
from pyoi.covariance.background_errors import BackgroundErrors
from pyoi.covariance.hybrid import static_part
from pyoi.data.background import Background, Field, as_dataset, new_field
from pyoi.data.cf import coordinates as cf
from pyoi.data.grids.factory import Grid, grid_of


class Factor(NamedTuple):
    scale: str  # the model's argument
    column: str  # of the table
    field: str  # of the background


_FACTORS = (
    Factor("elevation_scale_m", "elevation", "orography"),
    Factor("land_scale", "land_fraction", "land_fraction"),
)


def factors_of(model: BackgroundErrors) -> list[Factor]:
    return [factor for factor in _FACTORS if getattr(static_part(model), factor.scale, None)]


def filled(
    data: ObservationSet,
    model: BackgroundErrors,
    surface: dict[str, Field],
    log: RunLog,
    what: str = "data",
) -> ObservationSet:
    """A datum that lacks what a factor needs takes it from the grid, or the nearest station."""
    for factor in factors_of(model):
        values = getattr(data, factor.column)
        blank, known = data.judged & ~np.isfinite(values), data.judged & np.isfinite(values)
        if not blank.any():
            continue
        lat, lon = data.north[blank], data.east[blank]
        if field := surface.get(factor.field):
            source, found = "the background", np.nan_to_num(field.at(lat, lon, clamp=True))
        elif known.any():
            tree = KDTree(data.places(known))
            source, found = "the nearest station", values[known][tree.query(data.places(blank))[1]]
        else:
            raise InputError(
                f"observations: there is no {factor.column}, which {factor.scale} needs; "
                "add that column, or remove the scale"
            )
        log.note(f"{blank.sum():,} {what} without {factor.column} took that of {source}")
        data = data.put(blank, **{factor.column: found})
    return data


def carried_by(grid: Any, others: Collection[str] = ()) -> dict[str, Field]:
    """The terrain that comes with a grid that the user named, and any of these other fields."""
    if isinstance(grid, Mapping | pd.DataFrame) and not isinstance(grid, xr.Dataset):
        given = {f.field: grid[key] for f in _FACTORS for key in (f.column, f.field) if key in grid}
        given |= {name: grid[name] for name in others if name in grid}
        return {name: new_field(name, grid_of(grid), None, v) for name, v in given.items()}
    if not isinstance(grid, xr.Dataset):
        return {}
    grid = cf.with_coordinates(as_dataset(grid))
    flat = [
        name for name, a in grid.data_vars.items() if cf.horizontal(a) and a.squeeze().ndim <= 2
    ]
    if not flat:
        return {}
    fields = Background(grid[flat], None)
    found = {factor.field: fields.usable(factor.field, False) for factor in _FACTORS}
    found |= {name: fields.usable(name, False) for name in others}
    found["orography"] = found["orography"] or fields.flat_height()
    return {name: field for name, field in found.items() if field}


def on_grid(grid: Grid, model: BackgroundErrors, surface: dict[str, Field]) -> dict[str, Floats]:
    """The columns that a model needs, as far as the grid has them."""
    columns = {}
    for factor in factors_of(model):
        if field := surface.get(factor.field):
            values = regridded(field, grid)
            if np.isfinite(values).any():
                columns[factor.column] = np.nan_to_num(values)  # some are blank over the sea
            if doubt := field.source.attrs.get("pyoi_doubt"):
                warnings.warn(
                    f"{doubt}, and are analysed as if at sea level; fill any that are land",
                    AnalysisWarning,
                    stacklevel=2,
                )
    return columns


def regridded(field: Field, grid: Grid, clamp: bool = True) -> Floats:
    """A flat field's values at the points of a grid."""
    same = np.array_equal(field.grid.lat, grid.lat) and np.array_equal(field.grid.lon, grid.lon)
    return field.values[0] if same else field.at(grid.lat, grid.lon, clamp=clamp)
