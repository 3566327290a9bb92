"""GRIB 1 and 2 files as one lazy Dataset, with the names that cfgrib has made usual."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.core import indexing

from pyoi.base import InputError, within
from pyoi.data.cf import coordinates as cf
from pyoi.io.eccodes_log import quiet_eccodes
from pyoi.io.fields.grib.grids import Geometry, geometry_of, values_of
from pyoi.io.fields.grib.headers import PRESSURE, Header, header_of, named
from pyoi.io.fields.grib.messages import Message, Place, decoding, places_in

# By dimension: the header's attribute, the type, and the CF attributes
_AXES = {
    "number": ("member", "int32", {"standard_name": "realization", "units": "1"}),
    "time": ("run", "datetime64[s]", {"standard_name": "forecast_reference_time"}),
    "step": ("step", "timedelta64[s]", {"standard_name": "forecast_period"}),
}


@dataclass(frozen=True, eq=False)
class Catalogue:
    """The headers of all fields. Values are decoded only when a Dataset's array is read."""

    variables: dict[str, list[Header]]
    grids: dict[str, Geometry]
    notes: list[str]

    @classmethod
    def of(cls, paths: Mapping[Path, str]) -> "Catalogue":
        """`paths` gives each file's name for messages."""
        headers: list[Header] = []
        for path, name in paths.items():
            with within(name), quiet_eccodes():
                headers += map(header_of, places_in(path, name))
        omitted = Counter(header.omitted for header in headers if header.omitted)
        reasons = ", ".join(f"{reason} ({count:,})" for reason, count in omitted.items())
        with within(cf.listed(paths.values(), 4)):
            variables = named(_in_the_main_runs([h for h in headers if not h.omitted]))
            if not variables:
                raise InputError(
                    f"none of its fields can serve: {reasons}; give fields on pressure levels or "
                    "at the surface, on a grid of latitude and longitude or a map projection"
                )
        grids = _grids(variables)
        notes = [f"GRIB fields left out: {reasons}"] if omitted else []
        # Fields that differ in what is not read, such as a tile or a wavelength, bar no others.
        if repeated := [n for n, group in variables.items() if _is_unclear(group, grids)]:
            notes.append(f"GRIB fields left out, as their repeats differ: {cf.listed(repeated)}")
            variables = {name: group for name, group in variables.items() if name not in repeated}
        return cls(variables, grids, notes + [n for grid in grids.values() for n in grid.notes])

    def narrowed(self, chosen: xr.Dataset) -> "Catalogue":
        """The fields in a selection from the Dataset, so that what is absent leaves no hole."""
        kept = {
            _AXES[dim][0]: set(np.atleast_1d(chosen[dim].values).astype(_AXES[dim][1]))
            for dim in _AXES
            if dim in chosen.coords
        }

        def is_kept(header: Header) -> bool:
            marks = ((getattr(header, key), values) for key, values in kept.items())
            return header.constant or all(mark is None or mark in values for mark, values in marks)

        found = {str(n): [*filter(is_kept, self.variables[str(n)])] for n in chosen.data_vars}
        return replace(self, variables={name: group for name, group in found.items() if group})

    def dataset(self) -> xr.Dataset:
        timed = [h for group in self.variables.values() for h in group if not h.constant]
        coords = _forecast_coordinates(timed)
        axes = {dim: coords[dim].values for dim in _AXES if dim in coords and coords[dim].ndim}
        arrays, level_names = {}, dict[tuple[float, ...], str]()
        for name in sorted(self.variables, key=lambda name: not self.variables[name][0].known):
            group = self.variables[name]
            first, grid = group[0], self.grids[group[0].grid]
            own = {
                dim: (_AXES[dim][0], values.astype(_AXES[dim][1]))
                for dim, values in axes.items()
                if not first.constant and any(getattr(h, _AXES[dim][0]) is not None for h in group)
            }
            if first.aloft:
                levels = tuple(sorted({header.level for header in group}, reverse=True))
                dim = level_names.setdefault(levels, f"{PRESSURE}{len(level_names) or ''}")
                coords[dim] = xr.Variable(dim, np.array(levels), cf.PRESSURE)
                own[dim] = ("level", np.array(levels))
            stack = _Stack(group[:1] if first.constant else group, [*own.values()], grid.shape)
            attrs = first.attributes() | grid.attributes()
            arrays[name] = xr.Variable(
                (*own, *grid.dims), indexing.LazilyIndexedArray(stack), attrs
            )
            coords |= grid.coords
        return xr.Dataset(arrays, coords)


@contextmanager
def _decoding(place: Place) -> Iterator[Message]:
    with within(place.name), decoding(place) as message:
        yield message


def _is_unclear(group: list[Header], grids: dict[str, Geometry]) -> bool:
    if group[0].known:  # refused when it is read
        return False
    slots = defaultdict(list)
    for header in group:
        slots[header.member, header.run, header.time, header.start, header.level].append(header)
    shape = grids[group[0].grid].shape
    return not all(_agree(_decoded(same, shape)) for same in slots.values() if len(same) > 1)


