"""Conversion between units, as CF files and meteorologists spell them.

The arithmetic is pint's. This module only translates spellings that pint would refuse
("m s-1") or misread ("C" as coulomb, "mb" as millibarn).
"""

import re
from functools import cache, lru_cache
from typing import Any

from pyoi.base import Floats, InputError
from pyoi.constants import GRAVITY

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
    "mph": "mph",
    "K": "k kelvin kelvins degk degreek degreesk degreekelvin degreeskelvin",
    "degC": "c ℃ celsius degc degreec degreesc degcelsius degreecelsius degreescelsius",
    "degF": "f ℉ fahrenheit degf degreef degreesf degreefahrenheit degreesfahrenheit",
    "hPa": "hpa mb mbar mbars millibar millibars hectopascal hectopascals",
    "Pa": "pa pascal pascals",
    "kPa": "kpa",
    "inHg": "inhg",
    "mmHg": "mmhg",
    "m**2/s**2": "m2s-2 m2/s2 m2s2 m**2s**-2 m^2s^-2 m^2/s^2 m**2/s**2 j/kg jkg-1",
    "degree": "deg degree degrees degreetrue degreestrue degtrue degn dege degreen degreee "
    "degreesn degreese degreenorth degreesnorth degreeeast degreeseast",
    "radian": "rad radian radians",
    "percent": "% percent pct",
    "dimensionless": "1 (0-1) 0-1 fraction dimensionless",
    "mm": "mm",
    "cm": "cm",
    "g/kg": "g/kg gkg gkg-1",
    "kg/kg": "kg/kg kgkg kgkg-1",
}
_KNOWN = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_TYPOGRAPHY = str.maketrans("⁻−⁰¹²³⁴·", "--01234 ") | {ord("°"): "deg", ord("º"): "deg"}
_POWER = re.compile(r"(?<=[A-Za-z)])(?<!\d[eE])(?:\*\*|\^)?([-+]?\d)(?![\dA-Za-z])")


def conversion(source: str, target: str) -> tuple[float, float]:
    """Return (scale, offset) such that target = scale * source + offset.

    Geopotential and height convert to each other by standard gravity. A difference or a
    standard deviation takes the scale alone.
    """
    if _spelling(source) == _spelling(target):
        return 1.0, 0.0
    return _convert_with_pint(source, target)


def convert(values: Floats, source: str, target: str, *, difference: bool = False) -> Floats:
    """Return `values` in the target unit; with `difference`, leave out the offset."""
    scale, offset = conversion(source, target)
    # Dividing by 100 keeps a level in Pa exactly on its level in hPa; multiplying by 0.01 may not.
    scaled = values / (1 / scale) if (1 / scale).is_integer() else values * scale
    return scaled if difference else scaled + offset


def is_common_unit(text: str) -> bool:
    """Whether `text` is one of the everyday units, and so can be told from a word in a header."""
    return _squeezed(text) in _KNOWN


def _squeezed(unit: str) -> str:
    return re.sub(r"[\s_]", "", unit.translate(_TYPOGRAPHY).lower())


def _spelling(unit: str) -> str:
    """Rewrite a unit in pint's syntax."""
    if known := _KNOWN.get(_squeezed(unit)):
        return known
    text = _POWER.sub(r"**\1", unit.translate(_TYPOGRAPHY).strip())
    text = re.sub(r"(?<=[A-Za-z\d])\.(?=[A-Za-z])", " ", text)
    return re.sub(r"[A-Za-z_]+", _word, text)


def _word(match: re.Match[str]) -> str:
    # Within a product, a single letter keeps its SI meaning.
    word = match[0]
    return word if len(word) == 1 or word == "ms" else _KNOWN.get(word.lower(), word)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _parse(unit: str) -> Any:
    registry = _registry()
    try:
        return registry.Quantity(registry.parse_expression(_spelling(unit)))
    except Exception:  # pint's parser raises a dozen unrelated types
        raise InputError(
            f"unknown unit {unit!r}; spell it as in CF files, such as 'm s-1', 'hPa' or 'degC'"
        ) from None


@lru_cache(maxsize=256)
def _convert_with_pint(source: str, target: str) -> tuple[float, float]:
    registry = _registry()
    old, new = _parse(source), _parse(target)
    old_size, old_root = registry.get_root_units(old.units)
    new_size, new_root = registry.get_root_units(new.units)
    scale = float(old.magnitude * old_size / (new.magnitude * new_size))
    if old_root == new_root:
        zero = registry.Quantity(0.0, old.units).to(new.units).magnitude
        return scale, float(zero)
    metre, geopotential = registry.Unit("m"), registry.Unit("m**2/s**2")
    if (old_root, new_root) == (geopotential, metre):
        return scale / GRAVITY, 0.0
    if (old_root, new_root) == (metre, geopotential):
        return scale * GRAVITY, 0.0
    raise InputError(
        f"cannot convert {source!r} to {target!r}: they measure different things; check the unit"
    )
