"""The observation operator: the background at each datum, and so its departure (innovation)."""

from dataclasses import replace

import numpy as np

from pyoi.analysis.observation_set import UNUSED, ObservationSet
from pyoi.analysis.prepare.fallback_background import ZonalMeanBackground
from pyoi.analysis.prepare.move_to_levels import extrapolated
from pyoi.analysis.variable_groups import Group
from pyoi.base import Flags, Floats, InputError
from pyoi.data.background import Field
from pyoi.data.grids.factory import Stencil


def analysis_time(
    data: ObservationSet, time: np.datetime64 | None, hours: float
) -> np.datetime64 | None:
    """The time given, or else the data's own, if one window holds them all."""
    known = data.time[~np.isnat(data.time) & (data.active | ~data.active.any())]
    if time is not None or not known.size:
        return time
    first, last = known.min(), known.max()
    if (last - first) / np.timedelta64(1, "h") > 2 * hours:
        raise InputError(
            f"the observations run from {first} to {last}, and nothing says which time to "
            "analyse; give the time, or widen input.window_hours"
        )
    middle = np.sort(known)[len(known) // 2]
    inside = max(middle - first, last - middle) / np.timedelta64(1, "h") <= hours
    return middle if inside else first + (last - first) // 2


def set_aside_incomplete(
    data: ObservationSet, time: np.datetime64 | None, hours: float
) -> ObservationSet:
    if time is not None:
        late = np.abs((data.time - time) / np.timedelta64(1, "h")) > hours
        data = data.mark(late, UNUSED, "outside the time window")
    data = data.mark(~np.isfinite(data.value), UNUSED, "no value")
    data = data.mark(~np.isfinite(data.lat) | ~np.isfinite(data.lon), UNUSED, "no position")
    return data.mark(np.isinf(data.error), UNUSED, "infinite error")


def set_aside_without_error(data: ObservationSet) -> ObservationSet:
    """A blank among stated errors is a hole, and often how a centre marks what it did not use."""
    blank = np.isnan(data.error)
    holes = (
        blank & np.isin(data.kinds(), data.kinds()[~blank & data.active]) if blank.any() else blank
    )
    return data.mark(holes, UNUSED, "no error, though others have one; see input.fill_errors")


def set_aside_without_level(data: ObservationSet, group: Group) -> ObservationSet:
    """Afterwards a pressure is valid or NaN, and only a thickness has a bottom."""
    layer = data.are("thickness") & group.coupled
    known = np.isfinite(data.pressure) & (data.pressure > 0) & group.levels
    data = data.mark(~known & group.levels, UNUSED, "no pressure")
    deep = np.isfinite(data.pressure_bottom) & (data.pressure_bottom > data.pressure) & known
    data = data.mark(layer & ~deep, UNUSED, "no pressure_bottom greater than the pressure")
    return replace(
        data,
        pressure=np.where(known, data.pressure, np.nan),
        pressure_bottom=np.where(layer & deep, data.pressure_bottom, np.nan),
    )


def from_fields(data: ObservationSet, group: Group, reach: float) -> ObservationSet:
    """The background is extrapolated up to `reach` in ln p beyond its levels."""
    background = np.full(len(data), np.nan)
    outside, beyond = np.zeros((2, len(data)), bool)
    stencils: dict[int, Stencil] = {}
    for variable in group.variables:
        layer = variable == "thickness" and group.coupled
        field = group.fields["height" if layer else variable]
        if id(field.grid) not in stencils:
            stencils[id(field.grid)] = field.grid.locate(data.lat, data.lon)
        rows = np.flatnonzero(data.are(variable) & data.judged)
        stencil = stencils[id(field.grid)].take(rows)
        outside[rows], background[rows] = ~stencil.inside, 0
        for sign, pressure in ((1, data.pressure), (-1, data.pressure_bottom))[: 1 + layer]:
            level = pressure[rows] if group.levels else None
            background[rows] += sign * field.at(data.lat[rows], data.lon[rows], level, stencil)
            beyond[rows] |= _beyond_levels(field, pressure[rows])
        if not layer and (rows := rows[beyond[rows]]).size:
            place = data.lat[rows], data.lon[rows], data.pressure[rows]
            background[rows] = extrapolated(field, *place, reach)
    data = data.mark(outside, UNUSED, "outside the grid")
    data = data.mark(beyond & np.isnan(background), UNUSED, "outside the background's levels")
    return with_background(data, background)


def _beyond_levels(field: Field, pressure: Floats) -> Flags:
    if field.pressure is None:
        return np.zeros(len(pressure), bool)
    return (pressure < field.pressure.min()) | (pressure > field.pressure.max())


def with_background(data: ObservationSet, background: Floats) -> ObservationSet:
    data = data.mark(~np.isfinite(background), UNUSED, "no background value here")
    departure = np.subtract(
        data.value, background, out=np.full(len(data), np.nan), where=data.judged
    )
    return replace(data, background=background, departure=departure)


def from_zonal_mean(
    data: ObservationSet, group: Group
) -> tuple[ObservationSet, dict[str, ZonalMeanBackground]]:
    background, climates = np.full(len(data), np.nan), {}
    for variable in group.outputs:
        rows = data.are(variable) & data.active
        lat, pressure = data.lat[rows], data.pressure[rows]
        climates[variable] = ZonalMeanBackground.of(variable, lat, pressure, data.value[rows])
        rows = data.are(variable) & data.judged
        background[rows] = climates[variable].at(data.lat[rows], data.pressure[rows])
    rows = data.are("thickness") & data.judged
    if group.coupled and "height" in climates and rows.any():
        layers = rows & data.active
        if layers.any() and not (data.are("height") & data.active).any():
            columns = data.lat, data.pressure, data.pressure_bottom, data.value
            climates["height"] = ZonalMeanBackground.of_layers(*(c[layers] for c in columns))
        top, bottom = (
            climates["height"].at(data.lat[rows], end[rows])
            for end in (data.pressure, data.pressure_bottom)
        )
        background[rows] = top - bottom
    return with_background(data, background), climates
