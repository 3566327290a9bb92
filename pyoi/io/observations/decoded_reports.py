"""From decoded reports, a level a row, to the table: what BUFR, IGRA and Wyoming share.

The columns are those of `BLANK`, in pyoi's units. `report` numbers the reports. `altitude` places a
level that has no pressure, and `standard` marks one that was reported as a standard level. `flags`
has a bit for each of `VARIABLES` that the report's own quality marks condemn. `barometer` is the
elevation of the surface pressure, where that is known apart from the ground's.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyoi.base import Flags, Floats, Integers
from pyoi.data.atmosphere import STANDARD_LEVELS, standard_height, standard_pressure
from pyoi.data.table.wide import BROKEN_WIND, components
from pyoi.data.variables import AT_SURFACE

HIGH_RESOLUTION = 300  # levels; the alphanumeric codes stayed well below this
FLAGGED = "flagged as suspect or bad in its report"
_WIDEST_GAP = 0.1  # in ln p, about 700 m

VARIABLES = (
    "height",
    "temperature",
    "dewpoint",
    "u",
    "v",
    "sea_level_pressure",
    "surface_pressure",
)
_NUMBERS = ("lat", "lon", "elevation", "pressure", "altitude", "direction", "speed", *VARIABLES)
BLANK: dict[str, Any] = dict.fromkeys(_NUMBERS, np.nan) | {
    "report": 0,
    "station": "",
    "platform": "",
    "time": np.datetime64("NaT", "ns"),
    "surface": False,
    "standard": False,
    "barometer": np.nan,
    "flags": 0,
}

Columns = dict[str, Any]


def joined(parts: list[Columns]) -> Columns:
    """Every column of `BLANK`, by report. Within a part, numbers broadcast."""
    sizes = [len(part["report"]) for part in parts]
    columns = {}
    for name, blank in BLANK.items():
        kind = object if isinstance(blank, str) else np.asarray(blank).dtype
        columns[name] = np.full(sum(sizes), blank, kind)
        for part, end, size in zip(parts, np.cumsum(sizes), sizes, strict=True):
            if name in part:
                columns[name][end - size : end] = part[name]
    return _take(columns, np.argsort(columns["report"], kind="stable"))


def times_of(year: Floats, month: Floats, day: Floats, seconds: Floats) -> np.ndarray:
    """NaT where there is no such day."""
    known = (year > 1678) & (year < 2261) & (month >= 1) & (month <= 12) & (seconds <= 86400)
    known &= (day >= 1) & (day <= 31)
    months = np.where(known, (year - 1970) * 12 + month - 1, 0).astype(int).astype("datetime64[M]")
    days = months + np.where(known, day - 1, 0).astype(int).astype("timedelta64[D]")
    times = days + np.where(known, seconds, 0).astype(int).astype("timedelta64[s]")
    known &= days.astype("datetime64[M]") == months
    return np.where(known, times, np.datetime64("NaT")).astype("datetime64[ns]")


def table_of(
    parts: list[Columns],
    levels: Callable[[], Floats | None],
    skipped: Mapping[str, int],
    report_column: str = "",
) -> pd.DataFrame:
    """A datum a row. `skipped` is what the reader has already left out.

    The reports' numbers are kept as `report_column`, if it is named.
    """
    columns, counts, notes = joined(parts), Counter(skipped), list[str]()
    counts[BROKEN_WIND] += _add_components(columns)
    if guessed := _add_pressures(columns):
        notes.append(
            f"{guessed} levels have a height but no pressure, so took the standard atmosphere's"
        )
    lost = ~(abs(columns["lat"]) <= 90) | ~(abs(columns["lon"]) <= 360)
    adrift = ~columns["surface"] & ~((columns["pressure"] > 0) & (columns["pressure"] <= 1200))
    columns["lat"][lost] = columns["lon"][lost] = np.nan
    counts["no pressure or height"] += _count(columns, adrift)
    columns = _take(columns, ~adrift)
    before = _count(columns)
    columns, ascents = _reduced(columns, levels)
    if ascents:
        notes.append(f"high-resolution ascents reduced to the analysis levels: {ascents}")
        counts["between the analysis levels"] += before - _count(columns)
    table = _melted(columns, report_column)
    table.attrs = {"notes": notes, "skipped": dict(+counts)}
    return table


def _take(columns: Columns, rows: Flags | Integers | slice) -> Columns:
    return {name: cells[rows] for name, cells in columns.items()}


def _count(columns: Columns, rows: Flags | slice = slice(None)) -> int:
    return sum(int(np.isfinite(columns[name][rows]).sum()) for name in VARIABLES)


def _reports(columns: Columns) -> Iterator[slice]:
    starts = np.flatnonzero(np.diff(columns["report"], prepend=-1, append=-1))
    return map(slice, starts[:-1], starts[1:])


def _add_components(columns: Columns) -> int:
    """Gives the number of winds that cannot be had."""
    speed, direction = columns["speed"], columns["direction"]
    u, v = components(speed, direction)
    for name, values in (("u", u), ("v", v)):
        columns[name] = np.where(np.isnan(values), columns[name], values)
    return int(((np.isfinite(speed) | np.isfinite(direction)) & np.isnan(columns["u"])).sum())


def _add_pressures(columns: Columns) -> int:
    """Place levels by their report's own heights, or else by the standard atmosphere.

    That is exact for an aircraft, whose altimeter is a barometer. Gives the number of other levels
    that rest on it.
    """
    pressure, altitude = columns["pressure"], columns["altitude"].copy()
    wanted = np.isnan(pressure) & np.isfinite(altitude) & ~columns["surface"]
    anchors = (pressure > 0) & np.isfinite(columns["height"])
    guessed = wanted & (columns["platform"] != "aircraft")
    if wanted.any() and anchors.any():
        for rows in _reports(columns):
            if wanted[rows].any() and anchors[rows].any():
                own = anchors[rows]
                heights, order = np.unique(columns["height"][rows][own], return_index=True)
                offsets = standard_height(pressure[rows][own][order]) - heights
                altitude[rows] += np.interp(altitude[rows], heights, offsets)
                guessed[rows] = False
    pressure[wanted] = standard_pressure(altitude[wanted])
    return int((guessed & (np.isfinite(columns["u"]) | np.isfinite(columns["temperature"]))).sum())


def _reduced(columns: Columns, chosen: Callable[[], Floats | None]) -> tuple[Columns, int]:
    report = columns["report"]
    sounding = np.isin(columns["platform"], ("radiosonde", "pilot"))
    dense = (np.bincount(report) > HIGH_RESOLUTION)[report] & sounding
    if not dense.any():
        return columns, 0
    levels = np.unique(STANDARD_LEVELS if (given := chosen()) is None else given)[::-1]
    ascents = _take(columns, dense)
    parts = [_on_levels(_take(ascents, rows), levels) for rows in _reports(ascents)]
    return joined([_take(columns, ~dense), *parts]), len(parts)


def _on_levels(ascent: Columns, levels: Floats) -> Columns:
    """The value reported at each level, or else one linear in ln p between close neighbours."""
    at, wanted = np.log(ascent["pressure"]), np.log(levels)
    reduced = _take(ascent, np.abs(at - wanted[:, None]).argmin(axis=1)) | {"pressure": levels}
    reduced["flags"] = np.zeros(len(levels), int)
    for bit, name in enumerate(VARIABLES):
        known = np.isfinite(ascent[name])
        reduced[name] = np.full(len(levels), np.nan)
        if not known.any():
            continue
        # High up, several levels round to one pressure; the standard one among them is exact.
        nodes, node = np.unique(at[known], return_inverse=True)
        standard = ascent["standard"][known]
        weights = standard | (np.bincount(node, standard) == 0)[node]
        values = np.bincount(node, ascent[name][known] * weights) / np.bincount(node, weights)
        padded = np.concatenate([[-np.inf], nodes, [np.inf]])
        below = padded[np.searchsorted(padded, wanted)]
        above = padded[np.searchsorted(padded, wanted, "right") - 1]
        close = below - above <= _WIDEST_GAP
        reduced[name][close] = np.interp(wanted[close], nodes, values)
        if (bad := ascent["flags"][known] >> bit & 1).any():
            tainted = np.interp(wanted, nodes, np.bincount(node, bad * weights)) > 0
            reduced["flags"] = reduced["flags"].astype(np.int64) | tainted << bit
    return reduced


def _melted(columns: Columns, report_column: str) -> pd.DataFrame:
    values = np.column_stack([columns[name] for name in VARIABLES])
    rows, which = np.nonzero(np.isfinite(values))
    names = pd.Index([*VARIABLES, *(AT_SURFACE.get(name, name) for name in VARIABLES)], dtype=str)
    table: Columns = {
        n: pd.Index(columns[n], dtype=str).take(rows) for n in ("station", "platform")
    }
    table |= {name: columns[name][rows] for name in ("time", "lat", "lon", "elevation", "pressure")}
    table["pressure_bottom"] = np.full(len(rows), np.nan)
    table["variable"] = names.take(which + len(VARIABLES) * columns["surface"][rows])
    table |= {"value": values[rows, which], "error": np.full(len(rows), np.nan)}
    barometer = columns["barometer"][rows]
    own = (which == VARIABLES.index("surface_pressure")) & np.isfinite(barometer)
    table["elevation"][own] = barometer[own]
    if (flagged := columns["flags"][rows] >> which & 1).any():
        table["flag_reason"] = pd.Index(["", FLAGGED], dtype=str).take(flagged)
    if report_column:
        table[report_column] = columns["report"][rows]
    return pd.DataFrame(table, copy=False)
