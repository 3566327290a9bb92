"""The tables in a file: its measured variables, in sets that share their places and times.

One rule serves every layout of CF's chapter 9, once ragged arrays are unpacked: a coordinate
belongs to the data that have all its dimensions, and is repeated along their others.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pyoi.data.evidence import Declared
from pyoi.data.table.declarations import IGNORE
from pyoi.data.table.headers import (
    DESCRIBING,
    TEXT,
    TIMES,
    Column,
    Options,
    has_plane,
    parse_header,
)
from pyoi.io.observations.compression import Source
from pyoi.io.observations.netcdf import coordinates as cf
from pyoi.io.observations.netcdf import flags
from pyoi.io.observations.netcdf.arrays import Array

_ROLES = ("timeseries_id", "trajectory_id", "profile_id")


@dataclass
class Samples:
    """`measured` has each variable's height above the ground, where the file gives one."""

    arrays: dict[str, Array]
    sizes: dict[str, int]
    placing: dict[str, str]  # the axis of each coordinate
    measured: dict[str, float | None] = field(default_factory=dict)
    carried: list[str] = field(default_factory=list)
    known: set[str] = field(default_factory=set)  # the measurements that pyoi or the user can name


def declared(array: Array, height_m: float | None = None) -> Declared:
    """A time's calendar is passed on at the end of its unit."""
    found = Declared.of(array.attrs, height_m)
    if " since " in found.units and array.text("calendar"):
        return replace(found, units=f"{found.units} {array.text('calendar')}")
    return found


def with_attributes(options: Options, stated: dict[str, Declared]) -> Options:
    units = {name: each.units for name, each in stated.items()}
    return replace(options, declared=stated, stated_units=units)


