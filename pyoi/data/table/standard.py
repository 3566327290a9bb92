"""The one table for all data: a datum a row, in pyoi's names, types and units."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pyoi.base import Floats, InputError, Integers, with_masks
from pyoi.data.atmosphere import METRES_A_KELVIN
from pyoi.data.evidence import Declared
from pyoi.data.table import levels, missing_values, plane, vertical
from pyoi.data.table.column_types import Origin, as_text, coded_text, distinct, printable
from pyoi.data.table.headers import FLAG, REASONS, UNUSED, Column, Options
from pyoi.data.table.raw_table import RawTable, first_reason, thinned
from pyoi.data.table.wide import melt, surface_names, value_columns
from pyoi.data.variables import (
    AT_SURFACE,
    PLAIN_TEMPERATURES,
    UNITS,
    VARIABLES,
    base_name,
    canonical_name,
    implied_unit,
    in_sea_water,
    kind_of,
)

_ORDER = (
    "station wmo_id platform time lat lon x y elevation land_fraction pressure pressure_bottom "
    "depth altitude variable value error background units unused_reason flag_reason"
)
_LAYERED = ("layer_temperature", "temperature", "thickness")


def standard_table(observations: pd.DataFrame | Mapping[str, Any], crs: Any = None) -> pd.DataFrame:
    """Return a new frame in standard form, with the caller's index and extra columns.

    It has float64 `lat`, `lon`, `pressure`, `pressure_bottom`, `value` and `error`, with NaN
    where they are absent, and a text `variable`. A long table keeps its rows. A wide one gives a
    row for each value, under the index of the row that held it, and one of NaN for a row that
    held none. The arrays of a mapping are broadcast, flattened, and matched by position.

    It has `depth` or `altitude` if some row has such a level. On a plane it has `x` and `y`, in
    km, and no `lat` and `lon`. With a `crs`, which `attrs` then names, it may have all four.
    """
    raw, attrs = in_memory(observations, crs)
    if raw.find("value") or raw.find("variable") or not _has_values(raw):
        vertical.settle_levels(raw, wide=False)
        table = long_table(raw, keep_all=True)
        _layers_to_thickness(raw, table)
        notes = raw.notes
    else:
        if declared := _declarations(observations):
            raw, attrs = in_memory(observations, crs, declared=declared)
        vertical.settle_levels(raw, wide=True)
        table = _melted(raw, keep_all=True)
        _layers_to_thickness(raw, table)
        raw.notes += [f"{reason}: {count}" for reason, count in raw.skipped.items()]
        notes, attrs = raw.all_notes(), {"notes": [], **attrs}
    table.attrs = attrs | table.attrs
    if notes:
        table.attrs["notes"] = [*attrs.get("notes", []), *notes]
    return table


def _has_values(raw: RawTable) -> bool:
    lone = raw.find("depth") and not any(c.part != "value" for c in raw.columns)
    return bool(value_columns(raw) or lone)


def in_memory(given: Any, crs: Any, **options: Any) -> tuple[RawTable, dict[str, Any]]:
    """A caller's table, and those of its `attrs` that stay true of its standard form."""
    frame = _as_frame(given)
    attrs = {str(key): value for key, value in frame.attrs.items()}
    origin = Origin("observations", lambda position: f"row {frame.index[position]}")
    text = plane.crs_text(attrs.get("crs") if crs is None else crs)
    raw = RawTable(frame, origin, Options(crs=text, targets="vertical_axes" in options, **options))
    raw.settled = attrs.pop("coordinates", ())
    return raw, attrs


def _settled(raw: RawTable, table: pd.DataFrame) -> pd.DataFrame:
    """The `attrs` say which columns are in standard form, so that a second reading keeps them."""
    levels.settle_kinds(table, raw.origin.name)
    on_plane = "x" in table and any(c.name == "x" and c.header in raw.read for c in raw.columns)
    on_plane = on_plane and (not raw.options.crs or plane.is_projected(raw.options.crs))
    names = [*["x", "y"] * on_plane, *(name for name in levels.IN_METRES if name in table)]
    found = {"coordinates": names, "crs": raw.options.crs}
    table.attrs = {key: value for key, value in found.items() if value}
    return table


