"""Conversion between units, as CF files and meteorologists spell them.

Units are read by UDUNITS, as CF prescribes, once the spellings that it would refuse ("deg C") or
misread ("C" as coulomb, "mb" as millibarn, "mph" as milliphot) have been translated. The sizes of
the everyday units are listed here, so that most runs never load it.
"""

import math
import re
from functools import lru_cache
from typing import NamedTuple

from pyoi.base import Floats, InputError
from pyoi.constants import GRAVITY


class _Measure(NamedTuple):
    """x of a unit is size * x + zero of `base`, a product of SI units as UDUNITS writes it."""

    size: float
    base: str
    zero: float = 0.0


_SPELLINGS = {
    "m": "m meter meters metre metres gpm mgp geopotentialmeter geopotentialmeters "
    "geopotentialmetre geopotentialmetres",
    "dam": "dam gpdam gpdm decameter decameters decametre decametres",
    "km": "km",
    "ft": "ft feet foot",
    "m/s": "m/s ms ms-1 ms**-1 ms^-1 m.s-1 m*s-1 mps m/sec ms1 meter/second meters/second "
    "metre/second metres/second meterspersecond metrespersecond",
    "knot": "kt kts kn knot knots",
    "km/hour": "km/h km/hr kmh kph kmh-1",
    "mile/hour": "mph",
    "K": "k kelvin kelvins degk degreek degreesk degreekelvin degreeskelvin",
    "degC": "c ℃ celsius degc degreec degreesc degcelsius degreecelsius degreescelsius",
    "degF": "f ℉ fahrenheit degf degreef degreesf degreefahrenheit degreesfahrenheit",
    "hPa": "hpa mb mbar mbars millibar millibars hectopascal hectopascals",
    "Pa": "pa pascal pascals",
    "kPa": "kpa",
    "inHg": "inhg",
    "mmHg": "mmhg",
    "m2/s2": "m2s-2 m2/s2 m2s2 m**2s**-2 m^2s^-2 m^2/s^2 m**2/s**2 j/kg jkg-1",
    "degree": "deg degree degrees degreetrue degreestrue degtrue degn dege degreen degreee "
    "degreesn degreese degreenorth degreesnorth degreeeast degreeseast "
    "degt degreet degreest",
    "radian": "rad radian radians",
    "percent": "% percent pct",
    "1": "1 (0-1) 0-1 fraction dimensionless",
    "mm": "mm",
    "cm": "cm",
    "g/kg": "g/kg gkg gkg-1",
    "kg/kg": "kg/kg kgkg kgkg-1",
}
# These are units only where a unit is expected: at the end of a header they stay in the name.
_OTHER_SPELLINGS = {
    "psu": "psu pss pss78 pss-78 practicalsalinityunit practicalsalinityunits",
    "dbar": "dbar dbars decibar decibars",
    "kg/m2": "kg/m2 kgm-2 kgm**-2 kgm^-2 kg/m^2 kg/m**2",
    "inch": "in inch inches",
    "nautical_mile": "nmi",
    "mile": "mi mile miles statutemile statutemiles",
    "hour": "hr hrs hour hours",
    "minute": "min mins minute minutes",
    "second": "sec secs second seconds",
    "1": "unitless",
}
_COMMON = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_KNOWN = _COMMON | {
    word: unit for unit, words in _OTHER_SPELLINGS.items() for word in words.split()
}
_CASE_MATTERS = ("Mm", "Mbar", "kN", "Ms")

_PRESSURE, _SPEED, _GEOPOTENTIAL = "m-1.kg.s-2", "m.s-1", "m2.s-2"
_SIZES: dict[str, dict[str, float]] = {
    "m": {"m": 1, "dam": 10, "km": 1000, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "inch": 0.0254},
    "s": {"s": 1, "second": 1, "minute": 60, "h": 3600, "hour": 3600},
    _SPEED: {"m/s": 1, "knot": 1852 / 3600, "km/hour": 1 / 3.6, "mile/hour": 0.44704},
    _PRESSURE: {"Pa": 1, "hPa": 100, "kPa": 1000, "dbar": 10_000, "inHg": 3386.388640341},
    _GEOPOTENTIAL: {"m2/s2": 1},
    "m-2.kg": {"kg/m2": 1},
    "rad": {"radian": 1, "degree": math.pi / 180},
    "1": {"1": 1, "percent": 0.01, "kg/kg": 1, "g/kg": 0.001, "psu": 0.001},
}
_EVERYDAY = {
    **{
        unit: _Measure(size, base) for base, sizes in _SIZES.items() for unit, size in sizes.items()
    },
    "K": _Measure(1, "K"),
    "degC": _Measure(1, "K", 273.15),
    "degF": _Measure(5 / 9, "K", 459.67 * 5 / 9),
}
_WATER_KG_M3 = 1000
_AS_DEPTH = {("m-2.kg", "m"), ("m-2.kg.s-1", _SPEED)}

