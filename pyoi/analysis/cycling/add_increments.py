"""Add an analysis's increments to a forecast on the model's levels (Lorenc 1981, section 2a)."""

import os
import re
import warnings
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pyoi.analysis.cycling.column_increments import Columns
from pyoi.analysis.cycling.model_levels import Levels, holds_one_level, model_levels, pascals_in
from pyoi.analysis.cycling.wrf_increments import time_index, wrf_changes
from pyoi.analysis.output.stored_analysis import AnalysisLike, StoredAnalysis
from pyoi.base import AnalysisWarning, Floats, InputError, within
from pyoi.data.atmosphere import METRES_A_KELVIN, standard_temperature
from pyoi.data.background import as_dataset
from pyoi.data.cf import coordinates as cf
from pyoi.data.cf import names as cf_names
from pyoi.data.cf.names import KINDS
from pyoi.data.grids.factory import Grid, grid_of
from pyoi.data.grids.field import Field
from pyoi.data.grids.latlon import LatLonGrid, ReducedGrid
from pyoi.data.layouts import translate, wrf
from pyoi.data.units import conversion
from pyoi.io.fields import netcdf
from pyoi.io.fields.read import kind_of, read_background, unpacked
from pyoi.io.output.netcdf import write_analysis
from pyoi.io.output.wrf import write_like

_PACKING = ("scale_factor", "add_offset", "dtype", "_FillValue", "missing_value", "_Unsigned")
_RANGES = ("actual_range", "valid_range", "valid_min", "valid_max")
_AMOUNTS = r"^(q|hus|r|rh|hur)\b|humidity|mixing_ratio|mass_fraction"
_SEA_LEVEL_HPA = 1013.25


def add_increments(
    model_state: xr.Dataset | str | os.PathLike[str], analysis: AnalysisLike
) -> xr.Dataset:
    """Add an analysis's increments to a forecast on sigma or hybrid levels.

    Increments are interpolated to the model's grid, and linearly in log pressure to its levels.
    They are constant below the analysis's bottom level, fade to zero at half the pressure of its
    top level, and are zero outside its grid. The height increment changes the surface pressure,
    and the temperature too if that was not analysed.

    Parameters
    ----------
    model_state : Dataset or path
        The forecast, with CF `formula_terms`, hybrid coefficients or a pressure variable; or
        WRF's wrfinput, wrfout or met_em.
    analysis : Result, Dataset or path
        An analysis on pressure levels, on any grid.

    Returns
    -------
    Dataset
        The model's state at the analysis's time, in its own names, units and order. Where the
        increments are zero, the forecast's values are unchanged, bit for bit.

    Examples
    --------
    >>> import pyoi
    >>> import numpy as np
    >>> import xarray as xr
    >>> forecast = xr.Dataset(
    ...     {
    ...         "temperature": (("sigma", "lat", "lon"), np.full((2, 2, 2), 250.0), {"units": "K"}),
    ...         "ps": (("lat", "lon"), np.full((2, 2), 1000.0), {"units": "hPa"}),
    ...     },
    ...     coords={"sigma": [0.5, 0.9], "lat": [50, 51], "lon": [0, 1]},
    ... )
    >>> observations = {
    ...     "lat": 50, "lon": 0, "pressure": [500, 850], "variable": "temperature",
    ...     "value": 251.0, "background": 250.0, "error": 0.5,
    ... }
    >>> errors = pyoi.ScalarErrors(pyoi.Gaussian(length_km=200), std=1.0)
    >>> result = pyoi.analyze(observations, errors=errors, grid=1.0)
    >>> state = pyoi.add_increments(forecast, result)
    >>> state["temperature"].sel(lat=50, lon=0).values.round(1)
    array([250.8, 250.8])
    """
    state, _, notes = incremented(model_state, analysis)
    for note in notes:
        warnings.warn(note, AnalysisWarning, stacklevel=2)
    return state


