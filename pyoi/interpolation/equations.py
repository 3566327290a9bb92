"""The equations of some data, M c = d with M = B + R, as every solver takes them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyoi._core.selection import curve_keys
from pyoi._core.structs import Model, Points
from pyoi.base import Floats, Integers
from pyoi.covariance.encoding import Encoding
from pyoi.covariance.kernel_model import Terms
from pyoi.covariance.observation_encoding import split_noise
from pyoi.covariance.observation_errors import ObservationErrors
from pyoi.covariance.vertical import depth_of
from pyoi.data.sites import Sites

_AMPLITUDES = ("a", "a_bottom", "b", "b_bottom")


@dataclass(frozen=True)
class Scales:
    """In km: the length, the distance at which correlations vanish, and a unit of ln p."""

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
            pressure = 1000 * np.exp(-np.median(self.data["height"]))
            depths = (depth_of(between, pressure) for between in errors.vertical_correlations)
            stretch = length / max(depths)
        return Scales(length, errors.correlation.support_radius * lengths.max(), stretch)

    @cached_property
    def stretches(self) -> dict[str, float]:
        """What multiplies each attribute, so that correlations fall to 0.6 over about 1 in any."""
        stretches = dict.fromkeys("xyz", 1 / self.scales.length)
        if self.scales.stretch:
            stretches["height"] = self.scales.stretch / self.scales.length
        return stretches | {name: 1.0 for name in ("elevation", "land") if name in self.data.values}

    def coordinates(self, stretches: dict[str, float] | None = None) -> Floats:
        """The data in the space of those stretches, a row each."""
        pairs = (stretches or self.stretches).items()
        return np.column_stack([self.data[name] * stretch for name, stretch in pairs])


def in_unit_errors(
    encoding: Encoding, sites: Sites, terms: Terms, rules: Sequence[ObservationErrors]
) -> tuple[Model, Points, Floats]:
    """Valid data with their noise, divided by their background's error; and those divisors."""
    _, data = encoding.encode(sites, terms)
    std = sites.flat(terms.std)
    scale = np.where(std > 0, std, 1.0)
    scaled = {name: data.values[name] / scale for name in _AMPLITUDES if name in data.values}
    ratio = np.minimum(sites.flat(sites.columns["error"]) / scale, 1e100)  # a finite square
    noise, table = split_noise(rules, sites, data, ratio)
    return encoding.model.replace(shared_vertical=table), data.replace(**scaled, **noise), scale


def canonical_order(data: Points) -> Integers:
    """Along a space-filling curve. It depends on the data, and not on the order of their rows."""
    keys = curve_keys(*(np.ascontiguousarray(data[name]) for name in "xyz"))
    order = np.argsort(keys)
    if (np.diff(keys[order]) > 0).all():
        return order
    ties = [data[name] for name in ("noise", "component", "level_bottom", "level", "z", "y", "x")]
    return np.lexsort([*(tie for tie in ties if tie.strides[0]), keys])
