"""Random background errors on the sphere, to be read at any place and pressure.

The fields are sums of spherical harmonics and vertical modes with independent normal
coefficients. They share no code with `pyoi.covariance`, so each can check the other.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ive

from pyoi.base import Floats, InputError

RADIUS_KM = 6371.0
TOP_HPA, BOTTOM_HPA = 5.0, 1100.0
# Below this length the Legendre recurrence underflows at degrees that still carry variance.
SHORTEST_KM = 20.0
# The share of variance that either series may leave out.
_TOLERANCE = 1e-5


@dataclass(frozen=True)
class UnitFields:
    """Independent fields of variance 1 and correlation exp(-r²/2L²) / (1 + (ln(p/q)/s)²).

    r is the chord, L is `length_km` and s is `vertical_scale`. Results have two leading axes:
    the value, L times the eastward slope and L times the northward slope, all of variance 1;
    then the `count` fields. The work grows as 1/L², the memory only as 1/L.
    """

    seed: int
    length_km: float
    vertical_scale: float
    count: int = 1

    def __post_init__(self) -> None:
        if not SHORTEST_KM <= self.length_km < np.inf:
            raise InputError(f"length_km is {self.length_km}; give {SHORTEST_KM:g} km or more")
        if not 0.05 <= self.vertical_scale < np.inf:
            raise InputError(f"vertical_scale is {self.vertical_scale}; give 0.05 or more")

    def at(self, lat: ArrayLike, lon: ArrayLike, pressure: ArrayLike) -> Floats:
        """The fields at points, in degrees and hPa, which broadcast against each other."""
        lat, lon, pressure = np.broadcast_arrays(lat, lon, pressure)
        weights = self._mode_weights(pressure.ravel())
        places, place = np.unique(lat.ravel() + 1j * lon.ravel(), return_inverse=True)
        modes = self._modes_at(places.real, places.imag)
        values = [np.einsum("pfk,pk->fp", part[place], weights) for part in modes]
        return np.reshape(values, (3, self.count, *lat.shape))

    def on_grid(self, lat: ArrayLike, lon: ArrayLike, pressure: ArrayLike) -> Floats:
        """The same fields on the product of three axes, ending in (pressure, lat, lon)."""
        weights = self._mode_weights(np.ravel(pressure))
        spectra, waves = [], []
        for order, tables, coefficients in self._orders(np.ravel(lat)):
            by_level = coefficients @ weights.T
            spectra.append(np.einsum("dny,cnfp->cdfpy", tables, by_level, optimize=True))
            waves.append(_waves(order, np.ravel(lon)))
        spectrum, wave = np.concatenate(spectra), np.concatenate(waves, axis=1)
        return np.array([np.tensordot(spectrum[:, part], wave[part], (0, 0)) for part in range(3)])

    def _modes_at(self, lat: Floats, lon: Floats) -> Floats:
        """Every vertical mode at scattered places, as (3, places, fields, modes)."""
        shape = (self.count, self._modes[1].shape[1])
        total = np.zeros((3 * lat.size, shape[0] * shape[1]))
        for order, tables, coefficients in self._orders(lat):
            waves = _waves(order, lon).transpose(1, 0, 2)
            basis = np.multiply(waves[:, None], tables.transpose(1, 0, 2), order="C")
            rows = 2 * tables.shape[1]
            total += basis.reshape(rows, -1).T @ coefficients.reshape(rows, -1)
        return total.reshape(3, lat.size, *shape)

    def _orders(self, lat: Floats) -> Iterator[tuple[int, Floats, Floats]]:
        """For each zonal order: its Legendre tables, and coefficients (2, degrees, fields, modes).

        Coefficients are drawn again on each pass, as short lengths have too many to keep.
        """
        spread = _spread_by_degree(self.length_km)
        for order, tables in enumerate(_legendre_tables(spread.size, lat)):
            tables[1:] *= self.length_km / RADIUS_KM
            shape = (2, spread.size - order, self.count, self._modes[1].shape[1])
            draws = np.random.default_rng([self.seed, order]).standard_normal(shape)
            yield order, tables, draws * spread[order:, None, None] * np.sqrt(2 if order else 1)

    @cached_property
    def _modes(self) -> tuple[Floats, Floats]:
        """Nodes in log pressure, and the matrix that turns correlations with them into weights.

        This is Nyström's extension of the correlation's eigenvectors to any pressure.
        """
        top, bottom = np.log([TOP_HPA, BOTTOM_HPA])
        nodes = np.linspace(top, bottom, 8 + int(5 * (bottom - top) / self.vertical_scale))
        variances, vectors = np.linalg.eigh(self._vertical(nodes, nodes))
        # The sign of an eigenvector is up to LAPACK, and a seed must mean one field everywhere.
        vectors *= np.sign(vectors[0])
        kept = variances > _TOLERANCE * variances[-1]
        return nodes, vectors[:, kept] / np.sqrt(variances[kept])

    def _vertical(self, first: Floats, second: Floats) -> Floats:
        return 1 / (1 + ((first[:, None] - second) / self.vertical_scale) ** 2)

    def _mode_weights(self, pressure: Floats) -> Floats:
        outside = ~((pressure >= TOP_HPA) & (pressure <= BOTTOM_HPA))
        if outside.any():
            raise InputError(
                f"pressure holds {pressure[outside][0]}; give {TOP_HPA:g} to {BOTTOM_HPA:g} hPa"
            )
        nodes, extension = self._modes
        return self._vertical(np.log(pressure), nodes) @ extension


@dataclass(frozen=True)
class HeightWindField:
    """One draw of errors in height (m), u and v (m/s), which make up the first axis of results.

    They come from a streamfunction, an unbalanced height and a velocity potential. Standard
    deviations are given by hPa, are linear in log pressure between levels, and constant beyond.
    """

    seed: int
    length_km: float
    height_std: Mapping[float, float]
    wind_std: Mapping[float, float]
    vertical_scale: float
    coupling: float
    divergent_fraction: float

    def at(self, lat: ArrayLike, lon: ArrayLike, pressure: ArrayLike) -> Floats:
        """The errors at points, in degrees and hPa, which broadcast against each other."""
        return self._combine(self._unit_fields.at(lat, lon, pressure), lat, pressure)

    def on_grid(self, lat: ArrayLike, lon: ArrayLike, pressure: ArrayLike) -> Floats:
        """The same errors on the product of three axes, as (3, pressure, lat, lon)."""
        fields = self._unit_fields.on_grid(lat, lon, pressure)
        return self._combine(fields, np.reshape(lat, (-1, 1)), np.reshape(pressure, (-1, 1, 1)))

    @cached_property
    def _unit_fields(self) -> UnitFields:
        return UnitFields(self.seed, self.length_km, self.vertical_scale, count=3)

    def _combine(self, fields: Floats, lat: ArrayLike, pressure: ArrayLike) -> Floats:
        (stream, unbalanced, _), (stream_x, _, potential_x), (stream_y, _, potential_y) = fields
        mu = self.coupling * np.sin(3 * np.radians(np.clip(lat, -30, 30)))
        height = mu * stream + np.sqrt(1 - mu**2) * unbalanced
        rotational, divergent = np.sqrt([1 - self.divergent_fraction, self.divergent_fraction])
        u = divergent * potential_x - rotational * stream_y
        v = divergent * potential_y + rotational * stream_x
        wind_std = profile_at(self.wind_std, pressure)
        return np.array(
            [height * profile_at(self.height_std, pressure), u * wind_std, v * wind_std]
        )


def profile_at(profile: Mapping[float, float], pressure: ArrayLike) -> Floats:
    """Values by hPa, interpolated linearly in log pressure."""
    levels = sorted(profile)
    return np.interp(np.log(pressure), np.log(levels), [profile[level] for level in levels])


def _spread_by_degree(length_km: float) -> Floats:
    """The standard deviation of each orthonormal harmonic, as far as the slopes need.

    With κ = (R/L)², the correlation is exp(κ (cos θ - 1)) = Σ (2n + 1) exp(-κ) iₙ(κ) Pₙ(cos θ).
    """
    kappa = (RADIUS_KM / length_km) ** 2
    degrees = np.arange(int(8 * np.sqrt(kappa)) + 16)
    variance = np.sqrt(np.pi / (2 * kappa)) * ive(degrees + 0.5, kappa)
    slope = np.cumsum(variance * (2 * degrees + 1) * degrees * (degrees + 1))
    needed = np.searchsorted(slope, (1 - _TOLERANCE) * slope[-1]) + 1
    return np.sqrt(4 * np.pi * variance[:needed])


def _legendre_tables(size: int, lat: Floats) -> Iterator[Floats]:
    """For m = 0, 1, ...: orthonormal P, m P / cos(lat) and dP/dlat, as (3, n = m..size-1, lat)."""
    # A metre from the pole, east and north still have a meaning and the slopes keep their digits.
    angle = np.radians(np.clip(np.asarray(lat, float), -90 + 1e-5, 90 - 1e-5))
    sin, cos = np.sin(angle), np.cos(angle)
    sectoral = np.full(lat.size, np.sqrt(1 / (4 * np.pi)))
    for order in range(size):
        degree = np.arange(order, size)[:, None]
        step = np.sqrt(np.abs((degree**2 - order**2) / (4 * degree**2 - 1)))
        rows = np.zeros((size - order + 1, lat.size))
        rows[1] = sectoral
        for row in range(1, size - order):
            rows[row + 1] = (sin * rows[row] - step[row - 1] * rows[row - 1]) / step[row]
        value, lower = rows[1:], rows[:-1]
        north = ((2 * degree + 1) * step * lower - degree * sin * value) / cos
        yield np.array([value, value * (order / cos), north])
        sectoral = sectoral * cos * np.sqrt((2 * order + 3) / (2 * order + 2))


def _waves(order: int, lon: Floats) -> Floats:
    """What multiplies each Legendre table, for the cosine and sine coefficients: (3, 2, lon)."""
    angle = order * np.radians(np.asarray(lon, float))
    cos, sin = np.cos(angle), np.sin(angle)
    return np.array([[cos, sin], [-sin, cos], [cos, sin]])
