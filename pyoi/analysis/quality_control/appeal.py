"""A second look at the data that failed a check, which keeps real extremes.

The checks take errors to be of one size everywhere. At a front, in a storm, a band of rain or an
eddy they are far larger, and the stations around show it. A gross error stands alone.
"""

from typing import NamedTuple

import numpy as np

from pyoi.analysis.neighbours import other_stations
from pyoi.analysis.observation_set import ObservationSet
from pyoi.base import Flags, Floats
from pyoi.covariance.background_errors import BackgroundErrors

_AROUND, _NEAREST = 12, 8  # stations that give the local size, and those that may be witnesses
_WITNESSES = 2
_SURPRISING = 2.0  # a witness's own score
_HALFWAY = 0.5
_HELD = 4.0  # no score counts for more in a mean, since it may be a gross error's
_FEWEST = 6  # stations from which a local size is taken


class Evidence(NamedTuple):
    """By datum: its difference from what was expected of it, and that in standard deviations."""

    residual: Floats
    score: Floats


def upheld(
    data: ObservationSet, model: BackgroundErrors, failed: Flags, evidence: Evidence, limit: float
) -> Flags:
    """Those that neighbours bear out, or whose score is within the `limit` in local units."""
    rows, pool = np.flatnonzero(failed), np.flatnonzero(np.isfinite(evidence.score))
    near = other_stations(data, model, rows, pool, _AROUND)
    scores = np.where(near >= 0, evidence.score[near], np.nan)
    residual = evidence.residual[rows, None]
    expected = data.departure[rows, None] - residual
    # A witness differs from what was expected here in the same way, and was itself not expected.
    agrees = (data.departure[near] - expected) * residual >= _HALFWAY * residual**2
    witnesses = (agrees & (scores > _SURPRISING))[:, :_NEAREST].sum(axis=1)
    found = np.zeros(len(data), bool)
    found[rows] = (witnesses >= _WITNESSES) | (evidence.score[rows] <= limit * _local_size(scores))
    return found


def _local_size(scores: Floats) -> Floats:
    """By the median, or by the RMS of all but the largest, whichever is the greater."""
    count = np.isfinite(scores).sum(axis=1)
    ordered = np.nan_to_num(np.sort(scores, axis=1))
    median = np.take_along_axis(ordered, np.maximum(count - 1, 0)[:, None] // 2, 1)[:, 0]
    kept = np.arange(scores.shape[1]) < count[:, None] - 1
    square = np.sum(kept * np.minimum(ordered, _HELD) ** 2, axis=1) / np.maximum(count - 1, 1)
    return np.where(count >= _FEWEST, np.maximum(1.4826 * median, np.sqrt(square)), 0.0)
