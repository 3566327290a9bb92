"""Observations from NetCDF: points, or CF's time series, profiles and trajectories."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from pyoi.base import within
from pyoi.data.evidence import Declared
from pyoi.data.layouts.grid_mapping import crs_of
from pyoi.data.table.column_types import Origin
from pyoi.data.table.declarations import measures
from pyoi.data.table.headers import FLAG, Options, has_plane, parse_header
from pyoi.data.table.raw_table import RawTable, first_reason
from pyoi.data.table.standard import joined_tables, table_from_file
from pyoi.data.units import conversion
from pyoi.io.observations import argo
from pyoi.io.observations.compression import Source
from pyoi.io.observations.netcdf import coordinates, flags, ioda, madis, ragged, samples, wod
from pyoi.io.observations.netcdf.argo import read_profiles
from pyoi.io.observations.netcdf.arrays import Array, attributes, decoded, opened
from pyoi.io.observations.netcdf.layout import Contents
from pyoi.io.observations.netcdf.samples import Samples

SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")

_LAYOUTS = (ioda, madis, wod)
_AS_AXIS = {"lat": "latitude", "lon": "longitude", "time": "time"}


def read_points(source: Source, options: Options) -> pd.DataFrame:
    with opened(source) as file:
        if argo.recognises(file.variables):
            return read_profiles(source, file, options)
        feature = str({k.lower(): v for k, v in attributes(file).items()}.get("featuretype", ""))
        layout = next((layout for layout in _LAYOUTS if layout.recognises(file)), None)
        parts = [layout.contents(source, file, options)] if layout else [*_groups(source, file, {})]
    tables = [table for part in parts for table in _tables(source, part, options, feature.lower())]
    if not tables:
        raise source.error(
            "no variable has a latitude and a longitude along its dimensions; if the file holds "
            "them, name them with the columns option, as in columns={'NAME': 'lat'}"
        )
    table = joined_tables(tables)
    table.attrs["format"] = parts[0].format
    return table


def _groups(source: Source, group: Any, above: dict[str, Any]) -> Iterator[Contents]:
    """A group may use the coordinates of the groups that hold it (CF 2.7)."""
    variables = above | group.variables
    if group.variables:
        arrays = decoded(source, variables)
        arrays |= {
            n: a.declaring(pyoi_repeated=True)
            for n, a in arrays.items()
            if n not in group.variables
        }
        yield Contents("NetCDF", coordinates.along_track(arrays))
    for inner in group.groups.values():
        yield from _groups(source, inner, variables)


def _tables(
    source: Source, contents: Contents, options: Options, feature: str
) -> Iterator[pd.DataFrame]:
    options = replace(options, stated_names=contents.names)
    found: list[Samples] = []
    for arrays in ragged.unpacked(source, contents.arrays):
        finder = samples.Finder(source, arrays, options)
        taken = {name for table in found for name in table.measured}
        found += [t for t in finder.tables(labelled=bool(feature)) if not taken & t.measured.keys()]
    wanted = samples.worth_reading(found)
    read = {name for table in wanted for name in (*table.placing, *table.measured, *table.carried)}
    unread = [n for n, a in contents.arrays.items() if n not in read and a.numeric and a.dims]
    if others := [repr(name) for name in unread if not samples.is_structure(contents.arrays[name])]:
        contents.notes.append(f"variables on other dimensions, not read: {', '.join(others)}")
    for table in wanted:
        raw = _raw_table(source, table, contents, options, feature)
        raw.notes += contents.notes if table is wanted[0] else []
        yield _by_profile(table_from_file(raw), source, feature)


def _by_profile(table: pd.DataFrame, source: Source, feature: str) -> pd.DataFrame:
    """Make each profile in depth or altitude a station of its own."""
    if not (levels := [name for name in ("depth", "altitude") if name in table]):
        return table
    named = "station" in table
    if named and not feature.endswith("profile"):
        return table
    keys = [name for name in ("station", "time", "lat", "lon", "x", "y") if name in table]
    profiles = table.groupby(keys, sort=False, dropna=False)
    # Along a glider's track, or where each level has its own time, rows do not share a place.
    if (profiles[levels[0]].nunique() > 1).mean() < 0.5:
        return table
    numbers = profiles.ngroup() + 1
    if not named:
        table.insert(0, "station", f"{PurePath(source.name).stem}_" + numbers.astype(str))
    elif profiles.ngroups > table["station"].nunique():
        turn = numbers.groupby(table["station"]).rank(method="dense").astype(int)
        table["station"] = table["station"] + "_" + turn.astype(str)
    return table


def _crs(source: Source, table: Samples, contents: Contents, options: Options) -> str:
    """The grid mapping that gives x and y their meaning (CF 5.6)."""
    columns = parse_header(options.declared, options)
    if options.crs or not has_plane(columns):
        return options.crs
    named = " ".join(table.arrays[name].text("grid_mapping") for name in table.measured)
    names = [name for name in named.replace(":", " ").split() if name in contents.arrays]
    unit = next(column.unit for column in columns if column.name == "x")
    for name in names or [name for name, array in contents.arrays.items() if not array.dims]:
        with within(f"{source.name}: the grid mapping {name}"):
            crs = crs_of(contents.arrays[name].attrs, unit)
        # A mapping of plain latitude and longitude says nothing of an x in metres.
        if crs and (
            crs.is_projected or not ("lat" in table.placing.values() or measures(unit, "m"))
        ):
            return str(crs.to_string())
    return ""


def _raw_table(
    source: Source, table: Samples, contents: Contents, options: Options, feature: str
) -> RawTable:
    arrays = {
        name: table.arrays[name] for name in (*table.placing, *table.carried, *table.measured)
    }
    count = math.prod(table.sizes.values())
    source.require_room(len(arrays) * count)
    cells = {name: array.spread(table.sizes).ravel() for name, array in arrays.items()}
    reasons = _flag_reasons(table, contents)
    rows = _occupied(table, cells)
    frame = pd.DataFrame({name: column[rows] for name, column in (cells | reasons).items()})
    names = contents.names | {header: header for header in reasons}
    if station := samples.station_of(table):
        names = names | {station: "station"}
    stated = {name: _declared(table, name, feature, contents) for name in arrays}
    if any(each.cell_methods for each in stated.values()):
        hours = _period_hours(table, contents)
        stated = {name: replace(each, period_hours=hours) for name, each in stated.items()}
    options = samples.with_attributes(replace(options, stated_names=names), stated)
    options = replace(options, crs=_crs(source, table, contents, options))
    origin = Origin(source.name, lambda row: f"point {np.arange(count)[rows][row]}")
    raw = RawTable(frame, origin, options, from_file=True)
    raw.skipped["values outside the file's valid range"] += sum(
        arrays[name].invalid for name in table.measured
    )
    return raw


def _period_hours(table: Samples, contents: Contents) -> float:
    """The width of the time's bounds or, with none, the least step of a series. 0 if unknown."""
    for time in (table.arrays[name] for name, axis in table.placing.items() if axis == "time"):
        unit = time.text("units").partition(" since ")[0]
        if not (time.numeric and measures(unit, "hour")):
            continue
        bounds = contents.arrays.get(time.text("bounds") or time.text("climatology"))
        if bounds and bounds.numeric and bounds.dims:
            spans = np.ptp(bounds.values, axis=-1).ravel()
        else:
            spans = np.diff(np.unique(time.values))
        if (spans := spans[np.isfinite(spans)]).size:
            return float(spans.min()) * conversion(unit, "hour")[0]
    return 0.0


