"""What pyoi understands of a table or of settings, in words."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from pyoi.analysis.config.error_models import plain
from pyoi.analysis.config.settings import Settings
from pyoi.analysis.diagnostics.departure_statistics import units_of, variables_of
from pyoi.analysis.diagnostics.summary import summary
from pyoi.base import Floats
from pyoi.data.cf import coordinates as cf
from pyoi.data.table.column_types import printable
from pyoi.data.table.headers import FLAG, UNUSED


def facts(lines: dict[str, str]) -> str:
    """A line for each that is not blank."""
    wrapped = (
        textwrap.fill(
            printable(text), 100, initial_indent=f"{name:10} ", subsequent_indent=" " * 11
        )
        for name, text in lines.items()
        if text
    )
    return "\n".join(wrapped)


def columns(rows: list[dict[str, str]]) -> str:
    """A table whose cells start on the left. Columns that are blank throughout are left out."""
    names = [name for name in (rows[0] if rows else ()) if any(row[name] for row in rows)]
    lines = [names, *([printable(row[name]) for name in names] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def span(values: Any) -> str:
    known = np.asarray(values, float)
    known = known[np.isfinite(known)]
    if not known.size:
        return ""
    low, high = (f"{float(f'{end:.5g}'):g}" for end in (known.min(), known.max()))
    return low if low == high else f"{low} to {high}"


def levels(pressure: Any) -> str:
    known = np.unique(np.asarray(pressure, float))
    known = known[np.isfinite(known)][::-1]
    if len(known) > 4:
        return f"{len(known):,} from {known[0]:g} to {known[-1]:g}"
    return ", ".join(f"{level:g}" for level in known)


def moments(times: Any) -> str:
    known = np.unique(np.asarray(times, "datetime64[m]"))
    known = known[~np.isnat(known)]
    if len(known) > 8:
        return f"{len(known):,} from {known[0]} to {known[-1]}"
    return ", ".join(map(str, known))


def region(lat: Floats, lon: Floats) -> str:
    return f"latitude {span(lat)}, longitude {span(lon)}" if span(lat) else ""


def describe_table(table: pd.DataFrame) -> list[str]:
    """Observations or feedback, as `read_observations` gave them."""
    places = table[_position(table)].dropna().drop_duplicates()
    platforms = _text(table, "platform").value_counts().drop("", errors="ignore")
    stations = _text(table, "station").replace("", None).dropna().nunique()
    named = f", with {_counted(stations, 'station name')}" if stations else ""
    about = {
        "data": f"{len(table):,} at {_counted(len(places), 'place')}{named}",
        "region": region(*places.to_numpy().T) if "lat" in table else _extent(places),
        "crs": textwrap.shorten(str(table.attrs.get("crs", "")), 180),
        "times": (moments(table["time"]) if "time" in table else "") or "none stated",
        "platforms": cf.listed(f"{n} {c:,}" for n, c in platforms.items()) * bool(len(platforms)),
        "columns": ", ".join(map(str, table.columns)),
    }
    rows = [_variable(str(name), own) for name, own in table.groupby(variables_of(table))]
    paragraphs = [facts(about), columns(rows), _meanings(table), _set_aside(table)]
    if is_feedback(table):
        after = "predicted" if "predicted" in table else "analysis"
        paragraphs.append(summary(table, {}, after))
    notes = "\n".join(map(printable, table.attrs.get("notes", [])))
    return [paragraph for paragraph in (*paragraphs, notes) if paragraph]


def _position(table: pd.DataFrame) -> list[str]:
    return ["lat", "lon"] if "lat" in table else ["x", "y"]


def _extent(places: pd.DataFrame) -> str:
    return f"on a plane, x {span(places['x'])} km, y {span(places['y'])} km" * bool(len(places))


def _meanings(table: pd.DataFrame) -> str:
    """What each column was taken for. Files that agree are listed once."""
    keys = {"in the file": "header", "taken for": "name", "unit": "unit", "why": "why"}
    found = dict.fromkeys(
        tuple(str(meaning.get(key, "")) for key in keys.values())
        for meaning in table.attrs.get("meanings", [])
    )
    return columns([dict(zip(keys, cells, strict=True)) for cells in found])


def _set_aside(table: pd.DataFrame) -> str:
    """The counts by reason. Feedback has them in its summary."""
    if is_feedback(table):
        return ""
    unused, flagged = _text(table, UNUSED), _text(table, FLAG)
    unused = unused.mask((unused == "") & table[_position(table)].isna().any(axis=1), "no position")
    flagged = flagged[(unused == "") & (flagged != "")] + " (used with input.ignore_flags)"
    counts = pd.concat([unused[unused != ""], flagged]).value_counts()
    return columns([{"set aside": f"{n:,}", "reason": str(why)} for why, n in counts.items()])


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def is_feedback(table: pd.DataFrame) -> bool:
    return {"status", "reason", "background", "analysis"} <= set(table.columns)


def _text(table: pd.DataFrame, name: str) -> pd.Series:
    return table.reindex(columns=[name])[name].astype("string").fillna("")


def _variable(name: str, rows: pd.DataFrame) -> dict[str, str]:
    numbers = rows.reindex(columns=["value", "pressure", "error", "background"])
    blank = int(numbers["value"].isna().sum())
    return {
        "variable": name,
        "data": f"{len(rows):,}",
        "blank": f"{blank:,}" if blank else "",
        "values": span(numbers["value"]),
        "units": units_of(name, rows) or "not stated",
        "levels (hPa)": levels(numbers["pressure"]),
        **{f"{kind} (m)": span(rows.get(kind, ())) for kind in ("depth", "altitude")},
        "errors": span(numbers["error"]) or "not stated",
        "background": span(numbers["background"]),
    }


def describe_settings(settings: Settings) -> list[str]:
    changes = _changes(plain(settings), plain(Settings()))
    if not changes:
        return ["They are valid, and the same as the defaults."]
    return ["They are valid. These differ from the defaults:", tomli_w.dumps(changes).strip()]


def _changes(given: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _changes(value, usual) if isinstance(usual, dict) and usual else value
        for key, value in given.items()
        if value != (usual := defaults.get(key))
    }
