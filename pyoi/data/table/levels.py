"""Depths and altitudes in metres, with one kind of level for each variable."""

from typing import Any

import numpy as np
import pandas as pd

from pyoi.base import Flags, Floats, InputError
from pyoi.data.sea_pressure import depth_of
from pyoi.data.table import plane
from pyoi.data.table.headers import Column
from pyoi.data.table.raw_table import RawTable
from pyoi.data.variables import UNITS, in_sea_water, is_at_surface

IN_METRES = ("depth", "altitude")
SKIN_M = 1  # a sensor no deeper than this measures the sea's surface

_DEEPEST_M, _HIGHEST_M = 11_100, 1e6
_OFFSET_M = 5  # a pressure sensor that has drifted may read this far above the surface


def described(raw: RawTable) -> dict[str, Any]:
    """`raw.describing`, with x and y, and the levels that `vertical` found."""
    table = raw.describing()
    table |= plane.positions(raw, table)
    found: dict[str, Floats] = {}
    for column in raw.levels:
        found[column.name] = _metres(raw, column, table)
    if "sea_water_pressure" in found:
        derived = found.pop("sea_water_pressure")
        found["depth"] = np.where(np.isnan(own := found.get("depth", derived)), derived, own)
    for values in found.values():
        values[np.isfinite(table["pressure"])] = np.nan
    return table | found


def points_up(raw: RawTable, column: Column) -> bool:
    """Whether depths are written as heights. Only a declaration puts them all in the air."""
    declared = raw.options.declared.get(column.header)
    if declared and declared.positive.lower() == "down":
        return False
    values = raw.peek(column, "m")
    known = values[np.isfinite(values)]
    return bool(known.size and known.max() <= SKIN_M and known.min() < -SKIN_M)


def _metres(raw: RawTable, column: Column, table: dict[str, Any]) -> Floats:
    unit = "dbar" if column.name == "sea_water_pressure" else "m"
    values = raw.numbers(column, unit)
    if not column.unit and column.name not in raw.settled and np.isfinite(values).any():
        raw.assumed[column.header] = unit
    if column.name == "sea_water_pressure":
        values = depth_of(values, _latitudes(raw, table))
        raw.notes.append(f"the sea pressure in {column.header!r} was converted to depth")
    elif column.name == "depth" and points_up(raw, column):
        values = 0 - values
        raw.notes.append(f"{column.header!r} is negative below the surface, and was made a depth")
    name = "altitude" if column.name == "altitude" else "depth"
    low, high = (-_DEEPEST_M, _HIGHEST_M) if name == "altitude" else (-_OFFSET_M, _DEEPEST_M)
    bad = (values < low) | (values > high)
    problem = f"is not a possible {name}; check its unit and its sign, or leave it empty"
    raw.origin.set_aside(bad, raw.frame[column.header], problem, f"impossible {name}")
    values[bad] = np.nan
    return values if name == "altitude" else np.maximum(values, 0)


def _latitudes(raw: RawTable, table: dict[str, Any]) -> Floats:
    lat: Floats = table.get("lat", np.full(len(raw.frame), np.nan))
    if raw.options.latitudes_of and "station" in table:
        lost = np.isnan(lat) | raw.unplaced
        return np.where(lost, raw.options.latitudes_of(table["station"]), lat)
    return lat


def has_level(table: pd.DataFrame) -> Flags:
    found = table["pressure"].notna().to_numpy()
    for name in IN_METRES:
        if name in table:
            found = found | table[name].notna().to_numpy()
    return found


def settle_kinds(table: pd.DataFrame, source: str) -> None:
    """Leave each variable one kind of level, and drop a kind that no row has."""
    if not (kinds := [name for name in IN_METRES if name in table]):
        return
    blank = np.full(len(table), np.nan)
    depth, altitude = (
        table[n].to_numpy(copy=True) if n in kinds else blank.copy() for n in IN_METRES
    )
    on_pressure = table["pressure"].notna().to_numpy()
    codes, names = pd.factorize(table["variable"])
    for code, name in enumerate(names):
        rows = codes == code
        below, above = rows & np.isfinite(depth), rows & np.isfinite(altitude)
        if is_at_surface(name) or (name in UNITS and _in_skin(depth[below])):
            depth[rows], below = np.nan, below & False
        if (below | above).any() and on_pressure[rows].any():
            raise InputError(
                f"{source}: {name or 'the variable'} is placed by pressure in some rows and by "
                f"{IN_METRES[not below.any()]} in others, and one does not give the other; "
                "analyse them apart, or give them all one kind of level"
            )
        sunk = above.any() and altitude[above].max() <= SKIN_M
        if sunk and (below.any() or in_sea_water(name)):
            depth[above & ~below] = np.maximum(0 - altitude[above & ~below], 0)
            altitude[rows] = np.nan
        elif above.any() and below.any():
            if in_sea_water(name):  # a lake's, whose surface is at an unknown height
                raise InputError(
                    f"{source}: {name} has depths, and altitudes above the sea; give depths alone"
                )
            altitude[below & ~above], depth[rows] = 0 - depth[below & ~above], np.nan
    at = list(table).index("pressure_bottom") + 1
    for name in kinds:
        del table[name]
    for name, values in (("altitude", altitude), ("depth", depth)):
        if np.isfinite(values).any():
            table.insert(at, name, values)


def _in_skin(depths: Floats) -> bool:
    return bool(depths.size and depths.max() <= SKIN_M)


def spare_name(header: Any) -> Any:
    """The name of a column that is carried along. `depth` and `altitude` are kept for levels."""
    return f"reported_{header}" if header in IN_METRES else header
