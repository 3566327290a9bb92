"""The test of a fit: how well it predicts data from other stations, near by and across gaps.

Leaving one datum out of a dense swath tests only the shortest distances. So some data are also
predicted without any of those around them, in holes as wide as the network's own gaps.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from pyoi.analysis.error_statistics.calibration import widening
from pyoi.analysis.neighbours import scaled_places, typical_length
from pyoi.base import Flags, Floats, Integers
from pyoi.data.levels import COORDINATES
from pyoi.interpolation.likelihood import Block, Blocks
from pyoi.studies.fitting.estimators import Fitted, Likelihood
from pyoi.studies.fitting.parameters import Space
from pyoi.studies.fitting.samples import Sample

_MOST_NEAR = 12_000  # tests beside other stations
_MOST_TESTS, _FEWEST_TESTS, _MOST_PAIRS = 2000, 300, 6e7  # in gaps
_MOST_OWN = 150  # data of a station that are looked past for those of others
# A prediction is from the nearest data, and from the nearest of ever sparser samples of them.
_GIVEN = ((1, 36), (8, 12), (64, 12))
_SIGNIFICANT = 2.3  # standard errors, since there are several ways in which to gain
_NO_WORSE = 1.005


class Misses(NamedTuple):
    """For each test, the datum less its prediction, and the size that was expected of that."""

    miss: Floats
    spread: Floats


@dataclass(frozen=True, eq=False)
class GapTest:
    likelihood: Likelihood
    in_gap: Flags  # by test
    station: Integers

    @classmethod
    def of(cls, sample: Sample, space: Space, workers: int | None) -> "GapTest":
        """The draws are seeded, so that a fit repeats."""
        data, case, rng = sample.data, sample.column("case"), np.random.default_rng(0)
        sites, station = data.sites(), data.stations()
        length = typical_length(sites, space.model)
        at = scaled_places(sites, space.model, length)
        flat = scaled_places(sites.with_columns(**dict.fromkeys(COORDINATES)), space.model, length)
        largest = case == np.bincount(case).argmax()
        count = int(np.clip(_MOST_PAIRS / largest.sum(), _FEWEST_TESTS, _MOST_TESTS))
        near, far = (rng.permutation(len(data))[:most] for most in (_MOST_NEAR, count))
        radii = rng.choice(_gaps(flat[largest], not sites.plane, rng), len(far))
        rows, blocks = np.append(near, far), dict[int, Block]()
        for number in np.unique(case[rows]):
            pool = rng.permutation(np.flatnonzero(case == number))
            tests = [np.flatnonzero(case[own] == number) for own in (near, far)]
            given = (
                *_beside(at, station, pool, near[tests[0]]),
                *_across(at, flat, station, pool, far[tests[1]], radii[tests[1]]),
            )
            for test, own in zip(np.append(tests[0], len(near) + tests[1]), given, strict=True):
                blocks[int(test)] = pool[np.unique(own[own >= 0])], rows[test, None]
        likelihood = Likelihood(sample, Blocks.of([blocks[i] for i in range(len(rows))]), workers)
        return cls(likelihood, np.arange(len(rows)) >= len(near), station[rows])

    def misses(self, fitted: Fitted) -> Misses:
        whitened, logs = self.likelihood.innovations(fitted.space, fitted.x)
        return Misses(whitened * np.exp(logs), np.exp(logs))

    def widening(self, found: Misses) -> float:
        """The factor for all the errors, by which their 95% intervals would hold."""
        return widening((found.miss / found.spread)[~self.in_gap], self.station[~self.in_gap])

    def rms(self, found: Misses, in_gap: bool = False) -> float:
        return float(np.sqrt(np.mean(found.miss[self.in_gap == in_gap] ** 2)))

    def is_better(self, new: Misses, old: Misses) -> bool:
        """No worse in either kind of test, and better by more than the tests' own noise.

        The gain may be in either kind or in both, and in the squared misses or in their likelihood.
        """
        if any(self.rms(new, kind) > _NO_WORSE * self.rms(old, kind) for kind in (False, True)):
            return False
        usual = np.where(self.in_gap, self.rms(old, True), self.rms(old)).clip(1e-100)
        gains = (old.miss**2 - new.miss**2) / usual**2, _surprise(old) - _surprise(new)
        kinds = self.in_gap, ~self.in_gap, np.ones(len(usual), bool)
        return any(self._is_significant(own, kind) for own in gains for kind in kinds)

    def _is_significant(self, gains: Floats, tests: Flags) -> bool:
        """The tests of one station go together, and so count as one."""
        totals = np.bincount(np.unique(self.station[tests], return_inverse=True)[1], gains[tests])
        return bool(totals.sum() > _SIGNIFICANT * totals.std() * np.sqrt(len(totals)))


def _surprise(found: Misses) -> Floats:
    """Minus the log likelihood, under errors of whatever overall size suits them best."""
    scores = np.abs(found.miss / found.spread)
    scores = scores / (size := np.sqrt(np.mean(scores**2)) or 1.0)
    return np.asarray(np.log(size * found.spread) + scores**2 / 2)


def _gaps(at: Floats, sphere: bool, rng: np.random.Generator) -> Floats:
    """The distances to the nearest datum, from the emptier half of some places between the data."""
    corners = at[rng.integers(len(at), size=(2000, 3))]
    probes = np.einsum("nk,nkd->nd", rng.dirichlet([0.7] * 3, len(corners)), corners)
    if sphere:
        radius = np.linalg.norm(probes[:, :3], axis=1, keepdims=True).clip(1e-9)
        probes[:, :3] *= np.linalg.norm(at[0, :3]) / radius
    distances = np.sort(KDTree(at).query(probes)[0])
    return np.asarray(distances[len(distances) // 2 :])


def _beside(at: Floats, station: Integers, pool: Integers, rows: Integers) -> Integers:
    """For each row, the places in the pool of other stations' data, padded with -1."""
    found, own_most = [], min(np.unique(station[pool], return_counts=True)[1].max(), _MOST_OWN)
    for sparser, count in _GIVEN:
        part = pool[: max(len(pool) // sparser, 1)]
        near = KDTree(at[part]).query(at[rows], np.arange(min(count + own_most, len(part))) + 1)[1]
        other = station[part[near]] != station[rows, None]
        found.append(np.where(other & (np.cumsum(other, axis=1) <= count), near, -1))
    return np.hstack(found)


def _across(
    at: Floats, flat: Floats, station: Integers, pool: Integers, rows: Integers, radii: Floats
) -> Iterator[Integers]:
    """The same, from beyond some horizontal distances."""
    for first in range(0, len(rows), step := 2_000_000 // len(pool) + 1):
        tested, found = rows[first : first + step], []
        apart = cdist(flat[tested], flat[pool], "sqeuclidean")
        barred = (apart < radii[first : first + step, None] ** 2) | (
            station[tested, None] == station[pool]
        )
        apart = apart if at.shape == flat.shape else cdist(at[tested], at[pool], "sqeuclidean")
        apart[barred] = np.inf
        for sparser, count in _GIVEN:
            part = apart[:, : max(len(pool) // sparser, 1)]
            near = np.argpartition(part, min(count, part.shape[1]) - 1, axis=1)[:, :count]
            found.append(np.where(np.isfinite(np.take_along_axis(part, near, 1)), near, -1))
        yield from np.hstack(found)