class Finder:
    """Sorts the arrays of a file into coordinates, measurements and what is carried along."""

    def __init__(self, source: Source, arrays: dict[str, Array], options: Options) -> None:
        self.source, self.arrays = source, arrays
        options = with_attributes(options, {name: declared(a) for name, a in arrays.items()})
        self.columns = {column.header: column for column in parse_header(arrays, options)}
        self.vertical = [n for n in cf.vertical_axes(arrays) if not self.columns[n].chosen]
        self.unread = {flag for own in flags.flags_of(arrays).values() for flag in own}
        self.unread |= {array.text("bounds") for array in arrays.values()}
        self.unread -= {name for name, column in self.columns.items() if column.chosen}
        self.unread |= {
            name
            for name, column in self.columns.items()
            if column.name == IGNORE or self._is_code(column)
        }
        self.vertical = [name for name in self.vertical if name not in self.unread]
        self.wanted = ("lat", "lon", "time")
        if "lat" not in map(self._axis, self.columns.values()) and has_plane(self.columns.values()):
            self.wanted = ("x", "y", "time")
        self.axes = {
            name: axis
            for name in arrays
            if name not in self.unread and (axis := self._axis(self.columns[name]))
        }

    def _is_code(self, column: Column) -> bool:
        """Text under a measurement's name holds its numbers, or a code like Argo's DIRECTION."""
        array = self.arrays[column.header]
        if array.numeric or not column.known or column.name in DESCRIBING or column.chosen:
            return False
        return bool(np.isnan(pd.to_numeric(pd.unique(array.values.ravel()), errors="coerce")).all())

    def _axis(self, column: Column) -> str:
        by_name = column.name if column.name in self.wanted and column.part == "value" else ""
        if column.chosen or column.name in TEXT:
            return by_name
        return cf.declared_axis(self.arrays[column.header]) or by_name

    def _is_measured(self, name: str) -> bool:
        column, array = self.columns[name], self.arrays[name]
        placing = name in self.axes or name in self.vertical
        placing |= column.name in DESCRIBING and not column.observed
        label = "cf_role" in array.attrs or (name in array.dims and not column.known)
        if placing or label or name in self.unread:
            return False
        return column.part == "value" and (array.numeric or column.known)

    def tables(self, *, labelled: bool) -> list[Samples]:
        """Without a feature type or names of stations, positions in two dimensions are a grid."""
        labelled = labelled or any(column.name in TEXT for column in self.columns.values())
        found: dict[object, Samples] = {}
        for name in filter(self._is_measured, self.arrays):
            array = self.arrays[name]
            placing, height_m = self._placing(array)
            if array.attrs.get("pyoi_repeated") or not {*self.wanted[:2]} <= {*placing.values()}:
                continue
            key = frozenset(array.dims), frozenset(placing)
            table = found.setdefault(key, Samples(self.arrays, array.sizes, placing))
            table.measured[name] = height_m
            if self.columns[name].known and not self._is_station_height(name, table):
                table.known.add(name)
        points = [table for table in found.values() if not self._is_grid(table, labelled)]
        if found and not points:
            raise self.source.error("the file holds a grid, not points; give it as the background")
        for table in points:
            table.carried = self._carried(table)
        return points

    def _placing(self, data: Array) -> tuple[dict[str, str], float | None]:
        def fits(name: str) -> bool:
            return set(self.arrays[name].dims) <= set(data.dims)

        placing, height_m = {}, None
        for axis in self.wanted:
            if rivals := [name for name, own in self.axes.items() if own == axis and fits(name)]:
                chosen = [name for name in rivals if self.columns[name].chosen]
                placing[cf.best(chosen or rivals, self.arrays, data)] = axis
        for name in self._levels(data, [name for name in self.vertical if fits(name)]):
            if (height := cf.sensor_height(self.arrays[name])) is None:
                placing[name] = "level"
            else:
                height_m = height
        return placing, height_m

    def _levels(self, data: Array, fitting: list[str]) -> list[str]:
        """A single level that other variables name as theirs is not this one's."""
        if own := [name for name in fitting if name in cf.named_by(data)]:
            return own + [name for name in fitting if name not in own and self.arrays[name].dims]
        claimed = set().union(*map(cf.named_by, self.arrays.values()))
        single = [name for name in fitting if name in claimed and not self.arrays[name].dims]
        return [name for name in fitting if name not in single or not data.text("coordinates")]

    def _is_station_height(self, name: str, table: Samples) -> bool:
        """A `z` or a `height` beside longer series is carried along, for the table to judge."""
        wider = (set(table.sizes) < set(a.dims) for a in self.arrays.values() if a.numeric)
        return self.columns[name].name == "height" and any(wider)

    def _is_grid(self, table: Samples, labelled: bool) -> bool:
        lat, lon = (self.arrays[name] for name in list(table.placing)[:2])
        return set(lat.dims) != set(lon.dims) or (len(lat.dims) > 1 and not labelled)

    def _carried(self, table: Samples) -> list[str]:
        """Labels, elevations, errors and the like."""
        carried = []
        timed = any(" since " in self.arrays[name].text("units") for name in table.placing)
        for name, array in self.arrays.items():
            if any(
                name in each for each in (self.axes, self.vertical, self.unread, table.measured)
            ):
                continue
            if timed and self.columns[name].name in TIMES:  # a date beside the whole time
                continue
            of_station = self.columns[name].name == "height" and len(array.dims) < len(table.sizes)
            if set(array.dims) <= set(table.sizes) and (of_station or not self._is_measured(name)):
                carried.append(name)
        return carried


def worth_reading(tables: list[Samples]) -> list[Samples]:
    """Those with a known variable or a standard name, or else the largest."""
    named = []
    for table in tables:
        if any(_describes(table, other) for other in tables):
            # Most of a station's own numbers, such as the depth of the sea floor, are no reports.
            measured = {name: m for name, m in table.measured.items() if name in table.known}
            named += [replace(table, measured=measured)] if measured else []
        elif table.known or any(table.arrays[n].text("standard_name") for n in table.measured):
            named.append(table)
    return named or sorted(tables, key=lambda table: math.prod(table.sizes.values()))[-1:]


def _describes(table: Samples, other: Samples) -> bool:
    """Whether `table` has a row for each station, and `other` several."""
    repeated = any(other.arrays[name].attrs.get("pyoi_repeated") for name in table.measured)
    return repeated or set(table.sizes) < set(other.sizes)


def is_structure(array: Array) -> bool:
    return flags.is_flag(array) or bool({"sample_dimension", "instance_dimension"} & {*array.attrs})


def station_of(table: Samples) -> str:
    """The variable that names a station, or else the track or the profile (CF 9.5)."""
    roles = {table.arrays[name].text("cf_role"): name for name in reversed(table.carried)}
    return next((roles[role] for role in _ROLES if role in roles), "")
