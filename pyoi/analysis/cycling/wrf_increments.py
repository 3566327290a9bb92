"""Add an analysis's increments to WRF's own variables, in wrfinput, wrfout or met_em."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import xarray as xr

from pyoi.analysis.cycling.column_increments import Columns
from pyoi.base import Floats, InputError
from pyoi.data.atmosphere import METRES_A_KELVIN
from pyoi.data.cf import coordinates as cf
from pyoi.data.cf.names import KINDS
from pyoi.data.grids.factory import Grid, grid_of
from pyoi.data.grids.field import Field
from pyoi.data.layouts import wrf
from pyoi.data.layouts.wrf_state import (
    BASE_THETA,
    VAPOUR_RATIO,
    State,
    between,
    dewpoint,
    exner,
    mixing_ratio,
)

_SEA_LEVEL = 101325.0
_AMOUNTS = ("QVAPOR", "Q2", "RH")


def time_index(ds: xr.Dataset, time: np.datetime64 | None) -> int:
    """Which of the file's times is the analysis's."""
    count = ds.sizes.get(wrf.TIME, 1)
    if wrf.TIME not in ds.dims:
        ds = ds.expand_dims(wrf.TIME)
    numbered = wrf.labelled(ds.assign(number=(wrf.TIME, np.arange(count))))[["number"]]
    chosen = cf.select_time(numbered, time)[0]["number"]
    if chosen.size > 1:
        raise InputError(f"it has {count} times, and no Times to tell them apart; select one")
    return int(chosen.item())


def wrf_changes(
    ds: xr.Dataset, increments: dict[str, Field]
) -> tuple[dict[str, xr.Variable], list[str]]:
    """The new variables of a dataset at one time, and the increments that found no use."""
    model = _Wrf(State(ds), increments)
    if model.state.is_metgrid:
        _add_to_metgrid(model)
    else:
        _add_at_the_ground(model)
        _add_on_model_levels(model)
    model.add("PSFC", model.surface_change)
    model.add("PMSL", 100 * model.increment("sea_level_pressure") if model.state.has("PMSL") else 0)
    for variable in increments.keys() - KINDS.keys() - model.used:
        _add_by_name(model, variable)
    return model.changed, [variable for variable in increments if variable not in model.used]


@dataclass(eq=False)
class _Wrf:
    """Arrays are as in `State`."""

    state: State
    increments: dict[str, Field]
    used: set[str] = field(default_factory=set)
    changed: dict[str, xr.Variable] = field(default_factory=dict)

    @cached_property
    def grid(self) -> Grid:
        lat, lon = (position.values for position in self.state.positions.values())
        return grid_of({"lat": lat, "lon": lon})

    def increment(self, variable: str, pressure: Floats | None = None) -> Floats:
        """At the ground, or at some pressures; zero if the analysis has none there."""
        found = self.increments.get(variable)
        if found is None or (found.pressure is None) != (pressure is None):
            return np.zeros(self.grid.shape if pressure is None else pressure.shape)
        self.used.add(variable)
        columns = Columns.of(found, self.grid)
        if pressure is None:
            return columns.values.reshape(self.grid.shape)
        hpa = pressure.reshape(-1, self.grid.lat.size) / 100
        return (columns.held if variable == "height" else columns.faded)(hpa).reshape(
            pressure.shape
        )

    def warming(self, pressure: Floats) -> Floats:
        """The increment of temperature, or if it was not analysed, what that of height implies."""
        height = self.increments.get("height")
        if "temperature" in self.increments or height is None or len(pressure) < 2:
            return self.increment("temperature", pressure)
        self.used.add("height")
        hpa = pressure.reshape(len(pressure), -1) / 100
        return Columns.of(height, self.grid).hydrostatic(hpa).reshape(pressure.shape)

    @cached_property
    def surface_pressure(self) -> Floats | None:
        if self.state.has("PSFC"):
            return self.state.stored("PSFC")
        return None if self.state.pressure is None else self.state.pressure[0]

    @cached_property
    def surface_change(self) -> Floats:
        """In Pa, from the first that was analysed of height, surface and sea-level pressure."""
        surface, temperature = self.surface_pressure, self.state.temperature
        if surface is None:
            return np.zeros(self.grid.shape)
        if "height" in self.increments and temperature is not None:
            self.used.add("surface_pressure")
            rise = self.increment("height", surface) / (METRES_A_KELVIN * temperature[0])
            return np.asarray(surface * np.expm1(rise))
        if "surface_pressure" in self.increments:
            return 100 * self.increment("surface_pressure")
        return np.asarray(100 * self.increment("sea_level_pressure") * surface / _SEA_LEVEL)

    def add(self, name: str, change: Floats | float) -> None:
        """`change` is at the cells' centres, unless the variable is staggered vertically."""
        if not (self.state.has(name) and np.any(change)):
            return
        ordered, old = self.state.variable(name), self.state.dataset.variables[name]
        for axis, dim in enumerate(ordered.dims):
            if str(dim).removesuffix("_stag") in wrf.MASS and dim not in wrf.MASS:
                ends = [(int(other == axis),) * 2 for other in range(ordered.ndim)]
                change = between(np.pad(change, ends, "edge"), axis)
        if np.shape(change) != ordered.shape:
            raise InputError(f"{name} does not lie on the cells of the grid; give the whole file")
        total = ordered.values + change
        if name in _AMOUNTS:
            total = np.maximum(total, np.minimum(ordered.values, 0))
        total = np.where(np.nan_to_num(change) == 0, ordered.values, total).astype(old.dtype)
        new = ordered.copy(data=total).set_dims(dict(old.sizes))
        self.changed[name] = old.copy(data=new.values)

    def add_wind(self, names: tuple[str, str], change: np.ndarray) -> None:
        """`change` is east + i north."""
        if change.any():
            along_grid = change / self.state.x_direction(names[0])
            self.add(names[0], along_grid.real)
            self.add(names[1], along_grid.imag)

    def wind(self, u: str, v: str, pressure: Floats | None = None) -> np.ndarray:
        return self.increment(u, pressure) + 1j * self.increment(v, pressure)

    def moistening(self, name: str, variable: str, pressure: Floats, aloft: bool) -> Floats:
        """The change in a mixing ratio: its own increment, or else that of the dew point."""
        where = pressure if aloft else None
        if name in self.increments or variable not in self.increments:
            return self.increment(name, where)
        old = dewpoint(self.state.stored(name), pressure)
        new = old + self.increment(variable, where)
        return mixing_ratio(new, pressure) - mixing_ratio(old, pressure)


