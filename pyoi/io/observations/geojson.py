"""Observations from GeoJSON (RFC 7946): a point a row, with its properties as the columns."""

import json
import re
from collections import Counter
from typing import Any

import pandas as pd

from pyoi.data.table.column_types import Origin
from pyoi.data.table.headers import TEXT, Options, parse_header
from pyoi.data.table.plane import crs_text
from pyoi.io.observations.archives.layout import Sheet
from pyoi.io.observations.archives.reading import table_of_sheet
from pyoi.io.observations.compression import Source
from pyoi.io.observations.csv.encoding import as_utf8
from pyoi.io.observations.positions import STATION_COLUMNS

SIGNATURE = re.compile(rb'[\s\x1e]*\{\s*"[^"\n]*"\s*:')
_DEGREES = re.compile(r"CRS:?8[34]|\b(4326|4979|4269|4258|4283)\b")
# The US National Weather Service gives a quantity as an object, with a unit of WMO's register.
_WMO_UNITS = {"degree_(angle)": "degree", "km_h-1": "km/h", "m_s-1": "m s-1"}


def read_geojson(source: Source, options: Options) -> pd.DataFrame:
    return table_of_sheet(points_in(source, options), options, "GeoJSON")


def points_in(source: Source, options: Options) -> Sheet:
    rows, numbers, skipped = [], [], Counter[str]()
    features, crs = _features(source, options)
    for number, feature in enumerate(features, 1):
        geometry = _mapping(feature.get("geometry"))
        if geometry and geometry.get("type") != "Point":
            skipped["features that are not points"] += 1
        else:
            rows.append(_properties(feature))
            numbers.append(number)
    if not rows:
        raise source.error("the GeoJSON has no points; give features whose geometry is a Point")
    frame = pd.DataFrame(rows)
    points = [features[number - 1] for number in numbers]
    origin = Origin(source.name, lambda position: f"feature {numbers[position]}")
    places = [_mapping(point.get("geometry")).get("coordinates") for point in points]
    crs = crs and (options.crs or crs_text(crs))
    # With no CRS of its own, a file is in degrees, unless its numbers cannot be.
    if not crs and options.crs and any(_beyond_degrees(place) for place in places):
        crs = options.crs
    frame = _with_sites(frame, points, options, ("x", "y") if crs else ("lon", "lat"))
    return Sheet(frame, origin, skipped=skipped, crs=crs)


def _beyond_degrees(place: Any) -> bool:
    numbers = place[:2] if isinstance(place, list) else ()
    return any(isinstance(number, int | float) and abs(number) > 720 for number in numbers)


def _with_sites(
    frame: pd.DataFrame, points: list[Any], options: Options, axes: tuple[str, str]
) -> pd.DataFrame:
    """The geometry outranks a property that repeats it. A feature's id is the last resort."""
    names = {c.header: c.name for c in parse_header(frame.columns, options)}
    places = [_mapping(point.get("geometry")).get("coordinates") for point in points]
    padded = [[*(place if isinstance(place, list) else ()), None, None, None] for place in places]
    for axis, name in enumerate((*axes, "elevation")):
        own = [header for header, meant in names.items() if meant == name]
        cells = pd.Series([place[axis] for place in padded])
        if cells.notna().any() and not (name == "elevation" and (own or not cells.any())):
            frame = frame.drop(columns=own).assign(**{name: cells})
    if not set(names.values()) & set(STATION_COLUMNS) and any("id" in point for point in points):
        frame["station"] = [str(point.get("id", "")) for point in points]
    labels = [header for header, name in names.items() if name in TEXT]
    return frame.astype(dict.fromkeys(labels, object))


def _features(source: Source, options: Options) -> tuple[list[dict[str, Any]], str]:
    """Of a collection, a single feature, or a sequence of either, with any CRS but degrees."""
    systems = set()
    text = as_utf8(source, options.encoding)[0].decode().replace("\x1e", " ").strip()
    features: list[dict[str, Any]] = []
    at, decoder, gap = 0, json.JSONDecoder(), re.compile(r"\s*")
    while at < len(text):
        try:
            item, at = decoder.raw_decode(text, at)
        except ValueError as error:
            raise source.damaged("JSON file", error) from None
        except RecursionError:
            raise source.error("the JSON is nested too deeply; give plain features") from None
        at += len(found[0]) if (found := gap.match(text, at)) else 0
        kind = _mapping(item).get("type")
        listed = [item] if kind == "Feature" else _mapping(item).get("features")
        if kind not in ("Feature", "FeatureCollection") or not isinstance(listed, list):
            raise source.error("the file is JSON but not GeoJSON; give a FeatureCollection, or CSV")
        crs = str(_mapping(_mapping(item.get("crs")).get("properties")).get("name", ""))
        systems.add("" if _DEGREES.search(crs) else crs)
        features += map(_mapping, listed)
    if len(systems) > 1:
        raise source.error("its parts have different reference systems; export it in EPSG:4326")
    return features, systems.pop() if systems else ""


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    row = {}
    for key, cell in _mapping(feature.get("properties")).items():
        if isinstance(cell, dict) and "value" in cell and "unitCode" in cell:
            unit = str(cell["unitCode"]).rpartition(":")[2]
            key, cell = f"{key} [{_WMO_UNITS.get(unit, unit)}]", cell["value"]
        if cell is not None:
            row[key] = json.dumps(cell) if isinstance(cell, dict | list) else cell
    return row


def _mapping(item: Any) -> dict[str, Any]:
    return item if isinstance(item, dict) else {}
