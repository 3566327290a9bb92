"""Rain comes and goes, and is far less certain where it is heavy than where there is none."""

from dataclasses import dataclass

import numpy as np

from pyoi._core.problem import ORDINARY
from pyoi.analysis.neighbours import scaled_places, typical_length
from pyoi.analysis.pipeline import CheckedGroup
from pyoi.analysis.prepare.dry_weather import Gauges, is_intermittent
from pyoi.base import Flags, Floats
from pyoi.covariance.background_errors import BackgroundErrors
from pyoi.data.sites import Sites
from pyoi.interpolation import leave_one_out_check

_CLASSES, _FEWEST = 12, 30  # of gauges by what the others expected of them, and gauges in each
_LEAST = 0.1  # of the usual error, which remains where it is dry


@dataclass(frozen=True, eq=False)
class Intermittency:
    expected: Floats  # rising values of the transformed analysis
    shares: Floats  # of the usual error, by which left-out gauges missed there
    gauges: Gauges
    model: BackgroundErrors
    length_km: float
    from_data: bool  # whether there is no background to ask

    @classmethod
    def of(cls, checked: CheckedGroup) -> "Intermittency | None":
        data, solved, model = checked.data, checked.solved, checked.statistics.model
        if not (checked.guess.transform and is_intermittent(data)):
            return None
        role = np.full(len(solved), ORDINARY)
        found = leave_one_out_check.check(checked.system, solved.departure, role, np.inf, 0.0)
        rows = np.flatnonzero(solved.active & np.isfinite(found.score))
        expected = (checked.guess.transform.forward(solved.value) - found.residual)[rows]
        classes = np.array_split(np.argsort(expected), np.clip(len(rows) // _FEWEST, 1, _CLASSES))
        sizes = [np.sqrt(np.mean(found.score[rows[own]] ** 2)) for own in classes]
        sites = data.sites(data.active)
        length = typical_length(sites, model)
        return cls(
            np.array([expected[own].mean() for own in classes]),
            np.maximum(sizes, _LEAST),
            Gauges(scaled_places(sites, model, length), data.value[data.active] > 0),
            model,
            length,
            checked.guess.from_data,
        )

    def share(self, z: Floats) -> Floats:
        return np.asarray(np.interp(z, self.expected, self.shares))

    def is_dry(self, sites: Sites, background: Floats) -> Flags:
        asked = np.broadcast_to(
            np.isfinite(background) & (self.from_data | (background <= 0)), sites.shape
        )
        dry, rows = np.zeros(sites.size, bool), np.flatnonzero(asked)
        if rows.size:
            at = scaled_places(sites.take(rows), self.model, self.length_km)
            dry[rows] = self.gauges.dry_around(np.nan_to_num(at))
        return dry.reshape(sites.shape)
