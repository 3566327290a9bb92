"""The covariance by finite differences (Balgovind et al. 1983, sections 4 to 6 and Appendix B).

Off the grid, fields are cubic in latitude and trigonometric in longitude. That is a linear map of
the gridded field, so covariances stay positive definite.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, sparse
from scipy.special import ndtri

from pyoi.base import Floats
from pyoi.sphere import PoissonSolver

_BLOCK = 2**20  # numbers in a stack of fields


@dataclass(frozen=True)
class Grid:
    """The model on rows from pole to pole, with the same step in longitude."""

    c0: float
    intervals: int

    @property
    def waves(self) -> int:
        return self.intervals + 1

    @property
    def shape(self) -> tuple[int, int]:
        return self.intervals + 1, 2 * self.intervals

    @cached_property
    def solver(self) -> PoissonSolver:
        lat = np.linspace(-90, 90, self.shape[0])
        return PoissonSolver(lat, self.shape[1], -self.c0 * np.sin(np.radians(lat)) ** 2)

    @cached_property
    def folding(self) -> Floats:
        """How many terms of the full transform each term of the real one stands for."""
        return np.concatenate([[1.0], np.full(self.intervals - 1, 2.0), [1.0]])

    def weights(self, lat: Floats) -> sparse.csr_array:
        """Lagrange's cubics, as a matrix from the rows to these latitudes."""
        position = np.round((lat + 90) * self.intervals / 180, 10)
        first = np.clip(np.floor(position).astype(int) - 1, 0, self.intervals - 3)
        a, b, c, d = (position - first - node for node in range(4))
        cubics = np.stack([-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6], axis=1)
        where = np.repeat(np.arange(len(lat)), 4), (first[:, None] + np.arange(4)).ravel()
        matrix = sparse.csr_array((cubics.ravel(), where), shape=(len(lat), self.shape[0]))
        matrix.eliminate_zeros()
        return matrix

    def covariance_with(self, row: int) -> Floats:
        """Of every point with this row's at longitude 0: two solves, eqs. 6.4 and 6.6."""
        delta = np.zeros(self.shape)
        if row in (0, self.intervals):
            delta[row] = 1 / (self.solver.areas[row] * self.shape[1])
        else:
            delta[row, 0] = 1 / self.solver.areas[row]
        return self.solver.solve(self.solver.solve(delta))

    def spectra(self, lat: Floats, other: Floats) -> Floats:
        """For each pair of latitudes, the coefficients of cos(m Δlon)."""
        sources, targets = self.weights(lat).tocsc(), self.weights(other)
        out = np.zeros((len(lat), self.waves))
        for row in np.flatnonzero(np.diff(sources.indptr)):
            span = slice(*sources.indptr[row : row + 2])
            pairs = sources.indices[span]
            circles = targets[pairs] @ self.covariance_with(int(row))
            out[pairs] += sources.data[span, None] * fft.rfft(circles, norm="forward").real
        return out * self.folding

    def table(self, every: int) -> Floats:
        """Covariances by latitude, latitude and 0 to 180° of longitude, at every so many points."""
        size = self.intervals // every + 1
        table = np.empty((size, size, size))
        for i in range((size + 1) // 2):
            table[i] = self.covariance_with(i * every)[::every, : self.waves : every]
            table[size - 1 - i] = table[i, ::-1]  # the hemispheres are alike
        return (table + table.transpose(1, 0, 2)) / 2

    def realisations(
        self, lat: Floats, count: int, rng: np.random.Generator, stratified: bool
    ) -> Iterator[Floats]:
        """Stacks of random fields on these latitudes, transformed in longitude: (lat, field, m)."""
        weights = self.weights(lat)
        for noise in white_noise(self.shape, count, rng, stratified):
            noise /= np.sqrt(self.solver.areas)[:, None]
            # A pole is one cell, with the area of its whole row.
            noise[:, [0, -1]] = noise[:, [0, -1], :1] / np.sqrt(self.shape[1])
            rows = self.solver.solve(noise).transpose(1, 0, 2).reshape(self.shape[0], -1)
            yield fft.rfft((weights @ rows).reshape(len(lat), len(noise), -1), norm="forward")

    def sample(
        self, lat: Floats, lon: Floats, count: int, rng: np.random.Generator, stratified: bool
    ) -> Floats:
        waves = self.folding[:, None] * np.exp(1j * np.outer(range(self.waves), np.radians(lon)))
        stacks = self.realisations(lat, count, rng, stratified)
        return np.concatenate([(stack.transpose(1, 0, 2) @ waves).real for stack in stacks])


def white_noise(
    shape: tuple[int, int], count: int, rng: np.random.Generator, stratified: bool
) -> Iterator[Floats]:
    """Stacks of standard normal fields.

    Stratified, the fields' values at a point fall one in each of `count` equally likely classes.
    """
    step = max(1, _BLOCK // (shape[0] * shape[1]))
    if stratified:
        classes = np.empty((*shape, count), np.min_scalar_type(count))
        classes[:] = np.arange(count)
        rng.permuted(classes, axis=-1, out=classes)
    for first in range(0, count, step):
        size = (min(step, count - first), *shape)
        if stratified:
            shares = rng.random(size) + np.moveaxis(classes[..., first : first + step], -1, 0)
            yield ndtri(np.clip(shares / count, 1e-16, 1 - 1e-16))
        else:
            yield rng.standard_normal(size)


@dataclass(frozen=True)
class MonteCarlo:
    """Covariances are pooled over the samples: eq. 5.1's mean of correlations is biased."""

    grid: Grid
    samples: int
    stratified: bool
    seed: int

    @property
    def waves(self) -> int:
        return self.grid.waves

    def spectra(self, lat: Floats, other: Floats) -> Floats:
        """For each pair of latitudes, the coefficients of cos(m Δlon)."""
        distinct, index = np.unique(np.concatenate([lat, other]), return_inverse=True)
        rng = np.random.default_rng(self.seed)  # every call sees the same fields
        out = np.zeros((len(lat), self.waves))
        for stack in self.grid.realisations(distinct, self.samples, rng, self.stratified):
            for field in stack.transpose(1, 0, 2):
                out += (field[index[: len(lat)]] * field[index[len(lat) :]].conj()).real
        return out * self.grid.folding / self.samples
