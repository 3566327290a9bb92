"""The data of one group of variables, as they pass from stage to stage."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyoi.base import Flags, Floats, Integers
from pyoi.data.sites import Sites

STATUSES = ("used", "merged", "rejected", "unused")
USED, MERGED, REJECTED, UNUSED = range(4)

_MEASURES = ("lat", "lon", "pressure", "pressure_bottom", "elevation", "land_fraction", "error")
_LABELS = ("variable", "platform", "station")
_BLANK = (
    (("departure", "background_error", "score", "check_residual", "check_error"), np.nan),
    (("tested", "suspect", "trusted", "derived"), False),
    (("reason", "treatment"), ""),
)


@dataclass(frozen=True, eq=False)
class ObservationSet:
    """Arrays with an entry for each datum. A stage returns a new set, and never drops one."""

    labels: dict[str, tuple[str, ...]]  # what the codes of variable, platform and station mean
    row: Integers  # in the table
    variable: Integers
    platform: Integers
    station: Integers
    wmo_id: Integers
    time: NDArray[np.datetime64]
    lat: Floats
    lon: Floats
    pressure: Floats
    pressure_bottom: Floats
    elevation: Floats
    land_fraction: Floats
    value: Floats
    error: Floats
    background: Floats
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
        columns: dict[str, Any] = {
            name: table[name].to_numpy(np.float64) if name in table else np.full(n, np.nan)
            for name in (*_MEASURES, "value", "background")
        }
        labels: dict[str, tuple[str, ...]] = {}
        for name in (*_LABELS, "wmo_id"):
            columns[name], labels[name] = np.zeros(n, np.intp), ("",)
            if name in table and n:
                columns[name], found = table[name].factorize(use_na_sentinel=False)
                labels[name] = tuple(map(str, found.tolist()))
        for names, blank in _BLANK:
            columns |= dict.fromkeys(names, np.full(n, blank, object if blank == "" else None))
        time = table["time"].to_numpy() if "time" in table else np.full(n, np.datetime64("NaT"))
        for name in ("unused_reason",) if ignore_flags else ("flag_reason", "unused_reason"):
            if name in table:
                stated = table[name].to_numpy(object)
                columns["reason"] = np.where(stated != "", stated, columns["reason"])
        status = np.full(n, USED, np.int8)
        if "unused_reason" in table or "flag_reason" in table:
            status[columns["reason"] != ""] = UNUSED
        return cls(
            labels=labels,
            row=np.arange(n),
            time=time.astype("datetime64[s]"),
            status=status,
            superob=np.full(n, -1),
            **columns,
        )

    def __len__(self) -> int:
        return len(self.row)

    @property
    def columns(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)[1:]}

    @property
    def active(self) -> Flags:
        """Those that are still in the running."""
        return self.status <= MERGED

    @property
    def judged(self) -> Flags:
        """Those and the rejected, which are still compared with the background and the analysis."""
        return self.status <= REJECTED

    def take(self, rows: Integers | Flags) -> "ObservationSet":
        return replace(self, **{name: column[rows] for name, column in self.columns.items()})

    def named(self, variable: str) -> "ObservationSet":
        """All as data of one variable."""
        names = tuple(dict.fromkeys((*self.labels["variable"], variable)))
        code = np.full(len(self), names.index(variable))
        return replace(self, labels=self.labels | {"variable": names}, variable=code)

    def joined(self, other: "ObservationSet") -> "ObservationSet":
        """With the data of another set of the same table, which are of one variable."""
        if not len(other):
            return self
        other = replace(other, labels=self.labels).named(other.names()[0])
        columns = {n: np.concatenate([c, getattr(other, n)]) for n, c in self.columns.items()}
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
        columns = {name: getattr(self, name)[rows] for name in (*_MEASURES, *_LABELS)}
        for name in _MEASURES[2:-1]:
            if len(columns[name]) and np.isnan(columns[name]).all():
                del columns[name]
        # A model asks which variables there are, so those of other groups must not be listed.
        present = np.bincount(columns["variable"], minlength=len(self.labels["variable"])) > 0
        columns["variable"] = (np.cumsum(present) - 1)[columns["variable"]]
        variables = tuple(n for n, has in zip(self.labels["variable"], present, strict=True) if has)
        labels = self.labels | {"variable": variables}
        return Sites("observations", columns["lat"].shape, columns, labels)

    def stations(self) -> Integers:
        """A number for each station. Data without a station's name go by their place."""
        number = self.station.copy()
        if (nameless := self.are("", column="station")).any():
            places = self.lat[nameless] + 1j * self.lon[nameless]
            number[nameless] = (
                len(self.labels["station"]) + np.unique(places, return_inverse=True)[1]
            )
        return number
