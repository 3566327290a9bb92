"""Increments and errors on the grid."""

import numpy as np
import xarray as xr

from pyoi._base import Floats
from pyoi.analysis.canvas import Canvas
from pyoi.analysis.scheme import Checked, Context
from pyoi.analysis.settings import Settings
from pyoi.data.background import Field
from pyoi.data.sites import Sites
from pyoi.interpolation import evaluation
from pyoi.interpolation.limiter import limited


def grid_group(
    checked: Checked,
    coefficients: Floats,
    canvas: Canvas,
    terrain: dict[str, Floats],
    context: Context,
) -> list[xr.DataArray]:
    settings, journal, arrays = context.settings, context.journal, []
    for fields in _alike(list(canvas.fields.values())):
        targets, errors = _targets(fields, terrain), None
        with journal.stage("grid"):
            increments = evaluation.increments(checked.system, coefficients, targets)
            floor = fields[0].values if canvas.whole else np.nan
            increments = within_limits(increments, floor, checked, targets, settings)
        if settings.output.errors:
            with journal.stage("errors"):
                errors, _ = evaluation.errors(
                    checked.system, targets, settings.output.coarse_errors
                )
        with journal.stage("output"):
            for i, field in enumerate(fields):
                error = None if errors is None else errors[i]
                arrays += _restored(field, increments[i], error, canvas.whole)
    return arrays


def within_limits(
    increments: Floats,
    background: Floats | float,
    checked: Checked,
    targets: Sites,
    settings: Settings,
) -> Floats:
    """A scalar's increments, with no overshoot or no analysis below its bound, if so set."""
    if (limits := settings.limits.get(checked.group.name)) is None:
        return increments
    if limits.overshoot:
        increments = limited(increments, checked.system, checked.solved.departure, targets)
    if limits.lower_bound is not None:
        increments = np.where(
            background + increments < limits.lower_bound,
            limits.lower_bound - background,
            increments,
        )
    return increments


def _alike(fields: list[Field]) -> list[list[Field]]:
    """Those that share a grid and levels are evaluated together."""
    kinds: dict[object, list[Field]] = {}
    for field in fields:
        levels = None if field.pressure is None else field.pressure.tobytes()
        kinds.setdefault((field.grid, levels), []).append(field)
    return list(kinds.values())


def _targets(fields: list[Field], terrain: dict[str, Floats]) -> Sites:
    """Of shape (variable, level, *grid)."""
    grid, pressure = fields[0].grid, fields[0].pressure
    flat = (1,) * grid.lat.ndim
    columns = terrain | {
        "lat": _compact(grid.lat),
        "lon": _compact(grid.lon),
        "variable": np.arange(len(fields)).reshape(-1, 1, *flat),
    }
    if pressure is not None:
        columns["pressure"] = pressure.reshape(-1, *flat)
    shape = (len(fields), 1 if pressure is None else len(pressure), *grid.shape)
    return Sites("the grid", shape, columns, {"variable": tuple(f.variable for f in fields)})


def _compact(array: Floats) -> Floats:
    """Without the axes along which it was only broadcast."""
    return array[tuple(slice(None) if stride else slice(1) for stride in array.strides)]


def _restored(
    field: Field, increment: Floats, error: Floats | None, whole: bool
) -> list[xr.DataArray]:
    missing = np.isnan(field.values)
    increment = np.where(missing, np.nan, np.nan_to_num(increment))
    arrays = [field.restore(increment, "analysis")] if whole else []
    arrays.append(field.restore(increment, "increment"))
    arrays[-1].attrs["pyoi_variable"] = field.variable
    if error is not None:
        arrays.append(field.restore(np.where(missing, np.nan, error), "error"))
    return arrays
