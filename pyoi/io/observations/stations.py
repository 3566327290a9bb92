"""A separate table of stations, and joining its positions and elevations to observations."""

import io
import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from pyoi.base import Floats, InputError
from pyoi.data.table.column_types import Origin, as_text, coded_text, identifier
from pyoi.data.table.headers import Options, has_plane, parse_header
from pyoi.data.table.levels import described
from pyoi.data.table.raw_table import RawTable
from pyoi.data.variables import name_key
from pyoi.io.observations.compression import Source
from pyoi.io.observations.csv.encoding import as_utf8
from pyoi.io.observations.positions import STATION_COLUMNS

_PLACE = ["lat", "lon", "elevation"]
_PLANE = ["x", "y"]
_SAME_PLACE = 0.02  # degrees: lists that round to whole minutes differ by this much
# In a list of stations these cannot be observed values.
_ELEVATIONS = ("height", "hgt", "z", "altitude", "alt")
_NDBC_PLACE = re.compile(r"(?m)^([^#|\n]+)\|.*?\|\s*([\d.]+) ([NS]) ([\d.]+) ([EW])")


def _ghcn(text: str) -> pd.DataFrame:
    spans = {"station": (0, 11), "lat": (12, 20), "lon": (21, 30), "elevation": (31, 37)}
    lines = [line for line in text.splitlines() if line.strip()]
    return pd.DataFrame({name: [line[a:b] for line in lines] for name, (a, b) in spans.items()})


def _isd(text: str) -> pd.DataFrame:
    """An ICAO code passes from one record to the next, so it stands for the latest."""
    rows = pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False).fillna("")
    rows = rows.sort_values("END", kind="stable") if "END" in rows else rows
    rows = rows[pd.to_numeric(rows["LAT"], errors="coerce").fillna(0).ne(0)]
    icao = rows.get("ICAO", rows["USAF"].str[:0])
    return pd.DataFrame(
        {
            "station": rows["USAF"].str.zfill(6) + rows["WBAN"].str.zfill(5),
            "station_name": icao.mask(icao.duplicated(keep="last"), ""),
            "lat": rows["LAT"],
            "lon": rows["LON"],
            "elevation": rows.get("ELEV(M)", ""),
        }
    )


def _ndbc(text: str) -> pd.DataFrame:
    rows = [
        (station, "-" * (north == "S") + lat, "-" * (east == "W") + lon)
        for station, lat, north, lon, east in _NDBC_PLACE.findall(text)
    ]
    return pd.DataFrame(rows, columns=["station", "lat", "lon"])


_LISTS: dict[bytes, Callable[[str], pd.DataFrame]] = {
    rb"[A-Z]{2}[\w-]{9} [ \d-]{3}\.\d{4} [ \d-]{4}\.\d{4} [ \d-]{4}\.\d": _ghcn,
    rb'"?USAF"?,"?WBAN"?,[^\n]*\bLAT"?,"?LON\b': _isd,
    rb"#\s*STATION_ID\s*\|\s*OWNER": _ndbc,
}


def archive_list(source: Source) -> pd.DataFrame | None:
    """The sites of ghcnd-stations.txt, isd-history.csv or NDBC's station_table.txt."""
    for signature, parse in _LISTS.items():
        if re.match(rb"(\xef\xbb\xbf)?" + signature, source.content):
            try:
                rows = parse(as_utf8(source, "latin-1")[0].decode())
            except pd.errors.ParserError as error:
                raise source.damaged("list of stations", error) from None
            sites = rows.reindex(columns=_PLACE).apply(pd.to_numeric, errors="coerce")
            sites["elevation"] = sites["elevation"].mask(sites["elevation"] <= -999)
            return rows.drop(columns=_PLACE, errors="ignore").join(sites)
    return None


def sites_in(frame: pd.DataFrame, origin: Origin, options: Options) -> pd.DataFrame:
    """The names, positions and elevations among the columns of any table."""
    headers = [key for key in frame.columns if isinstance(key, str)]
    columns = {column.header: column for column in parse_header(headers, options)}
    kept = [key for key, column in columns.items() if column.name in _PLACE]
    on_plane = has_plane(columns.values())
    kept += [key for key, column in columns.items() if on_plane and column.name in _PLANE]
    if not any(columns[key].name == "elevation" for key in kept):
        heights = [k for k in headers if name_key(re.split(r"[ _(\[]", k)[0]) in _ELEVATIONS][:1]
        kept += heights
        named = {key: f"elevation [{columns[key].unit or 'm'}]" for key in heights}
        options = replace(options, stated_names={**options.stated_names, **named})
    labels = [k for name in STATION_COLUMNS for k, column in columns.items() if column.name == name]
    if not labels or not (on_plane or {"lat", "lon"} <= {columns[key].name for key in kept}):
        raise origin.error(
            f"a table of stations needs station, lat and lon, or x and y, but has "
            f"{', '.join(repr(key[:30]) for key in headers[:20])}; rename its columns"
        )
    place = described(RawTable(frame[kept], origin, options, from_file=True))
    sites = {f"name {n}": as_text(frame[key], identifier) for n, key in enumerate(labels)}
    sites |= {name: place[name] for name in ("lat", "lon", *_PLANE) if name in place}
    return pd.DataFrame(sites | {"elevation": place.get("elevation", np.nan)})


