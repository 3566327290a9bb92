"""Quality control of each datum against the analysis of the others: the leave-one-out check."""

from dataclasses import replace

import numpy as np

from pyoi._core import problem as kernel
from pyoi.analysis.config.settings import Checking
from pyoi.analysis.observation_set import MERGED, REJECTED, USED, ObservationSet
from pyoi.analysis.prepare.super_observations import Merged
from pyoi.analysis.quality_control import appeal
from pyoi.base import Flags
from pyoi.covariance.background_errors import BackgroundErrors
from pyoi.interpolation import leave_one_out_check
from pyoi.interpolation.system import System

BORNE_OUT = "kept, since its neighbours bear it out"

_VERDICT = ("status", "reason", "score", "tested", "check_residual", "check_error")


def statistical_check(
    data: ObservationSet, system: System, model: BackgroundErrors, checks: Checking
) -> ObservationSet:
    """`data` are the system's sites."""
    judged = _lorencs_check(data, system, checks)
    failed = data.active & ~judged.active
    if not (checks.appeal and failed.any()):
        return judged
    evidence = appeal.Evidence(judged.check_residual, np.where(data.active, judged.score, np.nan))
    kept = appeal.upheld(judged, model, failed, evidence, checks.tolerance)
    return judged.put(kept, status=USED, reason="", treatment=BORNE_OUT)


def _lorencs_check(data: ObservationSet, system: System, checks: Checking) -> ObservationSet:
    """A suspect checks no other datum.

    One that passes is a suspect no more, and those that failed are tried again with it. So a
    storm that the forecast missed is accepted from its rim inward.
    """
    system = system.without(~data.active)
    role = np.select(
        [data.trusted, data.suspect], [kernel.TRUSTED, kernel.SUSPECT], kernel.ORDINARY
    )
    judged = data.active
    while True:
        found = leave_one_out_check.check(
            system, data.departure, role, checks.tolerance, checks.allowance, judged
        )
        data = _recorded(data, found, judged)
        data = data.mark(found.rejected & ~data.suspect, REJECTED, "failed the statistical check")
        cleared, judged = judged & data.suspect & ~found.rejected, found.rejected & data.suspect
        if not (cleared.any() and judged.any()):
            return data.mark(judged, REJECTED, "suspect, and failed the statistical check")
        role = np.select([judged, data.active], [kernel.SUSPECT, kernel.TRUSTED], kernel.EXCLUDED)


def _recorded(
    data: ObservationSet, found: leave_one_out_check.Judgement, rows: Flags
) -> ObservationSet:
    return data.put(
        rows,
        score=found.score[rows],
        tested=found.tested[rows],
        check_residual=found.residual[rows],
        check_error=found.spread[rows],
    )


def propagate_to_members(data: ObservationSet, merged: Merged) -> ObservationSet:
    """Each row takes the verdict on the datum that held it."""
    rows = np.flatnonzero(merged.owner >= 0)
    owner, solved = merged.owner[rows], merged.data
    data = data.put(rows, **{name: getattr(solved, name)[owner] for name in _VERDICT})
    data = data.put(rows[solved.treatment[owner] == BORNE_OUT], treatment=BORNE_OUT)
    shared = np.bincount(owner, minlength=len(solved))[owner] > 1
    if not shared.any():
        return data
    rows, owner = rows[shared], owner[shared]
    first = np.full(len(solved), np.iinfo(np.intp).max)
    np.minimum.at(first, owner, data.row[rows])
    # The pair was compared, and its residual belongs to neither of them.
    data = data.put(
        rows, superob=first[owner], tested=True, check_residual=np.nan, check_error=np.nan
    )
    return replace(
        data, status=np.where((data.superob >= 0) & (data.status == USED), MERGED, data.status)
    )
