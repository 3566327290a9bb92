"""Lorenc's analysis of height and wind in NumPy and LAPACK, for volumes that are given.

It is written to be fast. A Gaussian's covariances among heights and winds are an exponential times
a bilinear form, so each block is two matrix products and one `exp`. Horizontal terms are found once
for a place. Increments over a volume are one product, and errors one triangular product.
"""

from dataclasses import dataclass

import cases
import numpy as np
from scipy.linalg.blas import dtrmm
from scipy.linalg.lapack import dpotrf, dpotri, dpotrs, dtrtri
from scipy.spatial import KDTree

HEIGHT, EAST, NORTH = range(3)


@dataclass(frozen=True)
class Points:
    """The covariance of i and j is exp(at_i·at_j - R²) (left_i·right_j) (profile_i C profile_j)."""

    at: np.ndarray  # in correlation lengths
    left: np.ndarray
    right: np.ndarray
    profile: np.ndarray  # the standard deviation at its level, less that at a layer's bottom
    height: np.ndarray  # ln(1000 / p), by which volumes are cut into slabs


class Model:
    """The statistics of a simulated case, over all the levels that will be met."""

    def __init__(self, case, levels):
        self.case, self.levels = case, levels
        self.radius = cases.RADIUS_KM / case.length_km
        self.vertical = 1 / (1 + (np.log(levels[:, None] / levels) / case.vertical_scale) ** 2)
        height, wind = (self._profile(by) for by in (case.height_std, case.wind_std))
        self.std = np.array([height, wind, wind])

    def _profile(self, by_level):
        known = sorted(by_level)
        return np.interp(np.log(self.levels), np.log(known), [by_level[p] for p in known])

    def features(self, lat, lon, component):
        up = cases.unit_vectors(lat, lon)
        east = np.stack([-np.sin(np.radians(lon)), np.cos(np.radians(lon)), 0 * lon], axis=-1)
        north, at = np.cross(up, east), self.radius * up
        z, u, v = (np.broadcast_to(component == c, lat.shape)[:, None] for c in range(3))
        mu = self.case.coupling * np.sin(np.radians(3 * np.clip(lat, -30, 30)))[:, None]
        rotational = np.sqrt(1 - self.case.divergent_fraction) * (v * east - u * north)
        divergent = np.sqrt(self.case.divergent_fraction) * (u * east + v * north)
        stream = np.c_[mu * z, rotational][:, :, None] * np.c_[np.ones(len(at)), at][:, None]
        potential = divergent[:, :, None] * at[:, None]
        plain = np.c_[np.sqrt(1 - mu**2) * z, rotational, divergent]
        left = np.c_[stream.reshape(-1, 16), potential.reshape(-1, 9), plain]
        right = np.c_[
            stream.swapaxes(1, 2).reshape(-1, 16), potential.swapaxes(1, 2).reshape(-1, 9), plain
        ]
        return at, left, right

    def points(self, lat, lon, component, top, bottom):
        """`bottom` is NaN but for a thickness."""
        profile, layers = np.zeros((len(lat), len(self.levels))), np.flatnonzero(bottom > 0)
        level = np.searchsorted(self.levels, top)
        profile[np.arange(len(lat)), level] = self.std[component, level]
        level = np.searchsorted(self.levels, bottom[layers])
        profile[layers, level] = -self.std[HEIGHT, level]
        height = np.log(1000 / np.sqrt(top * np.where(bottom > 0, bottom, top)))
        return Points(*self.features(lat, lon, component), profile, height)

    def decay(self, at, other):
        exponent = at @ other.T
        exponent -= self.radius**2
        return np.exp(exponent, out=exponent)


class Analysis:
    """`volumes` has the centre, radius, slab, start and member of pyoi's."""

    def __init__(self, model, data, error, departure, volumes):
        self.model, self.data, self.volumes = model, data, volumes
        self.noise, self.departure = error**2, departure
        self.vertical = data.profile @ model.vertical
        self.variance = np.einsum("ij,ij->i", self.vertical, data.profile)
        self.members = np.split(volumes.member.astype(np.intp), volumes.start[1:-1])

    def between(self, points, rows, own):
        block = self.model.decay(points.at[rows], self.data.at[own])
        block *= points.left[rows] @ self.data.right[own].T
        block *= points.profile[rows] @ self.vertical[own].T
        return block

    def factor(self, own):
        matrix = self.between(self.data, own, own)
        matrix.ravel()[:: len(own) + 1] += self.noise[own]
        lower, status = dpotrf(matrix.T, 1, 0, 1)
        assert not status
        return lower

    def check(self, home, tolerance, allowance):
        """Which data fail in their home volume; those that used one are checked again."""
        rejected = np.zeros(len(home), bool)
        judges = pending = np.unique(home[home >= 0])
        while len(pending):
            new, survivors = np.zeros(len(home), bool), {}
            for v in pending:
                own = self.members[v][~rejected[self.members[v]]]
                failed = self._failures(own, tolerance, allowance)
                new[own[failed & (home[own] == v)]], survivors[v] = True, own[~failed]
            rejected |= new
            pending = [v for v in judges if new[survivors.get(v, self.members[v])].any()]
        return rejected

    def _failures(self, own, tolerance, allowance):
        failed = np.zeros(len(own), bool)
        if not len(own):
            return failed
        lower = self.factor(own)
        c = dpotrs(lower, self.departure[own], 1)[0]
        inverse = dpotri(lower, 1, 1)[0]
        diagonal, slack, swept = inverse.diagonal().copy(), allowance * self.variance[own], []
        while True:
            square = c**2 / (diagonal + slack * diagonal**2)
            if square[k := square.argmax()] <= tolerance**2:
                return failed
            column = np.concatenate([inverse[k, :k], inverse[k:, k]])
            for earlier in swept:
                column -= earlier[k] * earlier
            pivot = np.sqrt(column[k])
            swept.append(column / pivot)
            c -= swept[-1] * (c[k] / pivot)
            diagonal -= swept[-1] ** 2
            failed[k] = True
            c[failed], diagonal[failed] = 0, 1

    def analyse(self, kept, lat, lon, pressure, sites, errors):
        """Increment and error, on the grid as (2, 3, level, lat, lon), and at the sites."""
        grid = _Grid(self, *np.broadcast_arrays(lat[:, None], lon), pressure)
        listed = _List(self, sites)
        for v, members in enumerate(self.members):
            own = members[kept[members]]
            coefficients = whitener = None
            if len(own):
                lower = self.factor(own)
                coefficients = dpotrs(lower, self.departure[own], 1)[0]
                whitener = dtrtri(lower, 1, 0, 1)[0] if errors else None
            grid.add(v, own, coefficients, whitener)
            listed.add(v, own, coefficients, whitener)
        return grid.result().reshape(2, 3, len(pressure), len(lat), len(lon)), listed.result()


