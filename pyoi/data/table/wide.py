"""Melting a wide table, which has a column for each variable, to one datum a row."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pyoi.base import Flags, Floats
from pyoi.data.evidence import Basis
from pyoi.data.table.column_types import printable
from pyoi.data.table.headers import DESCRIBING, FLAG, INSTRUMENT_ERROR, UNUSED, Column
from pyoi.data.table.levels import IN_METRES, described, spare_name
from pyoi.data.table.raw_table import RawTable, Reasons, first_reason, thinned
from pyoi.data.variables import AT_SURFACE, UNITS, base_name, is_at_surface

BROKEN_WIND = "winds without a possible direction and speed"

_WIND = "m s-1"
_COMPONENTS = ("u", "v", "u_10m", "v_10m")
_WIND_NAMES = ("wind", "wind_speed", "wind_direction", "wind_to_direction")
_MEASURED_UNITS = UNITS | {"wind_speed": _WIND, "wind": _WIND}


@dataclass(frozen=True)
class _Field:
    """One variable along the rows of the wide table."""

    name: str
    unit: str
    parts: dict[str, Floats]  # "value", and perhaps "error" and "background"
    present: np.ndarray
    reasons: dict[str, Reasons | None]  # unused_reason and flag_reason
    in_air: bool = True  # so that a depth beside it is not its own


def value_columns(raw: RawTable) -> list[Column]:
    """The columns that hold observed values."""
    columns = [c for c in raw.columns if c.part == "value"]
    columns = [c for c in columns if c.observed or c.name not in DESCRIBING]
    unknown = [c for c in columns if not c.known and raw.frame[c.header].dtype.kind in "iuf"]
    paired = {c.name for c in raw.columns if c.part in ("error", "background")}
    found = [c for c in columns if _holds_values(raw, c)]
    found += [c for c in unknown if c.name in paired and not c.unit]
    if not found:
        found = [c for c in unknown if not c.header.startswith("Unnamed: ")]
        return found if len(found) == 1 else []
    names = dict.fromkeys(c.name for c in found)
    return [column for name in names if (column := raw.find(name))]


def _holds_values(raw: RawTable, column: Column) -> bool:
    if column.chosen or (column.known and column.name in (*UNITS, *_WIND_NAMES, "value")):
        return True
    if not (column.known or column.unit) or " since " in column.unit:
        return False
    cells = raw.frame[column.header]
    return cells.dtype.kind in "iuf" or bool(pd.to_numeric(cells, errors="coerce").notna().any())


def melt(raw: RawTable, *, keep_all: bool) -> pd.DataFrame:
    """One row for each value that is not empty, in the order of the rows.

    With `keep_all`, the index and other columns are carried along, and a row with no value gives
    one of NaN.
    """
    describing = described(raw)
    row_faults = raw.faults(raw.read)
    fields = _fields(raw, describing["pressure"])
    if np.isnan(describing["pressure"]).all():
        names = {field.name for field in fields}
        if "altitude" in describing:
            names = set()
        elif "depth" in describing:
            names = {field.name for field in fields if field.in_air}
        renamed = surface_names(raw, names)
        fields = [replace(field, name=renamed.get(field.name, field.name)) for field in fields]
    present = np.column_stack([field.present for field in fields])
    empty = ~np.logical_or.reduce([field.present for field in fields])
    if keep_all:
        present[empty, 0] = True
    elif empty.any():
        raw.skipped["rows with no value"] += int(empty.sum())
    full = present.all()
    counts = len(fields) if full else sum(column.astype(np.intp) for column in present.T)
    picked = slice(None) if full else present.ravel()
    rows = np.repeat(np.arange(len(present)), counts)
    which = np.tile(np.arange(len(fields), dtype=np.intp), len(present))[picked]
    table: dict[Any, Any] = {
        name: cells.repeat(counts) if isinstance(cells, np.ndarray) else cells.take(rows)
        for name, cells in describing.items()
    }
    table["variable"] = pd.Index([field.name for field in fields], dtype=str).take(which)
    if "depth" in table:
        table["depth"][np.array([field.in_air for field in fields])[which]] = np.nan
    blank = np.full(len(present), np.nan)
    for part in ("value", "error", "background", INSTRUMENT_ERROR):
        if any(part in field.parts for field in fields):
            table[part] = np.column_stack([f.parts.get(part, blank) for f in fields]).ravel()[
                picked
            ]
        elif part == "error":
            table[part] = np.full(len(rows), np.nan)
    for name, shared in ((UNUSED, row_faults), (FLAG, None)):
        own = None
        if any(field.reasons[name] is not None for field in fields):
            own = np.full(present.shape, "", object)
            for at, field in enumerate(fields):
                own[:, at] = "" if field.reasons[name] is None else field.reasons[name]
            own = own.ravel()[picked]
        reasons = first_reason([table.get(name), None if shared is None else shared[rows], own])
        if reasons is not None:
            table[name] = pd.Index(reasons, dtype=str)
    if any(field.unit and field.name not in UNITS for field in fields):
        table["units"] = pd.Index([field.unit for field in fields], dtype=str).take(which)
    for key in _carried(raw, keep_all):
        table.setdefault(spare_name(key), raw.frame[key].array.take(rows))
    melted = pd.DataFrame(table, copy=False)
    return melted.set_axis(raw.frame.index.take(rows)) if keep_all else melted


def _carried(raw: RawTable, keep_all: bool) -> list[Any]:
    """Of a file's other columns, numbers may be covariates, unless their names mean something."""
    unread = raw.unread()
    free = {
        c.header
        for c in raw.columns
        if c.part == "value" and (not c.known or c.name in ("x", "y") or c.header in IN_METRES)
        if raw.frame[c.header].dtype.kind in "iuf" and not c.header.startswith("Unnamed: ")
    }
    kept = [key for key in unread if key in free and not keep_all]
    if kept:
        raw.notes.append(f"columns kept but not read: {', '.join(map(repr, kept))}")
    if left := [key for key in unread if key not in kept]:
        raw.notes.append(f"columns not read: {', '.join(map(repr, left))}")
        if not keep_all:
            raw.skipped["cells of columns not read"] += int(raw.frame[left].count().sum())
    return unread if keep_all else kept


