"""The fields onto which a group is analysed, with what its errors and its trend need there."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from pyoi.analysis.context import Context
from pyoi.analysis.output.field_names import safely_named
from pyoi.analysis.output.target_grid import TargetFields, compact
from pyoi.analysis.pipeline import CheckedGroup, drop_missing_terrain_factors, without_covariates
from pyoi.analysis.prepare import terrain
from pyoi.analysis.prepare.covariates import BACKGROUND
from pyoi.analysis.variable_groups import Group
from pyoi.base import Flags, Floats, InputError
from pyoi.data import land
from pyoi.data.background import Field, new_field
from pyoi.data.background_series import blended, undated
from pyoi.data.cf.names import KINDS, WINDS
from pyoi.data.grids.factory import Grid
from pyoi.data.grids.field import level_of, wrap
from pyoi.data.levels import DEPTH, PRESSURE

_INLAND = 0.2  # with more than this share of the data on land, the map of the coasts does not suit


def suited_to(
    checked: CheckedGroup, grid: Grid | None, surface: dict[str, Field], context: Context
) -> CheckedGroup:
    """Without the covariates and the factors that are not known on the grid."""
    group, trend = checked.group, checked.guess.trend
    known = {*checked.data.coordinates.position, *context.covariates}
    known |= {BACKGROUND} if group.fields else set()
    known |= {group.vertical.name} if group.vertical else set()
    if trend and (lacking := set(trend.names) - known):
        if not trend.chosen:
            raise InputError(
                f"{group.title}: the covariate {min(lacking)} is not known on the grid; give it as "
                "a field of the background, or of the file that is given as the grid"
            )
        checked = without_covariates(checked, lacking, context)
    if group.ensemble and group.ensemble.members is None:
        raise InputError(
            f"{group.title}: the members are columns of the table, and so are not known on a grid; "
            "use predict, or give the members as a field"
        )
    own = grid or next(iter(group.fields.values())).grid
    columns = terrain.on_grid(own, checked.statistics.model, surface)
    return drop_missing_terrain_factors(checked, columns, context)


def target_fields_of(
    checked: CheckedGroup,
    grid: Grid | None,
    levels: Floats | None,
    surface: dict[str, Field],
    context: Context,
    taken: Collection[object] = (),
) -> TargetFields:
    """At the context's time.

    `taken` are the names of the arrays that the analysis already holds.
    """
    fields = _background_then(checked.group, context)
    own = grid or next(iter(fields.values())).grid
    names = set(checked.guess.covariates) & context.covariates.keys()
    covariates = {name: terrain.regridded(context.covariates[name], own, False) for name in names}
    if grid is None:
        found = TargetFields(fields, True)
    elif fields:
        found = TargetFields({n: _blank(f, grid, levels) for n, f in fields.items()}, True, fields)
    else:
        found = _without_background(checked, grid, levels, covariates, surface, context, taken)
    known = terrain.on_grid(own, checked.statistics.model, surface)
    return replace(found, terrain=known, covariates=covariates)


def _background_then(group: Group, context: Context) -> dict[str, Field]:
    if context.series is None or context.time is None or not group.fields:
        return {name: _at(field, context) for name, field in group.fields.items()}
    series, time = context.series, np.array([context.time])
    if not series.covers(time, context.settings.input.window_hours)[0]:
        raise InputError(
            f"the background runs from {series.times[0]} to {series.times[-1]}, and so has nothing "
            f"for {context.time}; choose a time within it"
        )
    (first, _, _), *later = series.shares(time)
    fields = group.fields_in(series.at(first))
    for second, _, share in later:
        others = group.fields_in(series.at(second))
        fields = {name: blended(own, others[name], float(share[0])) for name, own in fields.items()}
    return {name: _at(field, context) for name, field in fields.items()}


def _at(field: Field, context: Context) -> Field:
    """A background that serves for another time than its own must not date the analysis."""
    if context.time is None or not context.undated:
        return field
    return undated(field)


def _without_background(
    checked: CheckedGroup,
    grid: Grid,
    levels: Floats | None,
    covariates: dict[str, Floats],
    surface: dict[str, Field],
    context: Context,
    taken: Collection[object],
) -> TargetFields:
    """The mean of the data, or zeros if the table has a background, which the grid then lacks."""
    group, guess, fields = checked.group, checked.guess, {}
    column = np.reshape(np.nan if levels is None else levels, (-1,) + (1,) * grid.lat.ndim)
    north, east = checked.data.coordinates.position
    known = {north: compact(grid.lat), east: compact(grid.lon)} | covariates
    known |= {group.vertical.name: column} if group.vertical else {}
    units = None if group.coupled else group.units
    if guess.transform and not guess.from_data:
        units = None
        context.log.note(
            f"{group.title}: the grid has no background, so its increments and errors are of the "
            f"{guess.transform}; give the background as a field to get the analysis"
        )
    outside = _outside_the_sea(checked, grid, column, surface, context)
    for name in group.outputs:
        values = np.zeros(())
        if guess.from_data:
            lat, columns = known.get("lat", np.zeros(())), [known[n] for n in guess.covariates]
            values = guess.plain(guess.at(name, values, lat, column, columns))
        values = values if outside is None else np.where(outside, np.nan, values)
        field = new_field(name, grid, levels, values, units, group.vertical or PRESSURE)
        fields[name] = safely_named(field, taken)
    return TargetFields(fields, guess.from_data)


def _outside_the_sea(
    checked: CheckedGroup, grid: Grid, depths: Floats, surface: dict[str, Field], context: Context
) -> Flags | None:
    """By the grid's own terrain, if that reaches below sea level, or else by the coasts."""
    group, data = checked.group, checked.solved
    if not ((group.is_of_the_sea or group.vertical == DEPTH) and context.settings.output.mask_land):
        return None
    if (field := surface.get("orography")) and np.nanmin(
        ground := terrain.regridded(field, grid)
    ) < 0:
        return np.asarray((ground >= 0) | (depths > -ground))
    if grid.plane or not len(data):
        return None
    fine = bool(max(np.ptp(grid.lat), np.ptp(grid.lon) / 2) < 10)
    if land.is_land(data.north, data.east, fine).mean() > _INLAND:
        context.log.note(
            f"{group.title}: many of the data lie on land, so the land is not left out"
        )
        return None
    if group.vertical == DEPTH:
        context.log.note(
            f"{group.title}: the land is left out, but the sea floor is not known; give a "
            "background, or a grid with the elevation of the floor"
        )
    return land.is_land(grid.lat, grid.lon, fine)


def _blank(field: Field, grid: Grid, levels: Floats | None) -> Field:
    """On another grid, under the same name and in the same units.

    Levels that follow the sea floor belong to their own grid, and give way to the `levels`.
    """
    own = field.levels if field.depths is None else levels
    array = new_field(field.variable, grid, own, np.nan, None, field.vertical).source.rename(
        field.name
    )
    mapping = {key: value for key, value in array.attrs.items() if key == "grid_mapping"}
    array.attrs = {k: v for k, v in field.source.attrs.items() if k != "grid_mapping"} | mapping
    if field.variable in WINDS:  # x_wind was eastward on the old grid, but need not be on this one
        array.attrs["standard_name"] = KINDS[field.variable].standard_names.split()[0]
    return wrap(array, field.variable, grid, level_of(array, grid.dims), field.units)