def _add_at_the_ground(model: _Wrf) -> None:
    state, pressure = model.state, model.surface_pressure
    if state.has("T2"):
        model.add("T2", warming := model.increment("temperature_2m"))
        if pressure is not None:
            model.add("TH2", warming / exner(pressure))
    if state.has("U10", "V10"):
        model.add_wind(("U10", "V10"), model.wind("u_10m", "v_10m"))
    if state.has("Q2") and pressure is not None:
        model.add("Q2", model.moistening("Q2", "dewpoint_2m", pressure, False))


def _add_on_model_levels(model: _Wrf) -> None:
    state = model.state
    if (pressure := state.pressure) is None:
        if any(increment.pressure is not None for increment in model.increments.values()):
            raise InputError(
                "nothing gives the pressure of WRF's levels; keep P and PB in the file"
            )
        return
    if state.has("U", "V"):
        model.add_wind(("U", "V"), model.wind("u", "v", pressure))
    vapour = wetter = np.zeros(pressure.shape)
    if state.has("QVAPOR"):
        vapour = state.stored("QVAPOR")
        change = model.moistening("QVAPOR", "dewpoint", pressure, True)
        model.add("QVAPOR", wetter := np.maximum(change, -np.maximum(vapour, 0)))
    rise, heavier = _mass_change(model, pressure)
    model.add("P", rise)
    model.add("P_HYD", rise)
    model.add("MU", model.surface_change)
    if (temperature := state.temperature) is None:
        return
    theta = temperature / exner(pressure)
    new_theta = (temperature + model.warming(pressure)) / exner(pressure + rise)
    model.add("T", new_theta - theta)
    moist, new_moist = (
        theta * (1 + VAPOUR_RATIO * vapour),
        new_theta * (1 + VAPOUR_RATIO * (vapour + wetter)),
    )
    if state.has("THM"):  # the same as T unless the run had use_theta_m
        stored = state.stored("THM") + BASE_THETA
        is_moist = np.abs(stored - moist).mean() <= np.abs(stored - theta).mean()
        is_moist = state.dataset.attrs.get("USE_THETA_M", is_moist)
        model.add("THM", new_moist - moist if is_moist else new_theta - theta)
    if state.has("PH", "PHB"):
        # WRF starts by finding the pressure from PH, so each layer must swell as its air does.
        swell = new_moist / moist * exner(1e5 * (1 + rise / pressure)) / (1 + rise / pressure)
        thickness = np.diff(state.stored("PH") + state.stored("PHB"), axis=0)
        growth = np.cumsum(thickness * (swell * (1 + heavier) - 1), axis=0)
        model.add("PH", np.concatenate([np.zeros_like(growth[:1]), growth]))


