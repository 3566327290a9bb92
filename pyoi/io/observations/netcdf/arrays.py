"""The variables of a NetCDF file, decoded as CF's sections 2.2, 2.5 and 8.1 say."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import netCDF4
import numpy as np
import pandas as pd

from pyoi.base import Flags, Floats
from pyoi.io.observations.compression import Source

_HEADER_BLOCK = 8192
_PLACING = re.compile(r" since |^degrees?_?(N|E|north|east)$")


@dataclass(frozen=True, eq=False)
class Array:
    """Numbers, with NaN where they are missing, or text, with "". No dimension has length 1."""

    dims: tuple[str, ...]
    values: np.ndarray
    attrs: dict[str, Any] = field(default_factory=dict)
    invalid: int = 0  # how many values were outside the valid range

    @property
    def numeric(self) -> bool:
        return self.values.dtype.kind in "iuf"

    @property
    def sizes(self) -> dict[str, int]:
        return dict(zip(self.dims, self.values.shape, strict=True))

    def text(self, attribute: str) -> str:
        return str(self.attrs.get(attribute, "")).strip()

    def declaring(self, **attrs: Any) -> "Array":
        return replace(self, attrs=self.attrs | attrs)

    def spread(self, sizes: dict[str, int]) -> np.ndarray:
        """The values, repeated along the other dimensions among `sizes`."""
        order = [self.dims.index(dim) for dim in sizes if dim in self.dims]
        shape = [size if dim in self.dims else 1 for dim, size in sizes.items()]
        return np.broadcast_to(self.values.transpose(order).reshape(shape), tuple(sizes.values()))


@contextmanager
def opened(source: Source) -> Iterator[netCDF4.Dataset]:
    try:
        with _dataset(source.content) as file:
            yield file
    except (OSError, RuntimeError, UnicodeError) as error:
        raise source.damaged("NetCDF file", error) from None


def _dataset(content: bytes) -> netCDF4.Dataset:
    """The library reads a classic header in blocks, and so runs off the end of a small file."""
    try:
        return netCDF4.Dataset("observations", memory=content)
    except PermissionError:
        with _padded(content, b"\0") as one, _padded(content, b"\1") as other:
            for name, variable in one.variables.items():
                if _stored(variable).tobytes() != _stored(other[name]).tobytes():
                    raise
        return _padded(content, b"\0")


def _padded(content: bytes, byte: bytes) -> netCDF4.Dataset:
    return netCDF4.Dataset("observations", memory=content + byte * _HEADER_BLOCK)


def attributes(holder: Any) -> dict[str, Any]:
    return {name: holder.getncattr(name) for name in holder.ncattrs()}


def decoded(source: Source, variables: dict[str, Any], limits: bool = True) -> dict[str, Array]:
    """The variables that hold numbers or text, under the names given.

    With `limits`, a number outside its valid range is missing.
    """
    plain = {name: v for name, v in variables.items() if _is_plain(v)}
    source.require_room(sum(math.prod(v.shape) for v in plain.values()))
    # Characters run along a dimension of their own. Along one of the data, each is a flag.
    of_data = {d for v in plain.values() for d in v.dimensions[: -1 if v.dtype == "S1" else None]}
    return {name: _decoded(variable, of_data, limits) for name, variable in plain.items()}


def _is_plain(variable: Any) -> bool:
    compound = isinstance(variable.datatype, netCDF4.CompoundType | netCDF4.VLType)
    square = len(set(variable.dimensions)) < variable.ndim
    return (variable.dtype is str or not compound) and not square


def _stored(variable: Any) -> np.ndarray:
    variable.set_auto_maskandscale(False)
    variable.set_auto_chartostring(False)
    values = np.asarray(variable[...])
    return values.astype(values.dtype.newbyteorder("="), copy=False)


def _decoded(variable: Any, of_data: set[str], limits: bool) -> Array:
    dims, values, attrs, invalid = variable.dimensions, _stored(variable), attributes(variable), 0
    if not limits:
        attrs = {key: value for key, value in attrs.items() if not key.startswith("valid_")}
    if values.dtype.kind in "iuf":
        values, invalid = _numbers(values, attrs)
    else:
        if values.dtype == "S1" and dims and dims[-1] not in of_data:
            dims, values = dims[:-1], _joined(values)
        values = _texts(values, attrs)
    if isinstance(variable.datatype, netCDF4.EnumType):
        members = variable.datatype.enum_dict
        attrs = {"flag_meanings": " ".join(members), "flag_values": [*members.values()]} | attrs
    kept = tuple(dim for dim, size in zip(dims, values.shape, strict=True) if size != 1)
    return Array(kept, values.squeeze(), attrs, invalid)


def _joined(characters: np.ndarray) -> np.ndarray:
    if not (length := characters.shape[-1]):
        return np.zeros(characters.shape[:-1], "S1")
    return np.ascontiguousarray(characters).view(f"S{length}")[..., 0]


def _texts(values: np.ndarray, attrs: dict[str, Any]) -> np.ndarray:
    def text(cell: object) -> str:
        if isinstance(cell, bytes):
            cell = cell.decode(errors="backslashreplace")
        return str(cell).partition("\0")[0].strip()

    fill = text(attrs.get("_FillValue", ""))
    codes, found = pd.factorize(values.ravel().astype(object))
    words = ["" if word == fill else word for word in map(text, found)]
    return np.array(words, object)[codes].reshape(values.shape)


def numbers_in(attribute: Any) -> np.ndarray:
    """The numbers of an attribute, which some writers spell out as text."""
    found = np.ravel(attribute)
    if found.dtype.kind in "iuf":
        return found
    words = " ".join(map(str, found)).replace(",", " ").split()
    numbers = pd.to_numeric([word.rstrip("bfsL") for word in words], errors="coerce")
    return numbers[~np.isnan(numbers)]


def _numbers(stored: np.ndarray, attrs: dict[str, Any]) -> tuple[np.ndarray, int]:
    missing = _filled(stored, attrs)
    if str(attrs.get("_Unsigned")).lower() == "true" and stored.dtype.kind == "i":
        stored = stored.view(f"u{stored.itemsize}")
    values = stored
    scale, offset = (numbers_in(attrs.get(name, [])) for name in ("scale_factor", "add_offset"))
    if scale.size or offset.size:
        values = np.asarray(stored * _decimal(scale, 1) + _decimal(offset, 0))
    invalid = _outside(stored, values, attrs) & ~missing
    if (missing := missing | invalid).any():
        values = np.where(missing, np.float64("nan"), values)
    return values, int(invalid.sum())


def _decimal(numbers: np.ndarray, default: float) -> np.float64:
    """A factor of 0.01 in single precision means 0.01."""
    return np.float64(str(numbers[0]) if numbers.size else default)


def _filled(stored: np.ndarray, attrs: dict[str, Any]) -> Flags:
    default = [netCDF4.default_fillvals[stored.dtype.str[1:]]] if stored.itemsize > 1 else []
    missing = np.zeros(stored.shape, bool)
    for given in (attrs.get("_FillValue", default), attrs.get("missing_value", [])):
        for code in numbers_in(given):
            missing |= stored == _in_precision(code, stored)
    return missing


def _in_precision(number: Any, stored: np.ndarray) -> Any:
    with np.errstate(over="ignore"):
        return stored.dtype.type(number) if stored.dtype.kind == "f" else number


def _outside(stored: np.ndarray, values: Floats, attrs: dict[str, Any]) -> Flags:
    outside = np.zeros(stored.shape, bool)
    # The ranges of times and positions are often a template's, which the data have outgrown.
    if _PLACING.search(str(attrs.get("units"))):
        return outside
    both = numbers_in(attrs.get("valid_range", []))
    low, high = (numbers_in(attrs.get(name, [])) for name in ("valid_min", "valid_max"))
    low, high = (both[:1], both[1:]) if both.size == 2 else (low[:1], high[:1])
    if low.size and high.size and low[0] == high[0]:  # a placeholder
        return outside
    for limit, beyond in ((low, np.less), (high, np.greater)):
        if not limit.size:
            continue
        if "_Unsigned" in attrs and limit.dtype.kind == "i" and limit.itemsize == stored.itemsize:
            limit = limit.view(stored.dtype)
        # CF wants the limits packed like the data. Those of another type were left unpacked.
        if limit.dtype.kind == "f" and stored.dtype.kind != "f":
            outside |= beyond(values, limit[0]) & ~np.isclose(values, limit[0], 1e-6, 0)
        else:
            outside |= beyond(stored, _in_precision(limit[0], stored))
    return outside