def _reduction(whitener, block):
    """|L⁻¹b|² for each row b. In OpenBLAS a product with L⁻¹ is quicker than a solve with L."""
    whitened = dtrmm(1, whitener, block.T, lower=1, overwrite_b=1).T
    return np.einsum("ij,ij->i", whitened, whitened)


def _trapezoid(slab, height):
    rise = (height - slab[0]) / (slab[1] - slab[0]) if np.isfinite(slab[1]) else 1
    fall = (slab[3] - height) / (slab[3] - slab[2]) if np.isfinite(slab[2]) else 1
    return np.clip(np.minimum(rise, fall) + 0 * height, 0, 1)


class _Targets:
    """Weighted sums of the increment and of the fall in variance."""

    def __init__(self, analysis, at, shape):
        self.analysis, self.km = analysis, at * analysis.model.case.length_km
        volumes = analysis.volumes
        self.near = KDTree(self.km).query_ball_point(volumes.centre, volumes.radius)
        self.sums, self.total = np.zeros((2, *shape)), np.zeros(shape[:1] + shape[2:])

    def cone(self, v):
        rows, volumes = np.array(self.near[v], np.intp), self.analysis.volumes
        return rows, 1 - np.linalg.norm(self.km[rows] - volumes.centre[v], axis=1) / volumes.radius[
            v
        ]


class _List(_Targets):
    def __init__(self, analysis, points):
        super().__init__(analysis, points.at, (len(points.at),))
        self.points = points

    def add(self, v, own, coefficients, whitener):
        rows, weight = self.cone(v)
        weight *= _trapezoid(self.analysis.volumes.slab[v], self.points.height[rows])
        rows, weight = rows[weight > 0], weight[weight > 0]
        self.total[rows] += weight
        if len(own) and len(rows):
            block = self.analysis.between(self.points, rows, own)
            self.sums[0, rows] += weight * (block @ coefficients)
            if whitener is not None:
                self.sums[1, rows] += weight * _reduction(whitener, block)

    def result(self):
        increment, reduction = self.sums / self.total
        profile = self.points.profile
        variance = np.einsum("ij,ij->i", profile @ self.analysis.model.vertical, profile)
        return np.array([increment, np.sqrt(variance - reduction)])


class _Grid(_Targets):
    """In the order (place, component, level), for a background error of 1."""

    def __init__(self, analysis, lat, lon, pressure):
        parts = [analysis.model.features(lat.ravel(), lon.ravel(), c) for c in range(3)]
        self.at, self.left = parts[0][0], np.stack([part[1] for part in parts], axis=1)
        self.level = np.searchsorted(analysis.model.levels, pressure)
        self.height = np.log(1000 / pressure)
        self.vertical = np.ascontiguousarray(analysis.vertical[:, self.level].T)
        super().__init__(analysis, self.at, (lat.size, 3, len(pressure)))

    def add(self, v, own, coefficients, whitener):
        rows, cone = self.cone(v)
        slab = _trapezoid(self.analysis.volumes.slab[v], self.height)
        (inside,) = slab.nonzero()
        if not (len(rows) and len(inside)):
            return
        levels = slice(inside[0], inside[-1] + 1)
        weight = cone[:, None] * slab[levels]
        self.total[rows, levels] += weight
        if not len(own):
            return
        data, vertical = self.analysis.data, self.vertical[levels, own]
        flat = self.left[rows].reshape(3 * len(rows), -1) @ data.right[own].T
        horizontal = flat.reshape(len(rows), 3, -1)
        horizontal *= self.analysis.model.decay(self.at[rows], data.at[own])[:, None]
        shape, weight = (len(rows), 3, len(inside)), weight[:, None]
        self.sums[0, rows, :, levels] += weight * (flat @ (vertical * coefficients).T).reshape(
            shape
        )
        if whitener is not None:
            block = (flat[:, None] * vertical).reshape(-1, len(own))
            self.sums[1, rows, :, levels] += weight * _reduction(whitener, block).reshape(shape)

    def result(self):
        increment, reduction = self.sums / self.total[:, None]
        std = self.analysis.model.std[:, self.level]
        return np.moveaxis([std * increment, std * np.sqrt(1 - reduction)], 1, -1)