def is_of_air(column: Column) -> bool:
    """Beside a depth, a plain u or v is a current."""
    if column.name in ("u", "v"):
        return column.basis == Basis.METADATA or "w" in column.stem
    return column.name in (*UNITS, *_WIND_NAMES, "air_pressure") or is_at_surface(column.name)


def _fields(raw: RawTable, pressure: Floats) -> list[_Field]:
    columns = {column.name: column for column in value_columns(raw)}
    speed, direction = (
        columns.get("wind_speed") or columns.get("wind"),
        raw.find("wind_direction") or raw.find("wind_to_direction"),
    )
    winds = _winds(raw, speed, direction) if speed and direction else []
    if speed and direction:
        columns = {n: c for n, c in columns.items() if n not in (speed.name, *_WIND_NAMES[2:])}
    alone = len(columns) + bool(winds) == 1 or columns.keys() <= set(_COMPONENTS)
    fields = {name: _field(raw, c, pressure, alone) for name, c in columns.items()}
    for wind in winds:
        name = AT_SURFACE[wind.name] if AT_SURFACE[wind.name] in fields else wind.name
        if name in fields and not columns[name].unit:
            _check_component(raw, columns[name], fields[name], wind)
        fields[name] = _filled(fields[name], wind) if name in fields else wind
    return list(fields.values())


def _field(raw: RawTable, column: Column, pressure: Floats, alone: bool) -> _Field:
    """A column and its companions. A bare `error` or `background` suits a variable `alone`."""
    name, headers = column.name, [column.header]
    # A statistic that the file declares, such as temperature_max, is in its variable's unit.
    base = base_name(name) if column.basis > Basis.SHORT_NAME else name
    unit = _MEASURED_UNITS.get(name) or (column.unit and _MEASURED_UNITS.get(base))
    unit = unit or printable(column.unit)
    parts = {"value": raw.numbers(column, unit)}
    rows = thinned(np.flatnonzero(np.isfinite(parts["value"])))
    stated = raw.converted(parts["value"][rows], column, unit, column.unit)
    raw.require_plausible(column.header, name, column.unit, stated, pressure[rows])
    shared = ["wind", "wind_speed"] if name in _COMPONENTS else []
    bare = ["value"] if alone else []
    owners = {"error": [name, *shared, *bare], "background": [name, *([] if shared else bare)]}
    owners[INSTRUMENT_ERROR] = [name]
    for part, names in owners.items():
        if companion := _first(raw, names, part):
            parts[part] = raw.numbers(companion, unit, column.unit)
            headers.append(companion.header)
            if part == "background" and not companion.unit and unit == "K":
                _check_background(raw, companion, parts)
    flagged = raw.flags([name, AT_SURFACE.get(name, name), *(_WIND_NAMES if shared else ())])
    present = ~np.isnan(parts["value"]) | _unreadable(raw, [column])
    reasons = {UNUSED: raw.faults(headers), FLAG: flagged}
    return _Field(name, unit, parts, present, reasons, is_of_air(column))


def _unreadable(raw: RawTable, columns: list[Column]) -> Flags | bool:
    """A cell that was set aside still gives a row, so that the feedback accounts for it."""
    faults = raw.faults([column.header for column in columns])
    return False if faults is None else faults != ""