def _melted(raw: RawTable, *, keep_all: bool) -> pd.DataFrame:
    return _settled(raw, _ordered(melt(raw, keep_all=keep_all)))


def _declarations(observations: Any) -> dict[str, Declared]:
    """An xarray Dataset says what its variables are, as the file that it came from did."""
    arrays = getattr(observations, "data_vars", {}) if isinstance(observations, Mapping) else {}
    return {str(name): Declared.of(array.attrs) for name, array in arrays.items() if array.attrs}


def table_from_file(raw: RawTable) -> pd.DataFrame:
    """The standard form of the rows of a user's file, which must hold values."""
    if raw.options.targets:
        vertical.settle_targets(raw)
    else:
        vertical.settle_levels(raw, wide=not raw.find("value"))
    if raw.options.targets:
        table = places_table(raw)
    elif raw.find("value"):
        table = long_table(raw, check_units=True)
        _name_surface_data(raw, table)
        if unread := raw.unread():
            for key in unread:  # as the parser held them
                if key in table and isinstance(table[key].dtype, pd.CategoricalDtype):
                    table[key] = as_text(table[key])
            raw.notes.append(f"columns kept but not read: {', '.join(map(repr, unread))}")
    elif not raw.find("variable") and value_columns(raw):
        table = _melted(raw, keep_all=False)
    else:
        raise raw.origin.error(
            f"cannot tell which of {raw.listing()} holds the values; "
            "name it, as in columns={'HEADER': 'value'}"
        )
    if not raw.options.targets:
        _layers_to_thickness(raw, table)
    table.attrs |= {"notes": raw.all_notes(), "skipped": dict(+raw.skipped)}
    table.attrs["meanings"] = _meanings(raw, distinct(table["variable"]))
    return table


def _meanings(raw: RawTable, variables: set[str]) -> list[dict[str, str]]:
    """What each column that was read was taken for, and why."""
    meanings = []
    for column in raw.columns:
        if column.header not in raw.read or column.name in REASONS or column.part == FLAG:
            continue
        name, why = column.name, column.why
        if name not in variables and AT_SURFACE.get(name) in variables:
            name, why = AT_SURFACE[name], f"{why}, and no row has a level"
        if column.part != "value":
            name, why = column.part if name == "value" else f"{column.part} of {name}", column.why
        assumed = raw.assumed.get(column.header)
        unit = column.unit or (f"{assumed} (assumed)" if assumed else "")
        about = {"header": column.header, "name": name, "unit": unit, "why": why}
        meanings.append({"source": raw.origin.name, **about})
    return meanings