def latitudes_of(sites: pd.DataFrame, stations: pd.Index) -> Floats:
    codes, names = coded_text(pd.Series(stations))
    return np.asarray(_looked_up(names.tolist(), sites, "")[0][codes, 0])


def _axes(sites: pd.DataFrame) -> list[str]:
    return _PLACE[:2] if "lat" in sites else _PLANE


def _like(table: pd.DataFrame, sites: pd.DataFrame, listed_in: str) -> pd.DataFrame:
    """The table, on a plane if its stations are."""
    if "lat" not in sites and "lat" in table and table["lat"].isna().all():
        table = table.drop(columns=_PLANE, errors="ignore").rename(columns={"lat": "x", "lon": "y"})
    if ("lat" in table) != ("lat" in sites):
        raise InputError(
            f"of the observations and {listed_in}, one has x and y and the other lat and lon; "
            "say what x and y mean with --crs (crs in Python)"
        )
    if "x" in sites:
        table.attrs["coordinates"] = list(
            dict.fromkeys([*_PLANE, *table.attrs.get("coordinates", ())])
        )
    return table


def placed(table: pd.DataFrame, sites: pd.DataFrame, listed_in: str) -> pd.DataFrame:
    """The table with its gaps filled. A report's own position wins, since ships and buoys move."""
    table, axes = _like(table, sites, listed_in), _axes(sites)
    stations = table["station"] if "station" in table else pd.Series("", table.index)
    codes, names = coded_text(stations)
    found, reasons = _looked_up(names.tolist(), sites, listed_in)
    lost = (table[axes[0]].isna() | table[axes[1]].isna()).to_numpy()
    if lost.any() and not np.isfinite(found[codes[lost], 0]).any() and lost.all():
        table.attrs["notes"].append(
            f"none of the stations, such as {names[codes[0]]!r}, has a position in {listed_in}"
        )
    table = table.copy(deep=False)
    for axis, name in enumerate(axes):
        table[name] = np.where(lost, found[codes, axis], table[name])
    for axis, name in enumerate(_PLANE if "lat" in sites and "x" in sites else (), 3):
        table[name] = np.where(lost, found[codes, axis], table.get(name, np.nan))
    if np.isfinite(heights := found[codes, 2]).any():
        if "elevation" not in table:
            table.insert(list(table).index(axes[1]) + 1, "elevation", np.nan)
        table["elevation"] = np.where(table["elevation"].isna(), heights, table["elevation"])
    unknown = lost & (reasons != "")[codes]
    if unknown.any() or (lost.any() and "unused_reason" in table):
        before = table.get("unused_reason", pd.Series("", table.index, dtype=str))
        solved = lost & before.str.contains(r"position|latitude|longitude|\blat\b|\blon\b")
        table["unused_reason"] = before.mask(solved, "").mask(
            unknown, pd.Series(reasons[codes], table.index)
        )
    if unknown.any() and not unknown.all():
        absent = names[np.unique(codes[unknown])]
        table.attrs["notes"].append(
            f"stations with no position in {listed_in}, set aside: {len(absent)}, "
            f"such as {absent[0]!r}"
        )
    return table


def _looked_up(
    names: list[str], sites: pd.DataFrame, listed_in: str
) -> tuple[np.ndarray, np.ndarray]:
    """Each station's place, and the reason if it has none."""
    if "lat" in sites:
        sites = sites[(sites["lat"].abs() <= 90) & (sites["lon"].abs() <= 360)]
    else:
        sites = sites.dropna(subset=_PLANE)
    places = sites.reindex(columns=[*_axes(sites), "elevation", *_PLANE]).to_numpy(np.float64)
    found = np.full((len(names), places.shape[1]), np.nan)
    reasons = np.full(len(names), f"the station has no position in {listed_in}", object)
    wanted = {at: name for at, name in enumerate(names) if name}
    for column in sites.columns.drop(_PLACE + _PLANE, errors="ignore"):
        for spelled in (str.strip, _loosely):
            if not wanted:
                return found, reasons
            rows: dict[str, list[int]] = {}
            for row, name in enumerate(sites[column].fillna("").tolist()):
                rows.setdefault(spelled(name), []).append(row)
            for at in [at for at, name in wanted.items() if spelled(name) in rows]:
                own = places[rows[spelled(wanted.pop(at))]]
                if np.ptp(own[:, :2], axis=0).max() > _SAME_PLACE:
                    reasons[at] = f"the station has several positions in {listed_in}"
                else:
                    found[at], reasons[at] = own[np.isfinite(own[:, 2]).argmax()], ""
    return found, reasons


def _loosely(name: str) -> str:
    """NDBC's list is in lower case, and spreadsheets drop leading zeros."""
    name = name.strip().casefold()
    return name.lstrip("0") or "0" if name.isdigit() else name
