"""Sites and targets as plain arrays, for the classes that must not load pandas."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pyoi.base import Flags, Floats, InputError, Integers, with_masks
from pyoi.data.levels import COORDINATES, VerticalCoordinate
from pyoi.data.variables import canonical_name

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

# Named columns. The values of a mapping are Any since a dict of mixed columns has no narrower type.
Table: TypeAlias = (
    "pd.DataFrame | xr.Dataset | xr.DataArray | Mapping[str, Any] | NDArray[np.void] | Sites"
)

#: The columns that may hold the members of an ensemble.
MEMBER_COLUMNS = tuple(f"m{number}" for number in range(1001))

_NUMBERS = (*COORDINATES, "pressure_bottom", "error", "elevation", "land_fraction")
_RANGES = {
    "lat": (-90 - 1e-9, 90 + 1e-9, "give degrees from -90 to 90"),
    "lon": (-720, 720, "give degrees from -360 to 360"),
    "error": (0, np.inf, "give a standard deviation, which is not negative"),
    "pressure": (1e-12, 2000, "give hPa, above 0"),
    "pressure_bottom": (1e-12, 2000, "give hPa, above 0"),
    "depth": (*COORDINATES["depth"].limits, "give metres, positive down"),
}


@dataclass(frozen=True)
class Sites:
    """Columns that broadcast to `shape`. A column of labels holds indices into `labels[name]`."""

    what: str
    shape: tuple[int, ...]
    columns: dict[str, NDArray[Any]]
    labels: dict[str, tuple[str, ...]]

    @property
    def size(self) -> int:
        """The number of rows."""
        return math.prod(self.shape)

    @property
    def plane(self) -> bool:
        """Whether the places are x and y on a plane."""
        return "lon" not in self.columns

    @property
    def position(self) -> tuple[str, str]:
        """The names of the two columns that give the place."""
        return ("x", "y") if self.plane else ("lat", "lon")

    @property
    def vertical(self) -> VerticalCoordinate | None:
        """The coordinate of the levels, if there are any."""
        return next((own for name, own in COORDINATES.items() if name in self.columns), None)

    @property
    def level(self) -> Floats:
        """In that coordinate, or NaN."""
        return self.get(self.vertical.name if self.vertical else "")

    def with_columns(self, **columns: Any) -> "Sites":
        """With some columns added or replaced, and without those that are None."""
        kept = {name: c for name, c in (self.columns | columns).items() if c is not None}
        return replace(self, columns=kept)

    def get(self, name: str) -> Floats:
        """A column, or NaN if there is none."""
        return self.columns.get(name, np.array(np.nan))

    def need(self, name: str, reason: str) -> Floats:
        """A column, or an InputError that says why it is needed."""
        if name not in self.columns:
            raise InputError(f"{self.what}: there is no {name}; give it, since {reason}")
        return self.columns[name]

    def flat(self, values: Any) -> Any:
        """Values that broadcast to the shape, as one number or one for each row."""
        values = np.asarray(values)
        if values.size == 1:
            return values.reshape(())
        return np.broadcast_to(values, self.shape).ravel()

    def take(self, rows: Integers | slice = slice(None)) -> "Sites":
        """Some of the flattened rows."""
        flat = {name: self.flat(column) for name, column in self.columns.items()}
        columns = {name: column[rows] if column.ndim else column for name, column in flat.items()}
        size = len(range(self.size)[rows]) if isinstance(rows, slice) else len(rows)
        return replace(self, shape=(size,), columns=columns)

    def joined(self, other: "Sites") -> "Sites":
        """The rows of both, flattened. A column that one lacks is blank there."""
        columns, labels = {}, {}
        for name in self.columns.keys() | other.columns.keys():
            parts = [np.broadcast_to(own.flat(own.get(name)), own.size) for own in (self, other)]
            if name in self.labels or name in other.labels:
                if name not in self.labels or name not in other.labels:
                    continue
                labels[name] = tuple(sorted({*self.labels[name], *other.labels[name]}))
                codes = (np.searchsorted(labels[name], own.labels[name]) for own in (self, other))
                parts = [own[part] for own, part in zip(codes, parts, strict=True)]
            columns[name] = np.concatenate(parts)
        return Sites(self.what, (self.size + other.size,), columns, labels)

    def are(self, name: str, wanted: Iterable[str]) -> Flags:
        """Where a column of labels holds one of those wanted."""
        if name not in self.labels:
            return np.array("" in wanted)
        return np.array([label in wanted for label in self.labels[name]], bool)[self.columns[name]]


def read_sites(
    table: Any, what: str, labels: tuple[str, ...] = ("variable",), also: tuple[str, ...] = ()
) -> Sites:
    """From a DataFrame, a Dataset or a dict of arrays, which are matched by position.

    The columns in `also` are read too. A `time` among them becomes hours since 1970.
    """
    if isinstance(table, Sites):
        return table
    given = _present(table, what, (*labels, *also))
    columns: dict[str, NDArray[Any]] = {}
    names = {}
    for name, cells in given.items():
        if name in labels:
            columns[name], names[name] = _coded(cells, name)
        elif name == "time":
            columns[name] = hours(cells, what)
        else:
            columns[name] = numbers(cells, f"{what}: {name}")
            _check_range(columns[name], name, what)
    try:
        shape = np.broadcast_shapes(*(column.shape for column in columns.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {c.shape}" for name, c in columns.items() if c.ndim)
        raise InputError(
            f"{what}: the shapes differ ({shapes}); give one value a row, "
            "or for a grid lat[:, None] and lon"
        ) from None
    for name in (*_NUMBERS, *also):  # the standard table has blank columns for what is not in use
        if name not in columns or (finite := np.isfinite(columns[name])).all():
            continue
        columns[name] = np.where(finite, columns[name], np.nan)
        if name != "error" and not finite.any():
            del columns[name]
    return Sites(what, shape, columns, names)


def _present(table: Any, what: str, labels: tuple[str, ...]) -> dict[str, Any]:
    if hasattr(table, "coords") and not hasattr(table, "keys"):
        table = table.coords
    keys = getattr(getattr(table, "dtype", None), "names", None) or table
    if keys is table and not hasattr(table, "keys"):
        raise InputError(
            f"{what}: found a {type(table).__name__}; give a DataFrame or a dict with lat and lon"
        )
    if "lat" in keys and "lon" in keys:
        position: tuple[str, ...] = ("lat", "lon")
    elif "x" in keys and "y" in keys and "lon" not in keys:
        position = ("x", "y", "lat")
    else:
        raise InputError(
            f"{what}: the columns are {', '.join(map(str, keys)) or 'none'}; "
            "give lat and lon in degrees, or x and y in km"
        )
    given = {name: table[name] for name in (*position, *_NUMBERS, *labels) if name in keys}
    # Beside a pressure, any other vertical coordinate is the caller's own column.
    for name in list(COORDINATES)[:-1]:
        if name in given and np.isfinite(numbers(given[name], f"{what}: {name}")).any():
            given = {n: cells for n, cells in given.items() if n == name or n not in COORDINATES}
    return _aligned(given)


def _aligned(given: dict[str, Any]) -> dict[str, Any]:
    """DataArrays meet by the names of their dimensions, not by position."""
    named = {name: cells for name, cells in given.items() if hasattr(cells, "dims")}
    in_order = sorted(named, key=lambda name: name in ("lat", "lon", "x", "y"))
    dims = list(dict.fromkeys(dim for name in in_order for dim in named[name].dims))
    return given | {
        name: getattr(cells, "variable", cells).set_dims(dims).values
        for name, cells in named.items()
    }


def numbers(cells: Any, what: str) -> Floats:
    """Float64, with NaN where masked. The result may be the caller's array: never write to it."""
    if hasattr(cells, "magnitude"):
        raise InputError(f"{what} is a quantity in {cells.units}; give plain numbers")
    cells = with_masks(cells)
    try:
        if getattr(getattr(cells, "dtype", None), "kind", "") in ("c", "m", "M"):
            raise TypeError(f"they are {cells.dtype}")
        if np.ma.isMaskedArray(cells):
            return np.ma.filled(cells.astype(np.float64), np.nan)
        if hasattr(cells, "iloc"):
            return cells.to_numpy(np.float64, na_value=np.nan)
        if np.iscomplexobj(cells):
            raise TypeError("they are complex")
        return np.asarray(cells, np.float64)
    except (TypeError, ValueError) as problem:
        raise InputError(f"{what} must be real numbers: {problem}") from None