def joined_tables(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Tables from files, one after another, with their lists and counts in `attrs` added up."""
    if len(tables) == 1:
        return tables[0]
    attrs = [table.attrs for table in tables]
    if len({"lat" in table for table in tables}) > 1:
        raise InputError(
            "observations: some are placed by x and y and others by lat and lon; say what x and y "
            "mean with --crs (crs in Python)"
        )
    systems = {a["crs"] for a in attrs if "crs" in a}
    if len(systems) > 1:  # lat and lon are all that they share
        tables = [table.drop(columns=["x", "y"], errors="ignore") for table in tables]
    frame = pd.concat(tables, ignore_index=True)
    frame.attrs = {"coordinates": [name for a in attrs for name in a.get("coordinates", ())]}
    joined = standard_table(frame, systems.pop() if len(systems) == 1 else None)
    lists = ("notes", "sources", "meanings")
    joined.attrs |= {key: [item for a in attrs for item in a.get(key, [])] for key in lists}
    counts = (Counter(a.get("skipped", {})) for a in attrs)
    joined.attrs["skipped"] = dict(sum(counts, Counter[str]()))
    return joined


def _layers_to_thickness(raw: RawTable, table: pd.DataFrame) -> None:
    """The hypsometric equation, for the mean temperature between two pressures."""
    layers = (table["pressure_bottom"] > table["pressure"]).to_numpy()
    if not layers.any():
        return
    names = distinct(table["variable"][layers])
    # Beside other variables in a row, a plain temperature is that at the level.
    alone = names == {"temperature"} or (raw.find("value") and names <= set(_LAYERED))
    rows = layers & table["variable"].isin(_LAYERED[: 2 if alone else 1]).to_numpy()
    if not rows.any():
        return
    factor = np.ones(len(table))
    ratio = table["pressure_bottom"].to_numpy()[rows] / table["pressure"].to_numpy()[rows]
    factor[rows] = METRES_A_KELVIN * np.log(ratio)
    for part in {"value", "error", "background"} & set(table.columns):
        table[part] = table[part].to_numpy() * factor
    for name, word in (("variable", "thickness"), ("units", UNITS["thickness"])):
        if name in table:
            table[name] = table[name].mask(rows, word)
    raw.notes.append(
        f"mean temperatures of layers, taken as virtual, read as thickness: {rows.sum()}"
    )


def long_table(raw: RawTable, *, check_units: bool = False, keep_all: bool = False) -> pd.DataFrame:
    """The standard form of a table that has a datum a row.

    With `check_units`, values without a unit must be possible in pyoi's. With `keep_all`, a
    column that was read under another name, such as `id`, also stays under its own.
    """
    table: dict[Any, Any] = levels.described(raw)
    table |= _values(raw, table, check_units)
    for name, own in ((UNUSED, raw.faults(raw.read)), (FLAG, raw.flags(["value"]))):
        if own is not None:
            table[name] = pd.Index(first_reason([table.get(name), own]), dtype=str)
    for key in raw.frame.columns if keep_all else raw.unread():
        name = levels.spare_name(key)
        if name not in table and (name == key or key not in raw.read):
            table[name] = raw.frame[key].array.copy()
    frame = pd.DataFrame({key: table[key] for key in _order(table)}, raw.frame.index, copy=False)
    return _settled(raw, frame)


def places_table(raw: RawTable) -> pd.DataFrame:
    """The standard form of targets, whose values are carried along as they are."""
    table = long_table(raw, keep_all=not raw.from_file)
    if raw.from_file:
        _name_surface_data(raw, table)
    _layers_to_thickness(raw, table)
    if "value" in raw.frame:
        table["value"] = raw.frame["value"].array.copy()
    else:
        del table["value"]
    for key in table.select_dtypes("category") if raw.from_file else ():  # as the parser held them
        table[key] = as_text(table[key])
    return table


def _order(names: Collection[Any]) -> list[Any]:
    first = [name for name in _ORDER.split() if name in names]
    return first + [name for name in names if name not in first]


def _ordered(table: pd.DataFrame) -> pd.DataFrame:
    return table.reindex(columns=_order(table.columns))


def _name_surface_data(raw: RawTable, table: pd.DataFrame) -> None:
    """Where a variable has levels elsewhere in the file, a blank may be a level that was lost."""
    if not table["pressure"].hasnans:
        return
    aloft = distinct(table["variable"][levels.has_level(table)])
    if renamed := surface_names(raw, distinct(table["variable"]) - aloft):
        table["variable"] = table["variable"].replace(renamed)


def _values(raw: RawTable, described: dict[str, Any], check_units: bool) -> dict[str, Any]:
    """The columns `variable`, `value`, `error`, and perhaps `background` and `units`."""
    numbers, groups = _groups(raw)
    pressure, value = described["pressure"], raw.find("value")
    columns = {p: c for p in ("value", "error", "background") if (c := raw.find("value", p))}
    if raw.options.targets:
        columns.pop("value", None)
    table: dict[str, Any] = {part: raw.numbers(column, "") for part, column in columns.items()}
    table |= {p: np.full(len(numbers), np.nan) for p in ("value", "error") if p not in columns}
    coded: list[str] = [p for p in ("value", "background") if p in columns and raw.from_file]
    suspects = {part: missing_values.candidates(table[part]) for part in coded}
    names, targets = _names(raw, groups, described.get("depth")), []
    for name, group in zip(names, groups, strict=True):
        unit = _unit_of_group(raw, group, name, value)
        for part, found in suspects.items():
            column = replace(columns[part], unit=unit) if part == "value" else columns[part]
            own = found[numbers[found] == group.number]
            raw.blank_codes(table[part], own, column, name, unit, UNITS.get(name, ""))
            if own.size and part == "value":
                among = np.searchsorted(group.rows, own)
                doubted = missing_values.doubtful(name, table[part][group.rows], among)
                raw.doubt_codes(column, group.rows[doubted])
        # Only a pressure is checked in memory, where a temperature near 0 may be a departure.
        if check_units or (not unit and UNITS.get(name) == "hPa"):
            rows = thinned(group.rows)
            raw.require_plausible(group.variable, name, unit, table["value"][rows], pressure[rows])
        target = _target_unit(name, unit) if raw.from_file else UNITS.get(name, unit)
        targets.append(printable(target))
        for part, column in columns.items():
            source = unit if part == "value" else column.unit or unit
            if source and source != target:
                values = table[part][group.rows]
                table[part][group.rows] = raw.converted(values, column, source, target)
    others = [unit for name, unit in zip(names, targets, strict=True) if name not in UNITS]
    if raw.find("units") or any(others):
        table["units"] = pd.Index(targets, dtype=str).take(numbers)
    table["variable"] = pd.Index(names, dtype=str).take(numbers)
    return table


@dataclass(eq=False)
class _Group:
    """The rows of one variable in one unit, which are sought only if they need work."""

    variable: str
    unit: str
    number: int
    numbers: Integers

    @cached_property
    def rows(self) -> Integers:
        return np.flatnonzero(self.numbers == self.number)


def _names(raw: RawTable, groups: list[_Group], depth: Floats | None) -> list[str]:
    """Under water, a plain `temp` is the sea's, and a file's `psal` takes pyoi's name."""
    names = [canonical_name(group.variable) for group in groups]
    if depth is None:
        return names
    deep = {g.variable for g in groups if (depth[g.rows] > levels.SKIN_M).any()}
    renamed = {v: "sea_water_temperature" for v in deep if v.lower() in PLAIN_TEMPERATURES}
    if raw.from_file:
        renamed |= {v: kind_of(v) for v in deep if in_sea_water(kind_of(v)) and kind_of(v) != v}
    raw.notes += [
        f"{old!r} has depths, so is read as {new}" for old, new in sorted(renamed.items())
    ]
    return [renamed.get(g.variable, name) for g, name in zip(groups, names, strict=True)]


def _groups(raw: RawTable) -> tuple[Integers, list[_Group]]:
    """Each row's group, and the groups."""
    numbers, names = _coded(raw, "variable")
    pairs = [(name, "") for name in names]
    if raw.find("units"):
        own, units = _coded(raw, "units")
        numbers, found = pd.factorize(numbers * len(units) + own)
        pairs = [(names[code // len(units)], units[code % len(units)]) for code in found.tolist()]
    used = np.flatnonzero(np.bincount(numbers))
    kept = sorted({pairs[code] for code in used})
    if kept != pairs[: used.max(initial=-1) + 1]:
        places = {pair: number for number, pair in enumerate(kept)}
        numbers = np.array([places.get(pair, 0) for pair in pairs], np.intp)[numbers]
    return numbers, [_Group(*pair, number, numbers) for number, pair in enumerate(kept)]


def _coded(raw: RawTable, name: str) -> tuple[Integers, list[str]]:
    if not (column := raw.find(name)):
        return np.zeros(len(raw.frame), np.intp), [""]
    numbers, words = coded_text(raw.cells(column), lambda word: printable(word.strip()))
    return numbers, words.tolist()


def _target_unit(name: str, unit: str) -> str:
    """A statistic of a surface variable, such as temperature_2m_max, is in that variable's unit."""
    base = base_name(name)
    if name not in UNITS and unit and base in UNITS and VARIABLES[base].surface:
        return UNITS[base]
    return UNITS.get(name, unit)


def _unit_of_group(raw: RawTable, group: _Group, name: str, value: Column | None) -> str:
    chosen = raw.options.unit_for(group.variable, name)
    return chosen or group.unit or (value.unit if value else "") or implied_unit(group.variable)


def _as_frame(observations: pd.DataFrame | Mapping[str, Any]) -> pd.DataFrame:
    if isinstance(observations, Mapping):
        return _broadcast(observations)
    if not isinstance(observations, pd.DataFrame):
        raise InputError(
            f"observations: found a {type(observations).__name__}; give a DataFrame or a dict "
            "of arrays, such as read_observations returns"
        )
    if len(repeated := observations.columns[observations.columns.duplicated()]):
        raise InputError(f"observations: two columns are named {repeated[0]!r}; drop one")
    kinds = {key: kind for key, kind in observations.dtypes.items() if isinstance(kind, np.dtype)}
    swapped = {key: kind.newbyteorder("=") for key, kind in kinds.items() if not kind.isnative}
    return observations.astype(swapped) if swapped else observations


def _broadcast(columns: Mapping[str, Any]) -> pd.DataFrame:
    arrays = {key: _plain_array(key, cells) for key, cells in columns.items()}
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{key} {array.shape}" for key, array in arrays.items() if array.ndim)
        raise InputError(f"observations: shapes differ ({shapes}); give one value a row") from None
    frame = pd.DataFrame({key: _spread(array, shape) for key, array in arrays.items()})
    indexes = [cells.index for cells in columns.values() if isinstance(cells, pd.Series)]
    if indexes and len(indexes[0]) == len(frame) and all(map(indexes[0].equals, indexes)):
        frame.index = indexes[0]
    return frame


def _spread(array: np.ndarray, shape: tuple[int, ...]) -> Any:
    if array.size == 1 and array.dtype.kind == "U":  # far quicker than typing a million strings
        return pd.Index(array.ravel()).repeat(int(np.prod(shape)))
    return np.broadcast_to(array, shape).ravel()


def _plain_array(key: str, cells: Any) -> np.ndarray:
    """An array in native byte order, blank where it was masked."""
    if hasattr(cells, "magnitude"):  # NumPy would strip a pint quantity of its unit
        raise InputError(
            f"observations: column {key!r} is a quantity in {cells.units}; give its magnitude, "
            f"under the name '{key} [{cells.units}]'"
        )
    try:
        cells = with_masks(cells)
        # As objects, a list of names keeps its NaN blank and does not spell it "nan".
        array = np.asarray(cells)
        if array.dtype.kind == "U" and isinstance(cells, list | tuple):
            array = np.asarray(cells, dtype=object)
    except ValueError:
        raise InputError(f"observations: column {key!r} is ragged; give one value a row") from None
    array = array.astype(array.dtype.newbyteorder("="), copy=False)
    if not np.ma.is_masked(cells):
        return array
    if array.dtype.kind == "M":
        return np.where(cells.mask, np.datetime64("NaT"), array)
    if array.dtype.kind in "iuf":
        return np.where(cells.mask, np.nan, array)
    blanked = array.astype(object)
    blanked[cells.mask] = None
    return blanked
