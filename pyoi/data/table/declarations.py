"""What a file's metadata say that a column is: CF's standard name, unit, axis and cell method."""

import re

from pyoi.base import InputError
from pyoi.data.evidence import Basis, Claim, Declared
from pyoi.data.units import conversion, is_common_unit
from pyoi.data.variables import AT_SURFACE, UNITS, VARIABLES

IGNORE = "ignore"
WINDS = ("u", "v", "u_10m", "v_10m", "wind", "wind_speed", "wind_direction", "wind_to_direction")

#: The heights in m at which a sensor's reports count as screen-level data, and as 10 m winds.
SCREEN_M, MAST_M = (1, 10), (3, 25)

_STANDARD = {
    word: name
    for name, kind in VARIABLES.items()
    if kind.keeps_unit
    for word in kind.standard_names.split()
} | {
    "height": "height_above_ground",
    "height_above_mean_sea_level": "elevation",
    "sea_water_pressure_due_to_sea_water": "sea_water_pressure",
    "x_wind": "u",
    "y_wind": "v",
}
_NARROWER = {*AT_SURFACE.items(), ("pressure", "pressure_bottom")}
_NARROWER |= {("pressure", "surface_pressure"), ("pressure", "sea_level_pressure")}
_NARROWER |= {("temperature", "layer_temperature")}
_POSITION = re.compile(r"degrees?[ _]?(?:(n|north)|e|east)")
_SEA_PRESSURE = re.compile(r"dbars?|decibars?")
_SALINITY = re.compile(r"psu|pss(-?78)?")
_STATISTIC = re.compile(
    r"\b(maximum|minimum|range|standard_deviation|variance|sum|mean(?= (?:within|over) [dy]))\b"
)
_MEAN_IN_TIME = re.compile(r"\btime\w*: *(?:\w+: *)*(?:mean|median)\b *(\(.*?\))?")
_DAY_OR_MORE = re.compile(r"\b(d|days?|daily|(week|month|year)(s|ly)?|annual|24 ?h\w*)\b")
_DAY_HOURS = 23  # some days are bounded by their first and last hourly readings
_SHORT = {"maximum": "max", "minimum": "min"}
_STATISTIC_IN_WORDS = re.compile(
    r"\b(max|min)(?:imum)?\b(?<!\d min)(?<!\d-min)|\b(?:daily|monthly|annual) (mean|average)\b"
)


def known_standard_name(standard_name: str) -> str:
    """pyoi's name where CF's is not among its synonyms, or means another thing."""
    return _STANDARD.get(standard_name, "")


def narrows(general: str, particular: str) -> bool:
    """Whether a weaker name adds to a stronger one: `t2m` is an air_temperature too."""
    return (general, particular) in _NARROWER


def measures(unit: str, target: str) -> bool:
    try:
        conversion(unit, target)
    except InputError:
        return False
    return True


def contradicts(unit: str, target: str) -> bool:
    """Whether `unit` is surely of another quantity. A label such as ITS-90 tells nothing."""
    recognised = is_common_unit(unit) or _SALINITY.fullmatch(unit.lower())
    return bool(recognised) and not measures(unit, target)


def by_unit(short: str, known: bool, unit: str) -> Claim | None:
    """A few units belong to one quantity. `short` is what the header alone would mean."""
    spelled, name = unit.strip().lower(), ""
    if (position := _POSITION.fullmatch(spelled)) and (not known or short in ("lat", "lon")):
        name = "lat" if position[1] else "lon"
    elif _SEA_PRESSURE.fullmatch(spelled) and (short == "pressure" or not known):
        name = "sea_water_pressure"
    elif short == "surface_pressure" and _SALINITY.fullmatch(spelled):  # TEOS-10's SP
        name = "sea_water_salinity"
    elif short in ("elevation", "height_above_ground") and spelled in ("pa", "hpa"):
        name = "pressure"  # THREDDS calls any vertical coordinate alt or vertCoord
    return Claim(name, Basis.METADATA, f"by its unit {unit!r}") if name else None


def is_vertical(declared: Declared) -> bool:
    return declared.axis.upper() == "Z" or declared.positive.lower() in ("up", "down")


def by_axis(declared: Declared, unit: str) -> Claim | None:
    if not is_vertical(declared):
        return None
    if _SEA_PRESSURE.fullmatch(unit.lower()):
        name = "sea_water_pressure"
    elif unit and measures(unit, "hPa"):
        name = "pressure"
    elif unit and measures(unit, "m"):
        name = "depth" if declared.positive.lower() == "down" else "elevation"
    else:
        name = "model_level"
    return Claim(name, Basis.METADATA, "as the file's vertical axis")


def by_long_name(short: str, long_name: str) -> Claim | None:
    """A plain `temp` may be described as that of something other than the air."""
    words, name = long_name.lower(), ""
    if short == "temperature" and not re.search(r"\bair\b|\babove\b", words):
        if re.search(r"\bsea[ _]surface\b", words):
            name = "sea_surface_temperature"
        elif re.search(r"\b(sea|water|seawater|ocean)\b", words):
            name = "sea_water_temperature"
        elif other := re.search(r"\b(soil|road|skin|potential|brightness)\b", words):
            name = f"{other[1]}_temperature"
    return Claim(name, Basis.METADATA, f"by its long name {long_name!r}") if name else None


def statistic(name: str, declared: Declared) -> Claim | None:
    """A maximum or a climatology is not a report of one instant. A mean over minutes is."""
    if name not in UNITS and name not in WINDS:
        return None
    if found := _STATISTIC.search(re.sub(r"\(.*?\)", "", declared.cell_methods.lower())):
        return Claim(
            f"{name}_{_SHORT.get(found[1], found[1])}",
            Basis.METADATA,
            f"by its cell method, {found[1]}",
        )
    if (mean := _MEAN_IN_TIME.search(declared.cell_methods.lower())) and (
        declared.period_hours >= _DAY_HOURS or _DAY_OR_MORE.search(mean[1] or "")
    ):
        return Claim(f"{name}_mean", Basis.METADATA, "as a mean over a day or more")
    if word := statistic_in(declared.long_name):
        why = f"by its long name {declared.long_name!r}"
        return Claim(f"{name}_{word}", Basis.METADATA, why)
    return None


def statistic_in(words: str) -> str:
    found = _STATISTIC_IN_WORDS.search(words.lower())
    return (found[1] or "mean") if found else ""


def usual_height(name: str) -> tuple[float, tuple[float, float]] | None:
    """The standard height of a variable's sensor, and the range that passes for it."""
    if name in WINDS:
        return 10, MAST_M
    return (2, SCREEN_M) if name.removesuffix("_2m") in ("temperature", "dewpoint") else None


def at_height(name: str, metres: float) -> Claim:
    stem = re.sub(r"_\d+m$", "", name)
    return Claim(f"{stem}_{metres:g}m", Basis.METADATA, f"by its sensor's height, {metres:g} m")
