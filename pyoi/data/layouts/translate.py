"""The steps from a dataset as its producer laid it out to one in plain CF."""

import warnings
from collections.abc import Collection
from typing import Any

import numpy as np
import xarray as xr

from pyoi.base import AnalysisWarning
from pyoi.data.cf import coordinates as cf
from pyoi.data.layouts import grid_mapping, ocean_levels, plane, wrf, wrf_fields


def located(ds: xr.Dataset) -> xr.Dataset:
    """With times and true positions as coordinates. No field is read, and it may be repeated."""
    if wrf.is_wrf(ds):
        ds = wrf.labelled(ds)
    return plane.unless_placed(grid_mapping.with_positions(cf.with_coordinates(ds)))


def plain_fields(ds: xr.Dataset) -> xr.Dataset:
    """A located dataset at one time, with a model's own variables turned into the usual ones."""
    return wrf_fields.translated(ds) if wrf.is_wrf(ds) else ds


def ingredients(ds: xr.Dataset, variables: Collection[str]) -> set[str]:
    """The variables from which `plain_fields` makes those of its own that are wanted."""
    return wrf_fields.ingredients(ds, variables) if wrf.is_wrf(ds) else ocean_levels.terms_of(ds)


def as_target(ds: xr.Dataset, time: Any = None) -> xr.Dataset:
    """As a grid to analyse onto. `time` matters only to a grid that moves."""
    ds = located(ds)
    if not wrf.is_wrf(ds):
        return ds
    ds = ds.drop_dims([dim for dim in ds.dims if dim not in (wrf.TIME, *wrf.MASS)])
    if wrf.moves(ds) and time is not None:
        ds, _ = cf.select_time(ds, time)
    elif wrf.moves(ds):
        first = cf.listed(np.datetime_as_string(cf.all_times(ds)[:1], unit="m"))
        warnings.warn(
            f"the grid moves, and is taken where it was at its first time ({first}); "
            "choose another with time= or --time",
            AnalysisWarning,
            stacklevel=2,
        )
    ds = ds.isel({wrf.TIME: 0}, missing_dims="ignore")
    unwanted = [name for name, coord in ds.coords.items() if not coord.ndim]
    return ds.drop_vars([*unwanted, *(name for name in ds.data_vars if name not in wrf.TERRAIN)])