def _mass_change(model: _Wrf, pressure: Floats) -> tuple[Floats, Floats]:
    """How the pressure of each level rises with that at the ground, and each layer's mass."""
    state, change, surface = model.state, model.surface_change, model.surface_pressure
    assert surface is not None
    top = float(state.stored("P_TOP")) if state.has("P_TOP") else 0.0
    share, heavier = (pressure - top) / (surface - top), change / (surface - top)
    if state.has("C1H", "C2H", "C3H", "MU", "MUB") and state.stored("C3H").any():  # hybrid levels
        c1, c2, share = (state.stored(name)[:, None, None] for name in ("C1H", "C2H", "C3H"))
        heavier = c1 * change / (c1 * (state.stored("MU") + state.stored("MUB")) + c2)
    return share * change, heavier


def _add_to_metgrid(model: _Wrf) -> None:
    """Level 0 is the surface, and the others keep their pressures."""
    state = model.state
    if (pressure := state.pressure) is None:
        raise InputError("nothing gives the pressure of the levels; keep PRES in the file")

    def stacked(surface: np.ndarray, aloft: np.ndarray) -> np.ndarray:
        return np.concatenate([surface[None], aloft])

    aloft, nothing = pressure[1:], np.zeros(model.grid.shape)
    if state.has("TT"):
        model.add("TT", stacked(model.increment("temperature_2m"), model.warming(aloft)))
    if state.has("UU", "VV"):
        change = stacked(model.wind("u_10m", "v_10m"), model.wind("u", "v", aloft))
        model.add_wind(("UU", "VV"), change)
    if state.has("GHT"):
        model.add("GHT", stacked(nothing, model.increment("height", aloft)))
    if state.has("RH"):
        model.add("RH", stacked(model.increment("RH"), model.increment("RH", aloft)))
    model.add("PRES", stacked(model.surface_change, 0 * aloft))


def _add_by_name(model: _Wrf, variable: str) -> None:
    increment, state = model.increments[variable], model.state
    name = increment.name.removesuffix("_increment")
    if not state.has(name) or name in model.changed:
        return
    if increment.pressure is None and state.variable(name).dims == wrf.MASS:
        model.add(name, model.increment(variable))
    elif state.pressure is not None and state.variable(name).shape == state.pressure.shape:
        model.add(name, model.increment(variable, state.pressure))
