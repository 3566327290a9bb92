"""The values of covariates: from the table's columns, or from fields."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from pyoi.analysis.config.settings import Settings
from pyoi.analysis.context import Context
from pyoi.analysis.observation_set import ObservationSet
from pyoi.analysis.prepare import terrain
from pyoi.base import Flags, Floats, InputError
from pyoi.data.background import Background, Field
from pyoi.data.cf import coordinates as cf
from pyoi.data.sites import numbers

BACKGROUND, ELEVATION = "background", "elevation"

_FIELDS = {ELEVATION: "orography"}


def named_in(settings: Settings) -> set[str]:
    return {name for entries in settings.errors.values() for name in entries.get("covariates", ())}


def fields_for(
    settings: Settings, background: Background | None, grid: Any, surface: dict[str, Field]
) -> dict[str, Field]:
    """The flat fields that may serve as covariates. The grid's own outrank the background's."""
    names = named_in(settings) - {BACKGROUND, ELEVATION}
    found = {name: background.usable(name, False) for name in names} if background else {}
    fields = {name: field for name, field in found.items() if field}
    fields |= surface | terrain.carried_by(grid, names)
    return {n: fields[key] for n in (*names, ELEVATION) if (key := _FIELDS.get(n, n)) in fields}


def at_data(
    name: str, data: ObservationSet, table: pd.DataFrame, context: Context
) -> Floats | None:
    """A field fills any blanks in the column. None if there is neither."""
    north, east = data.coordinates.position
    own = {BACKGROUND: data.background, north: data.north, east: data.east}
    if vertical := data.coordinates.vertical:
        own[vertical.name] = data.level
    if name in own:
        return own[name] if np.isfinite(own[name]).any() or not len(data) else None
    values = numbers(table[name], f"the covariate {name}")[data.row] if name in table else None
    if field := context.covariates.get(name):
        values = np.full(len(data), np.nan) if values is None else values.copy()
        blank = ~np.isfinite(values)
        values[blank] = field.at(data.north[blank], data.east[blank])
    return values if values is not None and np.isfinite(values).any() else None


def required(
    names: Sequence[str], data: ObservationSet, table: pd.DataFrame, context: Context, what: str
) -> Floats:
    """A column for each."""
    columns = np.empty((len(data), len(names)))
    for column, name in zip(columns.T, names, strict=True):
        if (values := at_data(name, data, table, context)) is None:
            raise InputError(
                f"{what}: the covariate {name} is neither a column "
                f"({cf.listed(table.columns, 20)}) "
                "nor a field of the background or the grid; add it, or correct its name"
            )
        column[:] = values
    return columns


def filled(
    values: Floats, data: ObservationSet, known: Flags, name: str, context: Context
) -> Floats:
    """With the value of the nearest datum that is `known`, wherever one is missing."""
    blank = data.judged & ~np.isfinite(values)
    if not blank.any():
        return values
    context.log.note(f"{blank.sum():,} data without {name} took that of the nearest station")
    values = values.copy()
    values[blank] = values[known][KDTree(data.places(known)).query(data.places(blank))[1]]
    return values
