"""The choice among the three methods, and the sum over wavenumbers that they share."""

from math import ceil, sqrt
from typing import Any

import numpy as np

from pyoi.base import Floats, InputError
from pyoi.stochastic.arguments import generator, intervals_of, whole
from pyoi.stochastic.finite_differences import Grid, MonteCarlo
from pyoi.stochastic.spherical_harmonics import MOST_DEGREES, Series

Method = Grid | Series | MonteCarlo

_OPTIONS = {
    "direct": ("resolution",),
    "series": ("truncation",),
    "monte-carlo": ("resolution", "samples", "stratified", "seed"),
}
_BLOCK = 2**22  # numbers in one array


def grid_for(c0: float, resolution: Any = None, coarser: int = 1) -> Grid:
    """By default, about five steps to the shortest length of the model, 1 / sqrt(c0)."""
    if resolution is not None:
        return Grid(c0, intervals_of(resolution))
    return Grid(c0, 60 * int(np.clip(ceil(16 * sqrt(c0) / 60), 3, 24)) // coarser)


def method_of(c0: float, name: str, options: dict[str, Any]) -> Method:
    if not isinstance(name, str) or name not in _OPTIONS:
        raise InputError(f"method is {name!r}; give one of {', '.join(map(repr, _OPTIONS))}")
    if unknown := sorted(set(options) - set(_OPTIONS[name])):
        known = ", ".join(_OPTIONS[name])
        raise InputError(f"method {name!r} has no option {unknown[0]}; it takes {known}")
    if name == "direct":
        return grid_for(c0, options.get("resolution"))
    if name == "series":
        if (truncation := options.get("truncation")) is None:
            truncation = int(np.clip(64 * sqrt(c0), 800, MOST_DEGREES))
        return Series(c0, whole(truncation, "truncation", 1, MOST_DEGREES))
    return MonteCarlo(
        grid_for(c0, options.get("resolution"), coarser=2),
        whole(options.get("samples", 700), "samples", 1),
        bool(options.get("stratified", False)),
        int(generator(options.get("seed", 0)).integers(2**63)),
    )


def covariance(
    method: Method, lat: Floats, other: Floats, delta_lon: Floats, scaled: bool = False
) -> Floats:
    """For arrays of one shape. `scaled` divides by the value at no difference in longitude."""
    out = np.full(lat.size, np.nan)
    known = np.flatnonzero(np.isfinite(lat + other + delta_lon))
    pairs, pair = np.unique(_pairs(lat.ravel()[known], other.ravel()[known]), return_inverse=True)
    angle = np.radians(delta_lon.ravel()[known] % 360)
    step = max(1, _BLOCK // method.waves)
    for first in range(0, len(pairs), step):
        block = pairs[first : first + step]
        spectra = method.spectra(block.real, block.imag)
        if scaled:
            spectra /= spectra.sum(axis=1, keepdims=True)
        members = np.flatnonzero((pair >= first) & (pair < first + step))
        for part in np.array_split(members, ceil(len(members) / step)):
            angles, index = np.unique(angle[part], return_inverse=True)
            cosines = np.cos(np.outer(angles, np.arange(method.waves)))
            out[known[part]] = np.einsum("pm,pm->p", spectra[pair[part] - first], cosines[index])
    return out.reshape(lat.shape)


def _pairs(lat: Floats, other: Floats) -> Any:
    """Pairs as complex numbers, which sort. Swapped or mirrored, a pair has one covariance."""
    swap = np.abs(lat) < np.abs(other)
    first, second = np.where(swap, other, lat), np.where(swap, lat, other)
    return np.abs(first) + 1j * np.where(first < 0, -second, second)
