"""What a GRIB field is, where and when it holds, and the name that it gets."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyoi.base import InputError
from pyoi.data.cf.names import KINDS
from pyoi.io.fields.grib import grids, products
from pyoi.io.fields.grib.messages import Message, Place, decoding

PRESSURE = "isobaricInhPa"

_MODEL_LEVELS = re.compile("hybrid.*|generalVertical.*")
_RESERVED = {name for variable, kind in KINDS.items() for name in (variable, *kind.names.split())}
_ALOFT = {"z", "gh", "t", "u", "v", "dpt"}
# Centres differ in whether the level is part of a parameter, as in 2t, or apart, as in t at 2 m.
_NEAR_GROUND = {
    "t2m": ("temperature_2m", "t", (1, 1.5, 2)),
    "d2m": ("dewpoint_2m", "dpt", (1, 1.5, 2)),
    "u10": ("u_10m", "u", (10,)),
    "v10": ("v_10m", "v", (10,)),
}
_AT_GROUND = {
    "sp": "surface_pressure",
    "orog": "orography",
    "lsm": "land_fraction",
    "msl": "sea_level_pressure",
    "prmsl": "sea_level_pressure",
    "mslma": "sea_level_pressure",
}
_SURFACE = _AT_GROUND | {name: entry[0] for name, entry in _NEAR_GROUND.items()}
_UNITS = {"gpm": "m", "(0 - 1)": "1", "Proportion": "1", "Fraction": "1", "Numeric": "1", "~": "1"}


@dataclass(frozen=True)
class Header:
    """`omitted` is why the field cannot serve, or ""."""

    place: Place
    name: str
    title: str
    units: str
    standard_name: str
    level_type: str
    level: float
    step_type: str  # or the statistic, as `products.processing` names it
    start: float  # of a sum or a mean, as a step
    run: np.datetime64
    time: np.datetime64
    member: int | None
    grid: str
    along_grid: bool
    omitted: str

    @property
    def aloft(self) -> bool:
        return self.level_type == PRESSURE

    @property
    def known(self) -> bool:
        """Whether it is one of the fields that pyoi has a name for."""
        return self.name in (_ALOFT if self.aloft else _SURFACE)

    @property
    def constant(self) -> bool:
        return self.name in ("orog", "lsm")

    @property
    def step(self) -> np.timedelta64:
        return self.time - self.run

    def attributes(self) -> dict[str, Any]:
        attrs: dict[str, Any] = {"long_name": self.title, "units": self.units}
        if self.aloft and self.standard_name != "unknown" and self.name.isalnum():
            attrs["standard_name"] = self.standard_name
        elif self.known and not self.aloft:
            names = KINDS[_SURFACE[self.name]].standard_names.split()
            attrs["standard_name"] = names[self.name == "orog" and self.units != "m"]
        if self.along_grid:
            attrs["GRIB_uvRelativeToGrid"] = 1
            if "standard_name" in attrs:
                attrs["standard_name"] = "x_wind" if self.name.startswith("u") else "y_wind"
        if methods := products.cell_methods(self.step_type):
            attrs["cell_methods"] = methods
        return attrs | {"GRIB_typeOfLevel": self.level_type, "GRIB_stepType": self.step_type}


def header_of(place: Place) -> Header:
    with decoding(place) as message:
        name, title = message.get("cfVarName", str, "unknown"), message.get("name", str, "")
        level_type, level = _level(message)
        units = message.get("units", str, "unknown")
        is_wind = bool(re.search(r"\b[uv][ -](wind )?component", title, re.IGNORECASE))
        header = Header(
            place,
            name,
            title,
            "1" if "table" in units else _UNITS.get(units, units),
            message.get("cfName", str, "unknown"),
            level_type,
            level,
            products.processing(message),
            message.get("startStep", float, 0.0),
            *products.run_and_time(message),
            message.get("number"),
            message.get("md5GridSection", str),
            is_wind and grids.has_turned_winds(message),
            _omission(message, name, level_type),
        )
    return _at_surface(header)


def _level(message: Message) -> tuple[str, float]:
    """A layer goes by its lower bound, and its type by the upper one."""
    kind = message.get("typeOfLevel", str, "unknown")
    first, second = (_surface(message, which) for which in ("First", "Second"))
    level = message.get("level", float, 0.0)
    if kind in (PRESSURE, "isobaricInPa"):
        pascals = level * (100 if kind == PRESSURE else 1) if first is None else first
        return PRESSURE, pascals / 100
    level = level if first is None else first
    bottom = message.get("bottomLevel", float) if second is None else second
    if kind.endswith("Layer") and bottom and bottom != level:
        return f"{kind}{level:g}_", bottom
    return kind, level


def _surface(message: Message, which: str) -> float | None:
    """GRIB 2 has it exactly, whereas ecCodes may round `level`."""
    if (scaled := message.get(f"scaledValueOf{which}FixedSurface")) is None:
        return None
    return scaled / 10.0 ** message.get(f"scaleFactorOf{which}FixedSurface", int, 0)


def _omission(message: Message, name: str, level_type: str) -> str:
    if name in ("unknown", "~"):
        return "parameters that ecCodes does not know"
    if _MODEL_LEVELS.fullmatch(level_type):
        return "on model levels"
    return products.omission(message) or grids.omission(message)


def _at_surface(header: Header) -> Header:
    """Give the surface fields that pyoi knows one name each, however they were coded."""
    name, kind, level = header.name, header.level_type, header.level
    for usual, (_, general, heights) in _NEAR_GROUND.items():
        if kind == "heightAboveGround" and name == general and level in heights:
            name = usual
    if kind == "surface" or (kind, level) == ("heightAboveGround", 0):
        name = {"z": "orog", "gh": "orog", "pres": "sp"}.get(name, name)
    if name == "pres" and (kind == "meanSea" or (kind, level) == ("heightAboveSea", 0)):
        name = "msl"
    if name == header.name:
        return header
    return replace(header, name=name, title=KINDS[_SURFACE[name]].long_names[0])


def named(headers: list[Header]) -> dict[str, list[Header]]:
    """By variable: a parameter on pressure levels, or on one other level, and on one grid."""
    groups = defaultdict(list)
    for header in headers:
        level = 0.0 if header.aloft or header.known else header.level
        kind = "" if header.known and not header.aloft else header.level_type
        groups[header.name, kind, level, header.step_type, header.grid].append(header)
    uses = Counter(key[0] for key in groups)
    instants = {key[:3] for key in groups if key[3] == "instant"}
    variables: dict[str, list[Header]] = {}
    for key, group in groups.items():
        name, title = _label(group[0], uses[key[0]] > 1, key[:3] in instants)
        if name in variables and group[0].known and name == key[0]:
            raise InputError(f"{name} comes on two grids; keep one, with grib_copy -w")
        while name in variables:
            name += "_"
        variables[name] = [replace(header, name=name, title=title) for header in group]
    return variables


def _label(header: Header, shared: bool, has_instant: bool) -> tuple[str, str]:
    """A skin temperature or a wind at the tropopause must not pass for t or u."""
    name, extras = re.sub(r"\W", "_", header.name), []
    ambiguous = shared or name in _RESERVED
    if ambiguous and not (header.aloft or header.known):
        extras.append(header.level_type + (f"{header.level:g}" if header.level else ""))
    if products.is_plain(header.step_type):
        extras += [header.step_type] * (has_instant and header.step_type != "instant")
    elif ambiguous or not products.is_named_for(header.step_type, header.title):
        extras.append(header.step_type)
    title = f"{header.title} ({', '.join(extras)})" if extras else header.title
    return re.sub(r"\W", "_", "_".join([name, *extras])), title