def incremented(
    model_state: Any, analysis: Any, output: str | None = None
) -> tuple[xr.Dataset, list[str], list[str]]:
    """The new state, the variables whose values changed, and notes on the increments left over.

    The state is written to `output`, if there is one.
    """
    finished, what = StoredAnalysis.of(analysis, "analysis"), "model_state"
    increments = {v: found for v in finished.names if (found := finished.field(v, "_increment"))}
    with ExitStack() as stack:
        wrf_file, index = None, 0
        if isinstance(model_state, str | os.PathLike):
            what, (model_state, wrf_file) = str(model_state), _opened(model_state, stack)
        with within(what):
            if wrf.is_wrf(dataset := as_dataset(model_state)):
                index = time_index(dataset, finished.time)
                with netcdf.faults():
                    dataset = dataset.isel({wrf.TIME: [index]}, missing_dims="ignore").compute()
                new, left = wrf_changes(dataset, increments)
            else:
                dataset, _ = cf.select_time(translate.located(dataset), finished.time)
                model = _Model(dataset, model_levels(dataset))
                left, new = _add_all(model, increments), model.changed
        if len(left) == len(increments):
            raise InputError(
                f"{what} has {cf.listed(dataset.data_vars)}, and the analysis has "
                f"{cf.listed(increments)}; give the model's fields their CF standard names"
            )
        changed = [name for name in new if not new[name].equals(dataset.variables[name])]
        notes = [f"{what} has no field for the increment of {v}, which is left out" for v in left]
        if not changed:
            notes.append(f"no value of {what} changed: the increments are zero on all of its grid")
        state = dataset.assign(new)
        if output is not None:
            for note in notes:
                warnings.warn(note, AnalysisWarning, stacklevel=2)
            if wrf_file:
                write_like(wrf_file, index, new, output)
            else:
                write_analysis(state, output)
    return state, changed, notes


def _opened(name: str | os.PathLike[str], stack: ExitStack) -> tuple[xr.Dataset, Path | None]:
    """A WRF file is left as WRF wrote it, and its path is given too."""
    files = [file for _, file in unpacked(name, stack)]
    with within(str(name)):
        if len(files) == 1 and kind_of(files[0]) == "NetCDF":
            dataset = stack.enter_context(netcdf.open_netcdf(files[0]))
            if wrf.is_wrf(dataset):
                return dataset, files[0]
    return read_background(name), None


@dataclass(eq=False)
class _Model:
    dataset: xr.Dataset
    levels: Levels
    changed: dict[str, xr.Variable] = field(default_factory=dict)

    def find(self, variable: str, levels: bool, name: str = "") -> xr.DataArray | None:
        """A canonical variable, or any other by its name."""
        dim = self.levels.dim
        arrays = [a for a in self.dataset.data_vars.values() if cf.horizontal(a)]
        arrays = [array for array in arrays if (dim in array.dims) == levels]
        if variable not in KINDS:
            return next((array for array in arrays if array.name in (variable, name)), None)
        found = cf_names.best_matches(arrays, variable, levels)
        found = [array for array in found if not (levels and holds_one_level(array, dim))]
        if len(found) > 1:
            names = cf.listed(array.name for array in found)
            raise InputError(f"{names} could each be {variable}; keep only one of them")
        return found[0] if found else None

    def flat(self, array: xr.DataArray, grid: Grid) -> Floats:
        """Values as (levels or 1, places) on a grid, which may be staggered from their own."""
        own = grid_of(array)
        others = [dim for dim in array.dims if dim not in own.dims]
        if extra := [dim for dim in others if dim != self.levels.dim and array.sizes[dim] > 1]:
            raise InputError(f"{array.name or 'the pressure'} varies along {extra[0]}; select one")
        values = np.asarray(array.transpose(*others, *own.dims).values, np.float64)
        values = values.reshape(-1, own.lat.size)
        if np.array_equal(own.lat, grid.lat) and np.array_equal(own.lon, grid.lon):
            return values
        return own.locate(grid.lat, grid.lon, clamp=True).apply(values)

    @cached_property
    def _pressure(self) -> xr.DataArray:
        pressure = self.levels.pressure / 100
        low, high = float(pressure.min()), float(pressure.max())
        if not 0 <= low <= high < 1200:
            raise InputError(
                f"the levels are at {low:g} to {high:g} hPa; correct the coefficients or units"
            )
        return pressure

    def pressure(self, grid: Grid) -> Floats:
        """In hPa."""
        return np.maximum(self.flat(self._pressure, grid), 1e-12)

    def surface(self, grid: Grid) -> Floats:
        """In hPa, or the lowest level's pressure if the model keeps no other."""
        if not self.levels.surfaces:
            return np.asarray(self.pressure(grid).max(axis=0, keepdims=True))
        return self.flat(self.levels.surfaces[0].pascals, grid) / 100

    def scale_height(self, grid: Grid) -> Floats:
        """Metres for each unit of ln p, on each level."""
        if (array := self.find("temperature", True)) is None:
            return METRES_A_KELVIN * standard_temperature(self.pressure(grid))
        values = self.flat(array, grid)
        scale, offset = _conversion(array, "K")
        if not 150 < np.nanmedian(values) * scale + offset < 350:
            raise InputError(f"{array.name} is not a plausible temperature; correct its units")
        return METRES_A_KELVIN * (values * scale + offset)

    def add(self, array: xr.DataArray, grid: Grid, change: Floats) -> None:
        """`change` is (levels or 1, places), in the array's own units."""
        others = [dim for dim in array.dims if dim not in grid.dims]
        ordered = array.variable.transpose(*others, *grid.dims)
        stored = ordered.values.reshape(-1, grid.lat.size)
        if len(change) not in (1, len(stored)):
            raise InputError(f"{array.name} varies along {cf.listed(others)}; select one state")
        total = stored + change
        if re.search(_AMOUNTS, f"{array.name} {cf.text(array, 'standard_name')}".lower()):
            total = np.maximum(total, np.minimum(stored, 0))
        total = np.where(np.nan_to_num(change) == 0, stored, total)
        if stored.dtype.kind == "f":
            total = total.astype(stored.dtype)
        result = ordered.copy(data=total.reshape(ordered.shape)).transpose(*array.dims)
        # The old packing and ranges may not hold the new values.
        result.attrs = {key: value for key, value in array.attrs.items() if key not in _RANGES}
        result.encoding = {k: value for k, value in array.encoding.items() if k not in _PACKING}
        self.changed[str(array.name)] = result


