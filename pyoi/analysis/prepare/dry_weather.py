"""Where a quantity such as rain is plainly absent: the background and the nearest gauges agree."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from pyoi.analysis.observation_set import ObservationSet
from pyoi.analysis.prepare.first_guess import FirstGuess
from pyoi.base import Flags, Floats

_GAUGES = 4
_INTERMITTENT = 0.05  # the share of zeros from which a quantity counts as coming and going


@dataclass(frozen=True, eq=False)
class Gauges:
    """Each is at a row of `at`, in any coordinates in which distances mean something."""

    at: Floats
    wet: Flags

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.at)

    def dry_around(self, at: Floats, beside_itself: bool = False) -> Flags:
        """`beside_itself` leaves out the nearest, for a place that is one of the gauges."""
        ranks = np.arange(beside_itself, min(_GAUGES + beside_itself, len(self.wet))) + 1
        if not len(ranks):
            return np.zeros(len(at), bool)
        return np.asarray(~self.wet[self._tree.query(at, ranks)[1]].any(axis=1))


def is_intermittent(data: ObservationSet) -> bool:
    return bool(np.sum(data.active & (data.value == 0)) > _INTERMITTENT * data.active.sum())


def surely_dry(data: ObservationSet, guess: FirstGuess) -> Flags:
    """Of the data themselves, which are all active. Gauges of other times are no neighbours."""
    dry = (data.value == 0) & (guess.from_data | (data.background <= 0))
    if not is_intermittent(data) or not dry.any():
        return np.zeros(len(data), bool)
    at = data.places()
    if data.coordinates.timed:
        at = np.column_stack([at, (data.time - data.time.min()) / np.timedelta64(1, "m")])
    dry[dry] = Gauges(at, data.value > 0).dry_around(at[dry], beside_itself=True)
    return np.asarray(dry)
