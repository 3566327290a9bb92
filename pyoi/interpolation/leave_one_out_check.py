"""The leave-one-out check, also called the OI or buddy check (Lorenc 1981, sections 2d and 3c)."""

from typing import NamedTuple

import numpy as np

from pyoi._core import problem as kernel
from pyoi._core.selection import find_homes
from pyoi.base import Flags, Floats, Integers
from pyoi.interpolation.system import System

# A datum counts as tested if the others take this share off its background variance.
_LEAST_HELP = 0.01


class Check(NamedTuple):
    """The check's verdicts, one for each site.

    Attributes
    ----------
    rejected
        Whether the datum failed.
    tested
        False where a datum passed with no other near enough to judge it, or was set aside.
    score
        Its distance from the analysis of the others, in standard deviations; NaN if set aside.
    """

    rejected: Flags
    tested: Flags
    score: Floats

    def __repr__(self) -> str:
        scores = self.score[np.isfinite(self.score)]
        worst = f", highest score {scores.max():.3g}" if scores.size else ""
        counts = f"{self.tested.sum():,} tested, {self.rejected.sum():,} rejected"
        return f"Check({self.score.size:,} data, {counts}{worst})"

    def __getitem__(self, key):  # type: ignore[no-untyped-def]
        return getattr(self, key) if isinstance(key, str) else tuple.__getitem__(self, key)


class Judgement(NamedTuple):
    """A Check, then each datum less its analysis from the others, and that difference's size."""

    rejected: Flags
    tested: Flags
    score: Floats
    residual: Floats
    spread: Floats


def check(
    system: System,
    departures: Floats,
    role: Integers,
    tolerance: float,
    allowance: float,
    only: Flags | None = None,
) -> Judgement:
    """Each datum is judged in the volume that weighs it most.

    Elsewhere its failure is only temporary. Volumes that still used a rejected datum are checked
    again without it, until no more are rejected. With `only`, just those sites are judged.
    """
    problem, scaled = system.factored(), system.scaled(departures)
    members, role = problem.volumes.member, role[system.rows].astype(np.uint8)
    home = find_homes(problem.data, problem.volumes)
    if only is not None:
        home[~only[system.rows]] = -1
    home_volume = np.searchsorted(problem.volumes.start, home, side="right") - 1
    residual, variance = np.full((2, len(members) + 1), np.nan)  # the last serves the homeless
    failed = np.zeros(len(members) + 1, np.uint8)
    rejected = np.zeros(len(home), bool)
    own_residual, own_variance = np.full((2, len(home)), np.nan)  # as when it was last judged

    inputs, outputs = (scaled, role, tolerance, allowance), (residual, variance, failed)
    pending = np.unique(home_volume[home >= 0])
    judging = np.zeros(len(problem.volumes), bool)
    judging[pending] = True
    while len(pending):
        system.run_kernel("check", inputs, outputs, 2 / 3, pending)
        live = ~rejected
        own_residual[live], own_variance[live] = residual[home[live]], variance[home[live]]
        new = live & (failed[home] > 0)
        rejected |= new
        new &= role == kernel.ORDINARY
        role[rejected] = kernel.EXCLUDED
        used = np.flatnonzero(new[members] & (failed[:-1] == 0))
        pending = np.unique(np.searchsorted(problem.volumes.start, used, side="right") - 1)
        pending = pending[judging[pending]]
    alone = 1 + problem.data["noise"] + problem.data["shared"] ** 2
    tested = rejected | (alone - own_variance > _LEAST_HELP)
    score = np.abs(own_residual) / np.sqrt(own_variance + allowance)
    return Judgement(
        system.by_site(rejected, False),
        system.by_site(tested, False),
        system.by_site(score, np.nan),
        system.by_site(own_residual * system.scale, np.nan),
        system.by_site(np.sqrt(own_variance) * system.scale, np.nan),
    )
