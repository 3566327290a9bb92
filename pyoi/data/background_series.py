"""A background of several times, between which it is linear."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import TypeVar

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pyoi.base import Flags, Floats, Integers
from pyoi.data.background import Background, Field, background_times
from pyoi.data.cf import times as cf_times

Times = NDArray[np.datetime64]
Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray)


@dataclass(frozen=True, eq=False)
class BackgroundSeries:
    dataset: xr.Dataset
    times: Times  # rising; there are at least two

    @classmethod
    def of(cls, dataset: xr.Dataset) -> "BackgroundSeries | None":
        times = background_times(dataset).astype("datetime64[s]")
        return cls(dataset, times) if len(times) > 1 else None

    @cached_property
    def at(self) -> Callable[[int], Background]:
        """By the number of the time."""
        return lru_cache(3)(lambda i: Background.from_dataset(self.dataset, self.times[i]))

    def covers(self, times: Times, hours: float) -> Flags:
        """The first and the last time serve for half a step beyond them, or at least `hours`."""
        steps = np.diff(self.times)[[0, -1]] / np.timedelta64(2, "h")
        before, after = (
            lag / np.timedelta64(1, "h") for lag in (self.times[0] - times, times - self.times[-1])
        )
        return np.asarray((before <= max(steps[0], hours)) & (after <= max(steps[1], hours)))

    def shares(self, times: Times) -> Iterator[tuple[int, Integers, Floats]]:
        """Each of its times that counts, with the rows of `times` for which, and by how much."""
        own, wanted = ((t - self.times[0]) / np.timedelta64(1, "s") for t in (self.times, times))
        place = np.interp(wanted, own, np.arange(len(own)))
        known = place[np.isfinite(place)]
        for number in np.union1d(np.floor(known), np.ceil(known)).astype(int).tolist():
            rows = np.flatnonzero(np.abs(place - number) < 1)
            yield number, rows, 1 - np.abs(place[rows] - number)


def blended(first: Field, second: Field, share: float) -> Field:
    """Between two times, with this share of the second. It bears neither's date."""
    values = first.source.data + share * (second.source.data - first.source.data)
    return undated(replace(first, source=first.source.copy(data=values.astype(first.result_type))))


def undated(field: Field) -> Field:
    return replace(field, source=without_dates(field.source))


def without_dates(obj: Labelled) -> Labelled:
    """Without the coordinates that say when it is valid."""
    dated = [n for n, c in obj.coords.items() if cf_times.is_dated(c) or c.dtype.kind == "m"]
    single = dict.fromkeys(dim for name in dated for dim in obj.coords[name].dims)
    return obj.drop_vars(dated).squeeze(list(single))
