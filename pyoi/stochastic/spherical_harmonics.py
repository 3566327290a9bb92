"""The covariance in spherical harmonics (Balgovind et al. 1983, section 3 and Appendix A)."""

from dataclasses import dataclass

import numpy as np

from pyoi.base import Floats, Integers
from pyoi.linalg import PentadiagonalLU

# cos(lat)^m underflows before the recurrence has raised it again. Scaled, it lasts to this degree.
MOST_DEGREES = 3000
_SCALE = 1e280
_BLOCK = 2**21  # numbers in one array


@dataclass(frozen=True)
class Series:
    """Triangular truncation, which loses a share of the variance of about c0 / truncation²."""

    c0: float
    truncation: int

    @property
    def waves(self) -> int:
        return self.truncation + 1

    def spectra(self, lat: Floats, other: Floats) -> Floats:
        """For each pair of latitudes, the coefficients of cos(m Δlon)."""
        distinct, index = np.unique(np.concatenate([lat, other]), return_inverse=True)
        out = np.empty((len(lat), self.waves))
        step = int(np.clip(_BLOCK // (len(distinct) * self.waves), 1, 128))
        sectoral = _sectoral(distinct, self.waves)
        for first in range(0, self.waves, step):
            m = np.arange(first, min(first + step, self.waves))
            responses = self._responses(m, distinct, sectoral[:, m])
            out[:, m] = _products(responses, index[: len(lat)], index[len(lat) :])
        out[:, 1:] *= 2
        return out / (2 * np.pi)

    def _responses(self, m: Integers, lat: Floats, sectoral: Floats) -> Floats:
        """A_m⁻¹ P_m(lat), of shape (lat, m, n - m). Systems are padded to one order."""
        n = m[:, None] + np.arange(self.waves - m[0] + 2.0)
        e = np.sqrt((n**2 - m[:, None] ** 2) / (4 * n**2 - 1))
        n = n[:, :-2]
        bands = np.zeros((len(m), 5, n.shape[1]))
        bands[:, 2] = n * (n + 1) + self.c0 * (e[:, :-2] ** 2 + e[:, 1:-1] ** 2)
        bands[:, 4] = self.c0 * e[:, 1:-1] * e[:, 2:] * (n + 2 <= self.truncation)
        bands[:, 0, 2:] = bands[:, 4, :-2]
        functions = _legendre(lat, sectoral, e[:, :-2])
        functions *= (n <= self.truncation) / _SCALE
        functions[np.abs(functions) < 1e-100] = 0  # subnormal products are slow
        return PentadiagonalLU(bands).solve(functions)


def _sectoral(lat: Floats, waves: int) -> Floats:
    """The scaled orthonormal P_m^m, of shape (lat, m)."""
    factors = np.empty((len(lat), waves))
    factors[:, 0] = _SCALE * np.sqrt(0.5)
    factors[:, 1:] = np.cos(np.radians(lat))[:, None] * np.sqrt(1 + 0.5 / np.arange(1, waves))
    return np.cumprod(factors, axis=1, dtype=np.float64)


def _legendre(lat: Floats, sectoral: Floats, e: Floats) -> Floats:
    """Upward in degree, by sin(lat) P_n = e_(n+1) P_(n+1) + e_n P_(n-1)."""
    sine, e = np.sin(np.radians(lat))[:, None], np.ascontiguousarray(e.T)
    values = np.zeros((len(e) + 1, *sectoral.shape))  # the first is P_(m-1) = 0
    values[1] = sectoral
    for k in range(1, len(e)):
        np.divide(sine * values[k] - e[k - 1] * values[k - 1], e[k], out=values[k + 1])
    return np.ascontiguousarray(np.moveaxis(values[1:], 0, -1))


def _products(responses: Floats, rows: Integers, columns: Integers) -> Floats:
    """Sums over degree, of shape (pairs, m)."""
    if np.array_equal(rows, columns):
        return np.einsum("lmn,lmn->lm", responses, responses)[rows]
    if len(rows) <= 2 * len(responses):
        return np.einsum("lmn,lmn->lm", responses[rows], responses[columns])
    distinct, rows = np.unique(rows, return_inverse=True)
    every = responses[distinct].transpose(1, 0, 2) @ responses.transpose(1, 2, 0)
    return every[:, rows, columns].T
