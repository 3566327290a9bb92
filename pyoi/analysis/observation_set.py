"""The data of one group of variables, as they pass from stage to stage."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyoi.base import Flags, Floats, Integers
from pyoi.data.levels import COORDINATES, PRESSURE, VerticalCoordinate
from pyoi.data.sites import MEMBER_COLUMNS, Sites, hours
from pyoi.sphere.geometry import locate

STATUSES = ("used", "merged", "rejected", "unused")
USED, MERGED, REJECTED, UNUSED = range(4)

_OPTIONAL = ("pressure_bottom", "elevation", "land_fraction")
_LABELS = ("variable", "platform", "station")
_BLANK = (
    (("guess", "departure", "background_error", "score", "check_residual", "check_error"), np.nan),
    (("tested", "suspect", "trusted", "derived"), False),
    (("reason", "treatment"), ""),
)


def _uniform(value: Any, count: int, dtype: Any = None) -> NDArray[Any]:
    """A column that takes no memory. It cannot be written to, but its copies can."""
    return np.broadcast_to(np.array(value, dtype), count)


@dataclass(frozen=True)
class Coordinates:
    """What places the data."""

    plane: bool = False
    vertical: VerticalCoordinate | None = PRESSURE
    timed: bool = False  # whether errors at different times are told apart

    @property
    def position(self) -> tuple[str, str]:
        """The table's names for `north` and `east`."""
        return ("y", "x") if self.plane else ("lat", "lon")


def is_on_plane(table: pd.DataFrame) -> bool:
    return "lat" not in table and "x" in table