def _conversion(array: xr.DataArray, units: str) -> tuple[float, float]:
    if not (units and cf.text(array, "units")):
        return 1.0, 0.0
    with within(array.name):
        return conversion(str(array.attrs["units"]), units)


def _add_all(model: _Model, increments: dict[str, Field]) -> list[str]:
    """Gives the variables whose increments found no use."""
    height = increments.get("height")
    if height is not None and height.pressure is None:
        raise InputError(f"the analysis's {height.name} has no level; give it a pressure")
    sources = [increments.get(v) for v in ("height", "surface_pressure", "sea_level_pressure")]
    mass, used = next(filter(None, sources), None), set()
    if mass and _add_mass(model, mass):
        used |= {mass.variable, "surface_pressure"}
    temperature = model.find("temperature", True)
    if height and temperature is not None and "temperature" not in increments:
        grid = grid_of(temperature)
        change = Columns.of(height, grid).hydrostatic(model.pressure(grid))
        model.add(temperature, grid, change / _conversion(temperature, "K")[0])
        used.add("height")
    for variable, increment in increments.items():
        if variable != "surface_pressure" and _add_field(model, increment):
            used.add(variable)
    return [variable for variable in increments if variable not in used]


def _add_field(model: _Model, increment: Field) -> bool:
    variable, levels = increment.variable, increment.pressure is not None
    array = model.find(variable, levels, increment.name.removesuffix("_increment"))
    if array is None:
        return False
    grid = grid_of(array)
    turned = not isinstance(grid, LatLonGrid | ReducedGrid)
    if variable in cf_names.WINDS and turned and cf_names.grid_relative(array):
        raise InputError(
            f"the wind {array.name} is relative to the grid; rotate it to east and north, "
            "and label it eastward_wind or northward_wind"
        )
    columns = Columns.of(increment, grid)
    if variable == "height":  # a model level moves with the surface pressure
        shift = model.scale_height(grid) * _level_shift(model, increment, grid)
        change = columns.held(model.pressure(grid)) - shift
    else:
        change = columns.faded(model.pressure(grid)) if levels else columns.values
    scale = _conversion(array, increment.units)[0]
    if variable == "sea_level_pressure":
        scale = pascals_in(array) / 100
    model.add(array, grid, change / scale)
    return True


def _surface_shift(model: _Model, mass: Field, grid: Grid) -> Floats:
    """The change in the logarithm of surface pressure."""
    columns, surface = Columns.of(mass, grid), model.surface(grid)
    if mass.variable == "height":
        lowest = np.nan_to_num(model.pressure(grid)).argmax(axis=0, keepdims=True)
        scale_height = np.take_along_axis(model.scale_height(grid), lowest, axis=0)
        return np.asarray(columns.held(surface) / scale_height)
    whole = surface if mass.variable == "surface_pressure" else _SEA_LEVEL_HPA
    return np.asarray(np.log1p(columns.values / whole))


def _level_shift(model: _Model, mass: Field, grid: Grid) -> Floats:
    """The change in the logarithm of each level's pressure. Unexplained levels move as sigma."""
    shift = _surface_shift(model, mass, grid)
    if model.levels.b is None:
        return shift
    share = model.levels.b.values[:, None] * model.surface(grid) / model.pressure(grid)
    return np.asarray(np.log1p(share * np.expm1(shift)))


def _add_mass(model: _Model, mass: Field) -> bool:
    """Change every variable that holds the model's pressure."""
    for surface in model.levels.surfaces:
        array = model.dataset[surface.name]
        grid = grid_of(array)
        shift = _surface_shift(model, mass, grid)
        if not surface.logarithm:
            shift = np.expm1(shift) * model.flat(surface.pascals, grid) / surface.scale
        model.add(array, grid, shift)
    if (stored := model.levels.stored) is not None:
        grid = grid_of(stored)
        model.add(
            stored, grid, model.flat(stored, grid) * np.expm1(_level_shift(model, mass, grid))
        )
    return bool(model.changed)
