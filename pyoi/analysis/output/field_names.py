"""Names in the analysis file for variables that only the user's table names."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import replace

from pyoi.data.background import Field

_SUFFIXES = ("", "_increment", "_error")
_COORDINATES = ("lat", "lon", "level", "time", "zarr.json")
_LONGEST = 200  # bytes; NetCDF and most file systems allow about 255, with the suffix


def safely_named(field: Field, taken: Iterable[object]) -> Field:
    """Under a name that NetCDF and Zarr can hold, and that nothing else in the file has."""
    used = {*map(str, (*taken, *field.source.coords, *field.source.dims)), *_COORDINATES}
    stem = field.name if _is_storable(field.name) else _plain(field.name)
    name, number = stem, 1
    while any(name + suffix in used for suffix in _SUFFIXES):
        number += 1
        name = f"{stem}_{number}"
    if name == field.name:
        return field
    source = field.source.rename(name)
    source.attrs = {"long_name": field.variable} | source.attrs
    return replace(field, name=name, source=source)


def _is_storable(name: str) -> bool:
    return (
        bool(re.fullmatch(r"(?!_[_A-Z])\w[^/\\]*(?<! )", name))
        and name.isprintable()
        and unicodedata.is_normalized("NFC", name)
        and len(name.encode()) <= _LONGEST
    )


def _plain(name: str) -> str:
    """Letters, digits and underscores, beginning with a letter, as CF recommends."""
    words = "_".join(re.findall(r"[A-Za-z0-9]+", name))[:_LONGEST]
    return words if words[:1].isalpha() else f"variable_{words}".rstrip("_")