def hours(cells: Any, what: str) -> Floats:
    """Times as hours since 1970, in UTC. Plain numbers are taken as hours already."""
    cells = with_masks(cells)
    array = np.asarray(cells)
    if array.dtype.kind in "fiu":
        return numbers(cells, f"{what}: time")
    if array.dtype.kind not in "Mm":
        import pandas as pd

        try:
            found = pd.to_datetime(array.ravel(), utc=True, format="ISO8601").tz_convert(None)
        except (TypeError, ValueError):
            raise InputError(
                f"{what}: time holds what is no time, such as {array.flat[0]!r}; give datetimes, "
                "text such as 2020-01-31T12:00, or numbers of hours"
            ) from None
        array = found.to_numpy().reshape(array.shape)
    if array.dtype.kind == "M":
        array = array.astype("datetime64[ms]") - np.datetime64(0, "ms")
    return np.where(np.ma.getmask(cells), np.nan, array / np.timedelta64(1, "h"))


def returned(values: Any, shape: tuple[int, ...], what: str) -> Floats:
    """What a user's function gave, which must broadcast to the shape of its arguments."""
    array = numbers(values, what)
    try:
        np.broadcast_to(array, shape)
    except ValueError:
        raise InputError(
            f"{what} gives shape {array.shape} for arguments of shape {shape}; "
            "give a function that works element by element"
        ) from None
    return array


def _check_range(values: Floats, name: str, what: str) -> None:
    if name not in _RANGES or not values.size:
        return
    low, high, advice = _RANGES[name]
    if low <= values.min() and values.max() <= high:
        return
    bad = np.flatnonzero(np.isfinite(values) & ((values < low) | (values > high)))
    if bad.size:
        raise InputError(f"{what}: {name} is {values.flat[bad[0]]:g} in row {bad[0]}; {advice}")


def _coded(cells: Any, name: str) -> tuple[Integers, tuple[str, ...]]:
    if hasattr(cells, "factorize"):
        codes, found = cells.factorize(use_na_sentinel=False)
    else:
        cells = with_masks(cells)
        array = np.asarray(cells)
        if np.ma.is_masked(cells):
            array = np.where(cells.mask, "", array.astype(str))
        found, codes = np.unique(array.astype(str), return_inverse=True)
        codes = codes.reshape(array.shape)
    texts = ["" if str(label) in ("nan", "None", "<NA>") else str(label) for label in found]
    if name == "variable":
        texts = [canonical_name(text) for text in texts]
    labels = sorted(set(texts))
    number = {label: i for i, label in enumerate(labels)}
    return np.asarray(np.array([number[t] for t in texts], np.intp)[codes]), tuple(labels)
