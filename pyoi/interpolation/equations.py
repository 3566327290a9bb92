"""The equations of some data, M c = d with M = B + R, as every solver takes them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyoi._core.selection import curve_keys
from pyoi._core.structs import Model, Points
from pyoi.base import Floats, Integers
from pyoi.covariance import temporal
from pyoi.covariance.encoding import Encoding
from pyoi.covariance.kernel_model import AMPLITUDES, Terms
from pyoi.covariance.observation_encoding import split_noise
from pyoi.covariance.observation_errors import ObservationErrors
from pyoi.covariance.vertical import tabulate
from pyoi.data.sites import Sites

_GAUSSIAN = ("elevation", "land")


class Axis(NamedTuple):
    """What an attribute is multiplied by, and the correlation at distances in that unit."""

    stretch: float
    correlation: Callable[[Floats], Floats]


@dataclass(frozen=True)
class Scales:
    """In km: the length, the distance at which correlations vanish, and a unit of height."""

    length: float
    cutoff: float
    stretch: float


@dataclass(frozen=True, eq=False)
class Equations:
    """Each datum is divided by its background's error, so that B has a unit diagonal."""

    encoding: Encoding
    model: Model
    data: Points

    def __len__(self) -> int:
        return len(self.data)

    @cached_property
    def scales(self) -> Scales:
        errors, lengths = self.encoding.errors, np.asarray(self.data.values["length"])
        length, stretch = errors.correlation.scale * float(np.median(lengths)), 0.0
        if self.encoding.levels is not None and len(self.encoding.levels) > 1:
            rises = 0.02 * 1.2 ** np.arange(30)
            stretch = length / rises[np.argmax(np.append(self._upward(rises).max(0)[:-1], 0) < 0.6)]
        cutoff = max(errors.correlation.support_radius * lengths.max(), self.ensemble_reach)
        return Scales(length, cutoff, stretch)

    @property
    def ensemble_reach(self) -> float:
        """In km, the distance at which the ensemble's covariances end. It is 0 without any."""
        return 2.0 * self.model.settings.get("localization", 0.0)

    @property
    def further_axes(self) -> dict[str, Axis]:
        """The attributes beside the position along which correlations fall."""
        axes = {name: Axis(1.0, _gaussian) for name in _GAUSSIAN if name in self.data.values}
        if len(self) and np.ptp(self.data["time"]) > 0:
            axes["time"] = Axis(
                1 / temporal.SIZE, lambda s: temporal.persistence(s * temporal.SIZE)
            )
        if not self.scales.stretch:
            return axes
        stretch = self.scales.stretch / self.scales.length
        return {"height": Axis(stretch, lambda s: self._upward(s / stretch).min(0))} | axes

    def _upward(self, rise: Floats) -> Floats:
        """Each vertical correlation between the data's middle height and those so far above."""
        middle, heights = np.median(self.data["height"], keepdims=True), self.encoding.heights
        ends = heights.levels(middle), heights.levels(middle + np.minimum(rise, 30))
        return np.array([tabulate(own, *ends, "vertical")[0] for own in self.encoding.verticals])

    @property
    def stretches(self) -> dict[str, float]:
        """What multiplies each attribute, so that correlations fall to 0.6 over about 1 in any."""
        further = {name: axis.stretch for name, axis in self.further_axes.items()}
        return dict.fromkeys("xyz", 1 / self.scales.length) | further

    def coordinates(self) -> Floats:
        """The data in the space of those stretches, a row each."""
        return np.column_stack([self.data[name] * by for name, by in self.stretches.items()])


def _gaussian(s: Floats) -> Floats:
    return np.exp(-0.5 * s * s)


def in_unit_errors(
    encoding: Encoding, sites: Sites, terms: Terms, rules: Sequence[ObservationErrors]
) -> tuple[Model, Points, Floats]:
    """Valid data with their noise, divided by their background's error; and those divisors."""
    _, data = encoding.encode(sites, terms)
    std = sites.flat(terms.std)
    scale = np.where(std > 0, std, 1.0)
    scaled = {name: data.values[name] / scale for name in AMPLITUDES if name in data.values}
    if "anomalies" in data.values:
        scaled["anomalies"] = data.values["anomalies"] / np.reshape(scale, (-1, 1, 1))
    ratio = np.minimum(sites.flat(sites.columns["error"]) / scale, 1e100)  # a finite square
    noise, table = split_noise(rules, encoding, sites, data, ratio)
    return encoding.model.replace(shared_vertical=table), data.replace(**scaled, **noise), scale


def canonical_order(data: Points) -> Integers:
    """Along a space-filling curve. It depends on the data, and not on the order of their rows."""
    keys = curve_keys(*(np.ascontiguousarray(data[name]) for name in "xyz"))
    order = np.argsort(keys)
    if (np.diff(keys[order]) > 0).all():
        return order
    ties = [
        data[name]
        for name in ("noise", "time", "component", "level_bottom", "level", "z", "y", "x")
    ]
    return np.lexsort([*(tie for tie in ties if tie.strides[0]), keys])