@dataclass(frozen=True, eq=False)
class ObservationSet:
    """Arrays with an entry for each datum. A stage returns a new set, and never drops one.

    `value` and `background` are in the variable's own unit. The `guess`, the `departure` from it
    and the errors are of transformed values, once a transform has been applied.
    """

    labels: dict[str, tuple[str, ...]]  # what the codes of variable, platform and station mean
    coordinates: Coordinates
    row: Integers  # in the table
    variable: Integers
    platform: Integers
    station: Integers
    wmo_id: Integers
    time: NDArray[np.datetime64]
    north: Floats  # the latitude, or y in km
    east: Floats
    level: Floats
    level_kind: Integers  # which of the COORDINATES the table gave it in, or -1
    pressure_bottom: Floats
    elevation: Floats
    land_fraction: Floats
    value: Floats
    error: Floats
    background: Floats
    covariates: Floats  # a row for each datum
    members: Floats  # likewise, if the table holds an ensemble that is in use
    guess: Floats  # the background and any trend
    departure: Floats
    background_error: Floats
    status: Integers
    reason: NDArray[np.object_]
    score: Floats
    tested: Flags
    check_residual: Floats
    check_error: Floats
    suspect: Flags
    trusted: Flags
    derived: Flags  # made from the row's surface datum, which has an entry of its own elsewhere
    superob: Integers  # the first row of the super-observation that holds it, or -1
    treatment: NDArray[np.object_]

    @classmethod
    def of(cls, table: pd.DataFrame, ignore_flags: bool = False) -> "ObservationSet":
        """From a standard table. The rows that it sets aside are unused, for its reasons."""
        n = len(table)

        def numbers(name: str) -> Floats:
            return table[name].to_numpy(np.float64) if name in table else np.full(n, np.nan)

        coordinates = Coordinates(is_on_plane(table))
        columns: dict[str, Any] = {name: numbers(name) for name in ("error", "value", "background")}
        for name in _OPTIONAL:
            columns[name] = numbers(name) if name in table else _uniform(np.nan, n)
        columns["north"], columns["east"] = map(numbers, coordinates.position)
        level, kind = np.full(n, np.nan), np.full(n, -1, np.int8)
        for number, name in enumerate(COORDINATES):
            if name in table:
                rows = (kind < 0) & np.isfinite(own := numbers(name))
                level[rows], kind[rows] = own[rows], number
        level = level if (kind >= 0).any() else _uniform(np.nan, n)
        labels: dict[str, tuple[str, ...]] = {}
        for name in (*_LABELS, "wmo_id"):
            columns[name], labels[name] = _uniform(0, n, np.intp), ("",)
            if name in table and n:
                columns[name], found = table[name].factorize(use_na_sentinel=False)
                labels[name] = tuple(map(str, found.tolist()))
        for names, blank in _BLANK:
            columns |= dict.fromkeys(names, _uniform(blank, n, object if blank == "" else None))
        time = _uniform("NaT", n, "datetime64[s]")
        if "time" in table:
            time = table["time"].to_numpy().astype("datetime64[s]")
        for name in ("unused_reason",) if ignore_flags else ("flag_reason", "unused_reason"):
            if name in table:
                stated = table[name].to_numpy(object)
                columns["reason"] = np.where(stated != "", stated, columns["reason"])
        status = np.full(n, USED, np.int8)
        if "unused_reason" in table or "flag_reason" in table:
            status[columns["reason"] != ""] = UNUSED
        return cls(
            labels=labels,
            coordinates=coordinates,
            level=level,
            level_kind=kind,
            covariates=np.empty((n, 0)),
            members=np.empty((n, 0)),
            row=np.arange(n),
            time=time,
            status=status,
            superob=_uniform(-1, n),
            **columns,
        )

    def __len__(self) -> int:
        return len(self.row)

    @property
    def columns(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)[2:]}

    @property
    def pressure(self) -> Floats:
        """NaN where the levels are of another kind."""
        return self.level if self.coordinates.vertical == PRESSURE else np.full(len(self), np.nan)

    def places(self, rows: Integers | Flags | slice = slice(None)) -> Floats:
        """In km, a row each, so that distances are those of the error models."""
        north, east = self.north[rows], self.east[rows]
        if self.coordinates.plane:
            return np.column_stack([east, north, np.zeros(len(east))])
        return locate(north, east)[:3].T

    def placed_by(self, **coordinates: Any) -> "ObservationSet":
        return replace(self, coordinates=replace(self.coordinates, **coordinates))

    @property
    def active(self) -> Flags:
        """Those that are still in the running."""
        return self.status <= MERGED

    @property
    def judged(self) -> Flags:
        """Those and the rejected, which are still compared with the background and the analysis."""
        return self.status <= REJECTED

    def take(self, rows: Integers | Flags) -> "ObservationSet":
        count = int(np.count_nonzero(rows)) if rows.dtype == bool else len(rows)
        if rows.dtype == bool and count == len(self):
            return self
        columns: dict[str, Any] = {
            name: _uniform(own[0], count, own.dtype)
            if own.strides == (0,) and len(own)
            else own[rows]
            for name, own in self.columns.items()
        }
        return replace(self, **columns)

    def named(self, variable: str) -> "ObservationSet":
        """All as data of one variable."""
        names = tuple(dict.fromkeys((*self.labels["variable"], variable)))
        code = np.full(len(self), names.index(variable))
        return replace(self, labels=self.labels | {"variable": names}, variable=code)

    def joined(self, other: "ObservationSet") -> "ObservationSet":
        """With the data of another set of the same table, which are of one variable."""
        if not len(other):
            return self
        blank = np.full((len(other), self.covariates.shape[1]), np.nan)
        other = replace(other, labels=self.labels, covariates=blank).named(other.names()[0])
        columns: dict[str, Any] = {
            n: np.concatenate([c, getattr(other, n)]) for n, c in self.columns.items()
        }
        return replace(self, labels=other.labels, **columns)

    def are(self, *names: str, column: str = "variable") -> Flags:
        return np.array([label in names for label in self.labels[column]])[getattr(self, column)]

    def names(self, column: str = "variable") -> list[str]:
        """The labels that occur."""
        counts = np.bincount(getattr(self, column), minlength=len(self.labels[column]))
        return [self.labels[column][code] for code in np.flatnonzero(counts)]

    def kinds(self) -> Integers:
        """A number for each variable on each platform."""
        return self.variable * len(self.labels["platform"]) + self.platform

    def mark(self, where: Flags, status: int, reason: str) -> "ObservationSet":
        """Give a verdict on those that are still active; the first verdict stands."""
        where = where & self.active
        if not where.any():
            return self
        statuses, reasons = self.status.copy(), self.reason.copy()
        statuses[where], reasons[where] = status, reason
        return replace(self, status=statuses, reason=reasons)

    def put(self, rows: Integers | Flags, **values: Any) -> "ObservationSet":
        """With new values in some rows."""
        if not (rows.any() if rows.dtype == bool else rows.size):
            return self
        columns = {name: getattr(self, name).copy() for name in values}
        for name, column in columns.items():
            column[rows] = values[name]
        return replace(self, **columns)

    def sites(self, rows: Integers | Flags | slice = slice(None)) -> Sites:
        columns = {name: getattr(self, name)[rows] for name in ("error", *_LABELS)}
        north, east = self.coordinates.position
        columns |= {north: self.north[rows], east: self.east[rows]}
        optional = {name: getattr(self, name)[rows] for name in _OPTIONAL}
        if vertical := self.coordinates.vertical:
            optional[vertical.name] = self.level[rows]
        if self.coordinates.timed:
            optional["time"] = hours(self.time[rows], "observations")
        columns |= {n: own for n, own in optional.items() if not (len(own) and np.isnan(own).all())}
        columns |= dict(zip(MEMBER_COLUMNS, self.members[rows].T, strict=False))
        # A model asks which variables there are, so those of other groups must not be listed.
        present = np.bincount(columns["variable"], minlength=len(self.labels["variable"])) > 0
        columns["variable"] = (np.cumsum(present) - 1)[columns["variable"]]
        variables = tuple(n for n, has in zip(self.labels["variable"], present, strict=True) if has)
        labels = self.labels | {"variable": variables}
        return Sites("observations", columns["error"].shape, columns, labels)

    def stations(self) -> Integers:
        """A number for each station. Data without a station's name go by their place."""
        number = self.station.copy()
        if (nameless := self.are("", column="station")).any():
            places = self.north[nameless] + 1j * self.east[nameless]
            number[nameless] = (
                len(self.labels["station"]) + np.unique(places, return_inverse=True)[1]
            )
        return number
