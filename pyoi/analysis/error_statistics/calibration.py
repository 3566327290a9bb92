"""How wide a 95% interval must be, to judge by how far left-out stations are missed.

Real errors have longer tails than normal ones, and no model of them is quite true.
"""

import numpy as np

from pyoi.analysis.error_statistics.scaling import GIVEN
from pyoi.analysis.pipeline import CheckedGroup
from pyoi.base import Floats, Integers
from pyoi.interpolation.targets import evaluation

NORMAL_95 = 1.959964

_PRIOR_COUNT = 30  # the model's own word counts as this many stations
_MOST_LEFT_OUT = 400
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


def widening_for(checked: CheckedGroup) -> float:
    """Errors that the user gave are taken as they are."""
    solved = checked.solved
    if checked.statistics.source == GIVEN or not solved.active.any():
        return 1.0
    stations = solved.stations()
    if len(np.unique(stations)) > 0.9 * len(solved) and np.isfinite(solved.check_error).any():
        return widening(solved.check_residual / np.maximum(solved.check_error, 1e-100), stations)
    rows = np.lexsort([solved.departure, solved.east, solved.north])
    rows = rows[:: len(rows) // _MOST_LEFT_OUT + 1]
    increment, error = evaluation.leave_one_out(
        checked.system, solved.departure, stations, solved.sites(rows), stations[rows], rough=True
    )
    spread = np.maximum(np.hypot(error, solved.error[rows]), 1e-100)
    return widening((solved.departure[rows] - increment) / spread, stations[rows])