_TYPOGRAPHY = str.maketrans("⁻−⁰¹²³⁴·", "--01234 ") | {ord("°"): "deg", ord("º"): "deg"}
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_MULTIPLE = re.compile(rf"({_NUMBER})[\s*]*([^\d\s*].*)")
_DEFINITION = re.compile(rf"(?:({_NUMBER}) )?(.+?)(?: @ ({_NUMBER}))?")


def conversion(source: str, target: str) -> tuple[float, float]:
    """Return (scale, offset) such that target = scale * source + offset.

    Geopotential and height convert to each other by standard gravity, and kg m-2 and mm by the
    density of water. A difference or a standard deviation takes the scale alone.
    """
    spellings = {_spelling(source), _spelling(target)}
    # Salinities near 35 are labelled psu, 1 or ppt, which to an oceanographer is per thousand.
    if len(spellings) == 1 or spellings in ({"psu", "1"}, {"psu", "ppt"}):
        return 1.0, 0.0
    old, new = _measure(source), _measure(target)
    if old.base == new.base:
        return old.size / new.size, (old.zero - new.zero) / new.size
    if divisor := _divisor(old, new, target):
        return old.size / new.size / divisor, 0.0
    if factor := _divisor(new, old, source):
        return old.size / new.size * factor, 0.0
    raise InputError(
        f"cannot convert {source!r} to {target!r}: they measure different things; check the unit"
    )


def convert(values: Floats, source: str, target: str, *, difference: bool = False) -> Floats:
    """Return `values` in the target unit; with `difference`, leave out the offset."""
    scale, offset = conversion(source, target)
    # Dividing by 100 keeps a level in Pa exactly on its level in hPa; multiplying by 0.01 may not.
    scaled = values / (1 / scale) if (1 / scale).is_integer() else values * scale
    return scaled if difference else scaled + offset


def is_common_unit(text: str) -> bool:
    """Whether `text` is one of the everyday units, and so can be told from a word in a header."""
    return _squeezed(text) in _COMMON


def _divisor(old: _Measure, new: _Measure, unit: str) -> float | None:
    """The constant of nature that turns `old` into the length or speed `new`, spelled `unit`."""
    if (old.base, new.base) == (_GEOPOTENTIAL, "m"):
        return GRAVITY
    # Only the units of a rain gauge, or a mass of anything would pass for a height or a wind.
    if (old.base, new.base) in _AS_DEPTH and re.match(r"\(?(mm|cm|inch|millim)", _spelling(unit)):
        return _WATER_KG_M3
    return None


def _squeezed(unit: str) -> str:
    return re.sub(r"[\s_]", "", unit.translate(_TYPOGRAPHY).lower())


def _known(unit: str) -> str | None:
    return None if unit.strip() in _CASE_MATTERS else _KNOWN.get(_squeezed(unit))


def _spelling(unit: str) -> str:
    """Rewrite a unit so that UDUNITS reads what was meant."""
    if known := _known(unit):
        return known
    text = re.sub(r"\s*(\*\*|[*/^])\s*", r"\1", unit.translate(_TYPOGRAPHY).strip())
    text = re.sub(r"\bdeg(?:rees?)? ([CFK])\b", r"deg\1", text.replace("_per_", "/"))
    return re.sub(r"[^\W\d]+", _word, text)


def _word(match: re.Match[str]) -> str:
    # Within a product, a single letter keeps its SI meaning.
    word = match[0]
    known = None if len(word) == 1 or word == "ms" else _known(word)
    return f"({known})" if known and "/" in known else known or word


@lru_cache(maxsize=256)
def _measure(unit: str) -> _Measure:
    if everyday := _EVERYDAY.get(_spelling(unit)):
        return everyday
    # Tenths of a degree Celsius keep its zero, which UDUNITS drops from a product.
    multiple = _MULTIPLE.fullmatch(unit.strip())
    if multiple and float(multiple[1]) and (one := _EVERYDAY.get(_spelling(multiple[2]))):
        return one._replace(size=float(multiple[1]) * one.size)
    return _by_udunits(unit)


def _by_udunits(unit: str) -> _Measure:
    import cf_units

    try:
        with cf_units.suppress_errors():
            parsed = cf_units.Unit(_spelling(unit))
        found = _DEFINITION.fullmatch(parsed.definition) if parsed.is_udunits() else None
    except ValueError:
        found = None
    if not found:
        raise InputError(
            f"unknown unit {unit!r}; spell it as in CF files, such as 'm s-1', 'hPa' or 'degC'"
        )
    size = float(found[1] or 1)
    return _Measure(size, found[2], size * float(found[3] or 0))