def _declared(table: Samples, name: str, feature: str, contents: Contents) -> Declared:
    array, axis = table.arrays[name], table.placing.get(name)
    found = samples.declared(array, table.measured.get(name))
    if name in contents.names and axis != "level":  # a layout's own words are not always CF's
        return Declared(units=found.units)
    if axis in _AS_AXIS and not found.standard_name:
        return replace(found, standard_name=_AS_AXIS[axis])
    levels = [table.arrays[n].text("standard_name") for n in table.placing]
    if found.standard_name == "air_pressure" and not axis and "depth" in levels:
        return replace(found, standard_name="surface_air_pressure")  # a barometer on a float
    if axis != "level":
        return found
    of_station = set(array.dims) <= set(table.arrays[next(iter(table.placing))].dims)
    if feature == "timeseries" and of_station and found.standard_name == "altitude":
        return Declared(standard_name="surface_altitude", units=found.units)
    return replace(found, axis="Z")


def _occupied(table: Samples, cells: dict[str, np.ndarray]) -> Any:
    """The rows that are not padding, which has no data and lacks a coordinate (CF 9.6)."""
    lacking = [np.isnan(cells[name]) for name in table.placing if table.arrays[name].numeric]
    if not (unplaced := np.logical_or.reduce(lacking)).any():
        return slice(None)
    return ~(unplaced & np.logical_and.reduce([pd.isna(cells[n]) for n in table.measured]))


def _flag_reasons(table: Samples, contents: Contents) -> dict[str, np.ndarray]:
    """A flag on a position, a time or a level condemns all that was measured there."""
    owned = flags.flags_of(table.arrays)

    def reasons(name: str) -> list[np.ndarray]:
        found: list[Array] = [flags.reasons(f, table.arrays[f]) for f in owned.get(name, [])]
        return [
            each.spread(table.sizes).ravel()
            for each in found + contents.reasons.get(name, [])
            if set(each.dims) <= set(table.sizes) and (each.values != "").any()
        ]

    shared = [column for name in table.placing for column in reasons(name)]
    merged = {f"{name}_{FLAG}": first_reason(reasons(name) + shared) for name in table.measured}
    return {header: column for header, column in merged.items() if column is not None}
