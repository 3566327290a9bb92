"""The observation operator: the background at each datum."""

from dataclasses import replace

import numpy as np

from pyoi.analysis.context import Context
from pyoi.analysis.observation_set import UNUSED, ObservationSet
from pyoi.analysis.prepare.move_to_levels import extrapolated
from pyoi.analysis.variable_groups import Group
from pyoi.base import Flags, Floats
from pyoi.data.atmosphere import METRES_A_KELVIN
from pyoi.data.background import Field
from pyoi.data.cf.vertical import SEA_SURFACE_M
from pyoi.data.grids.factory import Stencil
from pyoi.data.levels import COORDINATES, DEPTH

_SEA_LEVEL_K, _LAPSE_RATE = 288.15, 0.0065  # of the standard atmosphere; the second is in K/m


def set_aside_incomplete(data: ObservationSet) -> ObservationSet:
    data = data.mark(~np.isfinite(data.value), UNUSED, "no value")
    data = data.mark(~np.isfinite(data.north) | ~np.isfinite(data.east), UNUSED, "no position")
    return data.mark(np.isinf(data.error), UNUSED, "infinite error")


def set_aside_without_error(data: ObservationSet) -> ObservationSet:
    """A blank among stated errors is a hole, and often how a centre marks what it did not use."""
    blank = np.isnan(data.error)
    holes = (
        blank & np.isin(data.kinds(), data.kinds()[~blank & data.active]) if blank.any() else blank
    )
    return data.mark(holes, UNUSED, "no error, though others have one; see input.fill_errors")


def set_aside_without_level(data: ObservationSet, group: Group) -> ObservationSet:
    """Afterwards the data are in the group's coordinates, and only a thickness has a bottom."""
    layer, vertical = data.are("thickness") & group.coupled, group.vertical
    known = np.zeros(len(data), bool)
    if vertical:
        known = data.level_kind == list(COORDINATES).index(vertical.name)
        known &= vertical.holds(data.level)
        data = data.mark(~known, UNUSED, f"no {vertical.name}")
    elif group.fields:
        sunk = (data.level_kind == list(COORDINATES).index("depth")) & (data.level > SEA_SURFACE_M)
        data = data.mark(sunk, UNUSED, "below the surface, which is all that the background has")
    deep = np.isfinite(data.pressure_bottom) & (data.pressure_bottom > data.level) & known
    data = data.mark(layer & ~deep, UNUSED, "no pressure_bottom greater than the pressure")
    return replace(
        data.placed_by(vertical=vertical, timed=group.timed),
        level=np.where(known, data.level, np.nan),
        pressure_bottom=np.where(layer & deep, data.pressure_bottom, np.nan),
    )


def with_background(data: ObservationSet, group: Group, context: Context) -> ObservationSet:
    """From the group's fields, at each datum's own time if there are several and times count."""
    if not group.fields:
        return data
    settings, series = context.settings, context.series
    if series is None:
        data = _from_fields(data, group, group.fields, settings.prepare.extrapolate)
    else:
        time = data.time if group.timed else np.full(len(data), context.time, "datetime64[s]")
        covered = series.covers(time, settings.input.window_hours)
        data, total = (
            data.mark(~covered, UNUSED, "outside the background's times"),
            np.zeros(len(data)),
        )
        for number, rows, share in series.shares(np.where(data.judged, time, np.datetime64("NaT"))):
            fields = group.fields_in(series.at(number))
            part = _from_fields(data.take(rows), group, fields, settings.prepare.extrapolate)
            data = data.put(rows, status=part.status, reason=part.reason)
            total[rows] += share * part.background
        data = replace(data, background=np.where(data.judged, total, np.nan))
    if group.name == "surface_pressure" and settings.prepare.station_height:
        return _at_station_height(data, context)
    return data


def _from_fields(
    data: ObservationSet, group: Group, fields: dict[str, Field], reach: float
) -> ObservationSet:
    """The background is extrapolated up to `reach` in ln p beyond its levels."""
    background = np.full(len(data), np.nan)
    outside, beyond = np.zeros((2, len(data)), bool)
    stencils: dict[int, Stencil] = {}
    for variable in group.variables:
        layer = variable == "thickness" and group.coupled
        field = fields["height" if layer else variable]
        if id(field.grid) not in stencils:
            stencils[id(field.grid)] = field.grid.locate(data.north, data.east)
        rows = np.flatnonzero(data.are(variable) & data.judged)
        stencil = stencils[id(field.grid)].take(rows)
        outside[rows], background[rows] = ~stencil.inside, 0
        for sign, levels in ((1, data.level), (-1, data.pressure_bottom))[: 1 + layer]:
            level = levels[rows] if group.levels else None
            background[rows] += sign * field.at(data.north[rows], data.east[rows], level, stencil)
            beyond[rows] |= _beyond_levels(field, levels[rows])
        if not layer and field.pressure is not None and (rows := rows[beyond[rows]]).size:
            place = data.north[rows], data.east[rows], data.level[rows]
            background[rows] = extrapolated(field, *place, reach)
    data = data.mark(outside, UNUSED, "outside the grid")
    data = data.mark(beyond & np.isnan(background), UNUSED, "outside the background's levels")
    if group.vertical == DEPTH:
        data = data.mark(
            np.isnan(background), UNUSED, "on land, or under the background's sea floor"
        )
    return replace(data, background=background)


def _beyond_levels(field: Field, level: Floats) -> Flags:
    if field.levels is None or field.depths is not None:
        return np.zeros(len(level), bool)
    return (level < field.levels.min()) | (level > field.levels.max())


def _at_station_height(data: ObservationSet, context: Context) -> ObservationSet:
    """The model's ground is not the station's. The air between has the standard lapse rate."""
    if not (orography := context.surface.get("orography")):
        return data
    ground = orography.at(data.north, data.east)
    rise = np.nan_to_num(data.elevation - ground)
    temperature = _SEA_LEVEL_K - _LAPSE_RATE * np.nan_to_num(ground)
    if field := context.surface.get("temperature_2m"):
        found = field.at(data.north, data.east)
        temperature = np.where((found > 200) & (found < 335), found, temperature)
    mean = np.maximum(temperature - _LAPSE_RATE * rise / 2, 150)
    return replace(data, background=data.background * np.exp(-rise / (METRES_A_KELVIN * mean)))
