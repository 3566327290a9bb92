"""The leave-one-out check, also called the OI or buddy check (Lorenc 1981, sections 2d and 3c)."""

from typing import NamedTuple

import numpy as np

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
    """With `only`, just those sites are judged. A role is one of oi_role."""
    data = system.equations.data
    judged = np.ones(len(data), bool) if only is None else only[system.rows]
    rejected, residual, variance = system.solver.check(
        system.scaled(departures), role[system.rows], (tolerance, allowance), judged
    )
    alone = 1 + data["noise"] + data["shared"] ** 2
    tested = rejected | (alone - variance > _LEAST_HELP)
    score = np.abs(residual) / np.sqrt(variance + allowance)
    return Judgement(
        system.by_site(rejected, False),
        system.by_site(tested, False),
        system.by_site(score, np.nan),
        system.by_site(residual * system.scale, np.nan),
        system.by_site(np.sqrt(variance) * system.scale, np.nan),
    )
