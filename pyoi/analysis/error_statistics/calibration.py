"""How wide a 95% interval must be, to judge by how far left-out stations are missed.

Real errors have longer tails than normal ones, and no model of them is quite true.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from pyoi.analysis.config.settings import Settings
from pyoi.analysis.error_statistics.scaling import GIVEN
from pyoi.analysis.neighbours import scaled_places, typical_length
from pyoi.analysis.pipeline import CheckedGroup
from pyoi.base import Flags, Floats, Integers
from pyoi.covariance.background_errors import BackgroundErrors
from pyoi.data.sites import Sites
from pyoi.interpolation.likelihood import Blocks, some_blocks
from pyoi.interpolation.targets import evaluation

NORMAL_95 = 1.959964

_PRIOR_COUNT = 30  # the model's own word counts as this many stations
_MOST_LEFT_OUT = 2500
# data that give the local size, and what the overall size counts as
_NEAREST, _LOCAL_PRIOR = 24, 12
_HELD = 4.0
# the spread from which a place counts as in a gap, and data for a factor
_WIDER, _A_CLASS = 1.4, 120
_BOUNDS = 0.7, 2.0


def widening(scores: Floats, stations: Integers) -> float:
    """The factor for the errors by which 95% of these misses, in standard deviations, would fit.

    The misses at one station go together, so only stations count as evidence. With few of them the
    quantile is taken higher, as in conformal prediction.
    """
    known = np.isfinite(scores)
    if not (count := len(np.unique(stations[known]))):
        return 1.0
    quantile = np.quantile(np.abs(scores[known]), min(0.95 * (1 + 1 / count), 1))
    return float(np.clip(quantile / NORMAL_95, *_BOUNDS) ** (count / (count + _PRIOR_COUNT)))


@dataclass(frozen=True, eq=False)
class Calibration:
    """Misses are larger in some regions than in others, and the nearest data show where."""

    model: BackgroundErrors
    length_km: float
    tree: KDTree
    squares: Floats  # of the data's misses, each over its expected size
    #: Expected misses, over the background's error: that beside other data, and those in gaps.
    spreads: Floats
    factors: Floats  # for each of them

    @classmethod
    def of(cls, checked: CheckedGroup, settings: Settings) -> "Calibration | None":
        """Errors that the user gave are taken as they are, unless the settings say otherwise."""
        wanted = settings.statistics.calibrate
        if not (checked.statistics.source != GIVEN if wanted is None else wanted):
            return None
        rows, scores, spread = _left_out(checked)
        if len(rows) < 2:
            return None
        sites, model = checked.solved.sites(rows), checked.statistics.model
        length, stations = typical_length(sites, model), checked.solved.stations()[rows]
        at = scaled_places(sites, model, length)
        usual = np.mean(np.minimum(scores**2, _HELD**2)) or 1.0
        beside = float(np.median(spread / checked.solved.background_error[rows].clip(1e-100)))
        spreads, factors = np.array([(beside, 1.0), *_in_gaps(checked, beside)]).T
        squares = np.minimum(scores**2 / usual, _HELD**2)
        found = cls(model, length, KDTree(at), squares, spreads, factors)
        some = slice(None, None, len(rows) // _MOST_LEFT_OUT + 1)
        near = found._nearest(at[some], 3 * _NEAREST)
        local = found._size(near, stations[near] != stations[some, None])
        overall = widening(scores[some] / local, stations[some])
        return replace(found, factors=np.append(overall, factors[1:]))

    def at(self, sites: Sites, spread: Floats) -> Floats:
        """The factor for the width of an interval, where the model expects this `spread`."""
        near = self._nearest(
            np.nan_to_num(scaled_places(sites, self.model, self.length_km)), _NEAREST
        )
        relative = spread / np.maximum(self.model.site_terms(sites).std, 1e-100)
        # The nearest data say less about a place the farther it lies from them.
        local = self._size(near, np.ones(near.shape, bool))
        local **= np.minimum(self.spreads[0] / relative.clip(1e-100), 1)
        return np.asarray(local * np.interp(relative, self.spreads, self.factors))

    def _nearest(self, at: Floats, count: int) -> Integers:
        return np.asarray(self.tree.query(at, np.arange(min(count, self.tree.n)) + 1)[1])

    def _size(self, near: Integers, usable: Flags) -> Floats:
        usable = usable & (np.cumsum(usable, axis=1) <= _NEAREST)
        total = np.sum(self.squares[near] * usable, axis=1) + _LOCAL_PRIOR
        return np.asarray(np.sqrt(total / (usable.sum(axis=1) + _LOCAL_PRIOR)))


def _left_out(checked: CheckedGroup) -> tuple[Integers, Floats, Floats]:
    """Some of the system's sites, and their misses by the other stations, in standard deviations.

    Those deviations come last.
    """
    solved, stations = checked.solved, checked.solved.stations()
    rows = np.lexsort([solved.departure, solved.east, solved.north])
    if len(np.unique(stations)) > 0.9 * len(solved) and np.isfinite(solved.check_error).any():
        miss, spread = solved.check_residual[rows], solved.check_error[rows]
    elif solved.active.any():
        rows = rows[:: len(rows) // _MOST_LEFT_OUT + 1]
        increment, error = evaluation.leave_one_out(
            checked.system, solved.departure, stations, solved.sites(rows), stations[rows], True
        )
        miss, spread = solved.departure[rows] - increment, np.hypot(error, solved.error[rows])
    else:
        return rows[:0], np.empty(0), np.empty(0)
    known = np.isfinite(miss) & (spread > 0)
    return rows[known], miss[known] / spread[known], spread[known]


def _in_gaps(checked: CheckedGroup, beside: float) -> Iterator[tuple[float, float]]:
    """Spreads and their factors, from samples of the data that are ever sparser."""
    system, solved = checked.system, checked.solved
    equations, kept = system.equations, np.flatnonzero(~system.solver.dropped)
    if len(kept) < 2 * _A_CLASS:
        return
    blocks = Blocks.of(some_blocks(equations.coordinates()[kept], 8, 24, 240))
    rows, workers = kept[blocks.rows], system.solver.workers.count
    points, departure = equations.data.take(rows), system.scaled(solved.departure)[rows]
    whitened, logs = blocks.innovations(equations.model, points, departure, np.ones(()), workers)
    order, stations = np.argsort(logs), solved.stations()[system.rows[rows[blocks.counted]]]
    wide = order[np.exp(logs[order]) > _WIDER * beside]
    if len(wide) >= _A_CLASS / 2:
        for own in np.array_split(wide, np.clip(len(wide) // _A_CLASS, 1, 6)):
            yield float(np.exp(np.median(logs[own]))), widening(whitened[own], stations[own])