def _decoded(headers: list[Header], shape: tuple[int, ...]) -> list[np.ndarray]:
    found = []
    for header in headers:
        with _decoding(header.place) as message:
            found.append(values_of(message, shape))
    return found


def _agree(fields: list[np.ndarray]) -> bool:
    return all(np.array_equal(fields[0], other, equal_nan=True) for other in fields[1:])


def _in_the_main_runs(headers: list[Header]) -> list[Header]:
    """ERA5 takes its rain at 12 UTC from the run of 06 UTC, which is no second run to choose."""
    runs = defaultdict(set)
    for header in headers:
        if header.known and not header.constant:
            runs[header.time].add(header.run)
    return [
        replace(h, run=min(runs[h.time])) if len(runs[h.time]) == 1 and not h.known else h
        for h in headers
    ]


def _grids(variables: dict[str, list[Header]]) -> dict[str, Geometry]:
    """By checksum. The two editions may describe one grid, which then has one name."""
    grids: dict[str, Geometry] = {}
    distinct: list[tuple[Geometry, Geometry]] = []
    for header in sorted((group[0] for group in variables.values()), key=lambda h: not h.known):
        if header.grid not in grids:
            with _decoding(header.place) as message:
                grid = geometry_of(message)
            renamed = next((known for plain, known in distinct if _same(plain, grid)), None)
            if renamed is None:
                renamed = grid.renamed(f"_{len(distinct)}" if distinct else "")
                distinct.append((grid, renamed))
            grids[header.grid] = renamed
    return grids


def _same(one: Geometry, other: Geometry) -> bool:
    return (one.dims, one.shape) == (other.dims, other.shape) and all(
        np.abs((one.coords[name].values - other.coords[name].values + 180) % 360 - 180).max() < 2e-3
        for name in ("latitude", "longitude")  # GRIB 1 counts in thousandths of a degree
    )


def _forecast_coordinates(headers: list[Header]) -> dict[str, xr.Variable]:
    """An axis of length 1 is a scalar. `valid_time` is blank where a run lacks a step."""
    coords = {}
    for dim, (key, dtype, attrs) in _AXES.items():
        if marks := {getattr(header, key) for header in headers} - {None}:
            coords[dim] = xr.Variable(dim, np.array(sorted(marks), dtype), attrs)
    if headers:
        runs, steps = (coords[dim].values for dim in ("time", "step"))
        valid = np.full((runs.size, steps.size), np.datetime64("NaT", "s"))
        for run, step in {(header.run, header.step) for header in headers}:
            valid[runs.searchsorted(run), steps.searchsorted(step)] = run + step
        coords["valid_time"] = xr.Variable(("time", "step"), valid, {"standard_name": "time"})
    return {name: coord.squeeze() for name, coord in coords.items()}


class _Stack(xr.backends.BackendArray):
    """One variable's fields along its axes; NaN where the files have none."""

    def __init__(
        self, headers: list[Header], axes: list[tuple[str, Any]], grid: tuple[int, ...]
    ) -> None:
        self.shape, self.dtype = (*(len(marks) for _, marks in axes), *grid), np.dtype("float32")
        self._grid, self._fields = grid, defaultdict(list)
        positions = {key: {mark: i for i, mark in enumerate(marks)} for key, marks in axes}
        for header in headers:
            at = tuple(index.get(getattr(header, key)) for key, index in positions.items())
            self._fields[at].append(header)

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        rank = len(self.shape) - len(self._grid)
        picks = [np.arange(size)[part] for size, part in zip(self.shape, key, strict=True)]
        outer = [np.atleast_1d(pick) for pick in picks[:rank]]
        window = [n for pick in picks[rank:] for n in pick.shape]
        result = np.full([*map(len, outer), *window], np.nan, self.dtype)
        for at in np.ndindex(*map(len, outer)):
            if headers := self._fields.get(tuple(o[i] for o, i in zip(outer, at, strict=True))):
                result[at] = self._values(headers)[key[rank:]]
        return result.reshape([n for pick in picks for n in pick.shape])

    def _values(self, headers: list[Header]) -> np.ndarray:
        """Of several sums that end at one time, the longest. Any other repeats must agree."""
        first = min(headers, key=lambda header: header.start)
        found = _decoded([header for header in headers if header.start == first.start], self._grid)
        if not _agree(found):
            files = cf.listed(dict.fromkeys(header.place.name for header in headers))
            level = f" at {first.level:g} hPa" if first.aloft else ""
            raise InputError(
                f"{files}: {len(found)} different fields are each {first.name}{level} for "
                f"{np.datetime_as_string(first.time, 'm')}; keep one, with grib_copy -w"
            )
        return found[0]
