"""Transforms of a function of distance: its spectra, and Matheron's turning bands.

A function is a correlation just where its spectrum is nowhere negative (Bochner; on the sphere,
Schoenberg).
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from pyoi.base import Floats
from pyoi.covariance.horizontal.piecewise_polynomial import Function

#: A spectrum counts as negative below this share of its largest possible size.
TOLERANCE = 1e-5
_TAPERS = 2.0 ** np.arange(-5, 13)  # in units of the function's size
_WAVENUMBERS = np.arange(0, 40, 0.25)  # in units of one over the taper's width


def quadrature(end: float, panels: int, order: int = 12) -> tuple[Floats, Floats]:
    """Gauss's nodes and weights from 0 to `end`, crowded towards 0, where a peak may be sharp."""
    edges = end / panels * np.concatenate([[0], 1.5 ** np.arange(-36, 0), np.arange(1, panels + 1)])
    x, weights = legendre.leggauss(order)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + x)).ravel(), (half * weights).ravel()


def _waves(k: Any, r: Floats, dimensions: int) -> Floats:
    """Times F(r) dr these sum to the density at k, whose integral over all wave vectors is F(0)."""
    from scipy.special import j0

    x = np.multiply.outer(k, r)
    if dimensions == 1:
        return np.cos(x) / np.pi
    return (
        j0(x) * (r / (2 * np.pi)) if dimensions == 2 else np.sinc(x / np.pi) * r**2 / 2 / np.pi**2
    )


def spectrum(function: Function, k: Floats, dimensions: int, reach: float, size: float) -> Floats:
    """Of a function that is negligible beyond `reach`, and varies over about `size`."""
    panels = reach * (np.abs(k[np.isfinite(k)]).max(initial=0) / 4 + 4 / size)
    r, weights = quadrature(reach, int(np.clip(panels, 32, 20_000)))
    values = function(r) * weights
    return np.reshape([_waves(one, r, dimensions) @ values for one in k.ravel()], k.shape)


@cache
def _tapered(dimensions: int, panels: int) -> tuple[Floats, Floats]:
    r, weights = quadrature(8, panels)
    return r, _waves(_WAVENUMBERS, r, dimensions) * (weights * np.exp(-0.5 * r * r))


def most_negative(function: Function, size: float, dimensions: int) -> tuple[float, float]:
    """The least value of the spectrum, as a share of its bound, and the wavenumber there.

    The function is multiplied by Gaussians of many widths. That keeps a valid one valid, so a
    negative value is a proof even where the function does not fade, and each width resolves its own
    band of wavenumbers. What two quadratures disagree on is not held against the function.
    """
    widths, found = size * _TAPERS, []
    for panels in (47, 64):
        r, waves = _tapered(dimensions, panels)
        values = function(np.outer(r, widths))
        found.append(waves @ values / (waves[0] @ np.abs(values)))
    shares = found[1] + 4 * np.abs(found[1] - found[0]).max(axis=0)
    row, column = np.unravel_index(shares.argmin(), shares.shape)
    return float(shares[row, column]), float(_WAVENUMBERS[row] / widths[column])


def by_degree(function: Function, degree: int, reach: float, size: float) -> Floats:
    """The b_n in F = Σ b_n P_n(cos θ), for a function of the chord on the unit sphere."""
    end, far = 2 * np.arcsin(min(reach / 2, 1)), function(np.array([2.0]))[0]
    angle, weights = quadrature(end, int(np.clip(end * (degree / 6 + 4 / size), 32, 4000)))
    values = (function(2 * np.sin(angle / 2)) - far) * np.sin(angle) * weights
    x, before, now = np.cos(angle), np.zeros_like(angle), np.ones_like(angle)
    out = np.empty(degree + 1)
    for n in range(degree + 1):
        out[n] = (n + 0.5) * (values @ now)
        before, now = now, ((2 * n + 1) * x * now - n * before) / (n + 1)
    out[0] += far
    return out


def from_line(function: Function, r: Floats, dimensions: int) -> Floats:
    """The mean, over the directions of a line, of the function at r's projection on that line."""
    v, weights = quadrature(1, 64)
    projection = np.sin(np.pi / 2 * v) if dimensions == 2 else v
    return np.reshape([function(one * projection) @ weights for one in r.ravel()], r.shape)


def to_line(function: Function, r: Floats, dimensions: int, size: float) -> Floats:
    """The inverse of `from_line`: d/dr of r F(r), or on the plane of r ∫ F(r sin θ) sin θ dθ."""
    v, weights = quadrature(np.pi / 2, 64)

    def integral(r: Floats) -> Floats:
        if dimensions == 3:
            return r * function(np.abs(r))
        means = [function(abs(one) * np.sin(v)) @ (np.sin(v) * weights) for one in r.ravel()]
        return r * np.reshape(means, r.shape)

    step = 1e-5 * np.clip(r, 1e-30 * size, size)
    return (integral(r + step) - integral(r - step)) / (2 * step)