def _check_background(raw: RawTable, column: Column, parts: dict[str, Floats]) -> None:
    """A background takes its value's unit; one in K beside values in °C must not pass."""
    gap = abs(parts["background"] - parts["value"])
    gap = gap[np.isfinite(gap)]
    if gap.size and np.median(gap) > 150:
        raise raw.origin.error(
            f"{column.header!r} has no unit, and cannot be in that of the values beside it; "
            f"name the unit in the header or with the units option"
        )


def _check_component(raw: RawTable, column: Column, stated: _Field, derived: _Field) -> None:
    """Components with no unit must agree in size with the speed and direction beside them."""
    both = np.isfinite(stated.parts["value"]) & (abs(derived.parts["value"]) > 1)
    if both.sum() < 3:
        return
    ratio = np.median(abs(stated.parts["value"][both] / derived.parts["value"][both]))
    if ratio > 1.5:
        raise raw.origin.error(
            f"{column.header!r} has no unit, and in m/s is {ratio:.2g} times what the speed and "
            "direction give; name its unit in the header or with the units option"
        )


def _first(raw: RawTable, names: list[str], part: str) -> Column | None:
    return next((column for name in names if (column := raw.find(name, part))), None)


def _winds(raw: RawTable, speed: Column, direction: Column) -> list[_Field]:
    """u and v from the speed and the direction that the wind blows from, or else to."""
    size, angle = raw.numbers(speed, _WIND), _blowing_from(raw, direction)
    if not speed.unit:
        raw.assumed[speed.header] = _WIND
    parts = {"value": components(size, angle)}
    reported = ~np.isnan(size) | ~np.isnan(angle)
    if broken := int((reported & np.isnan(parts["value"][0])).sum()):
        raw.skipped[BROKEN_WIND] += broken
    if error := _first(raw, ["wind", "wind_speed"], "error"):
        parts["error"] = (raw.numbers(error, _WIND, speed.unit),) * 2
    first_speed = raw.find(speed.name, "background")
    if first_speed and (first_direction := raw.find(direction.name, "background")):
        parts["background"] = components(
            raw.numbers(first_speed, _WIND, speed.unit),
            _blowing_from(raw, first_direction, direction.unit),
        )
    present = ~np.isnan(parts["value"][0]) | _unreadable(raw, [speed, direction])
    headers = [c.header for c in raw.columns if c.name in _WIND_NAMES]
    reasons = {UNUSED: raw.faults(headers), FLAG: raw.flags((*_WIND_NAMES, *_COMPONENTS))}
    return [
        _Field(name, _WIND, {part: pair[axis] for part, pair in parts.items()}, present, reasons)
        for axis, name in enumerate("uv")
    ]


def _blowing_from(raw: RawTable, direction: Column, unit: str = "") -> Floats:
    degrees = raw.numbers(direction, "degree", unit)
    if direction.name == "wind_direction":
        return degrees
    return np.where((degrees >= -180) & (degrees <= 360), (degrees + 180) % 360, np.nan)


def components(speed: Floats, degrees: Floats) -> tuple[Floats, Floats]:
    degrees = np.where(speed == 0, 0, degrees)  # a calm needs no direction
    # Codes such as 990 (variable) or 999 (missing) must not wrap round to a real direction.
    possible = np.isfinite(speed) & (speed >= 0) & (degrees >= -180) & (degrees <= 360)
    angle = np.radians(np.where(possible, degrees, np.nan))
    return -speed * np.sin(angle), -speed * np.cos(angle)


def _filled(field: _Field, spare: _Field) -> _Field:
    """`field`, with its gaps filled from `spare`."""
    parts = spare.parts | field.parts
    for part in spare.parts.keys() & field.parts.keys():
        parts[part] = np.where(np.isnan(field.parts[part]), spare.parts[part], field.parts[part])
    gaps, reasons = np.isnan(field.parts["value"]) & spare.present, dict(field.reasons)
    for name, own in field.reasons.items():
        if (other := spare.reasons[name]) is not None or own is not None:
            pair = ["" if side is None else side for side in (other, own)]
            reasons[name] = np.where(gaps, *pair).astype(object)
    return replace(field, parts=parts, present=field.present | spare.present, reasons=reasons)


def surface_names(raw: RawTable, names: set[str]) -> dict[str, str]:
    """New names for those of the variables, all without pressure, that have one at the surface."""
    renamed = {old: new for old, new in AT_SURFACE.items() if old in names and new not in names}
    if renamed:
        raw.notes.append(f"no pressure given, so read as {', '.join(renamed.values())}")
    return renamed
