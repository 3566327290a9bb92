"""The statistical check of a group's data, and its verdicts on the rows that they came from."""

from dataclasses import replace

import numpy as np

from pyoi._base import Flags
from pyoi._core import problem as kernel
from pyoi.analysis.ledger import MERGED, REJECTED, USED, Ledger
from pyoi.analysis.merging import Merged
from pyoi.analysis.settings import Checking
from pyoi.interpolation import checking
from pyoi.interpolation.system import System

_VERDICT = ("status", "reason", "score", "tested", "check_residual", "check_error")


def statistical_check(data: Ledger, system: System, checks: Checking) -> Ledger:
    """`data` are the system's sites.

    A suspect checks no other datum. One that passes is a suspect no more, and those that failed are
    tried again with it. So a storm that the forecast missed is accepted from its rim inward.
    """
    system = system.without(~data.live)
    role = np.select(
        [data.trusted, data.suspect], [kernel.TRUSTED, kernel.SUSPECT], kernel.ORDINARY
    )
    judged = data.live
    while True:
        found = checking.check(
            system, data.departure, role, checks.tolerance, checks.allowance, judged
        )
        data = _recorded(data, found, judged)
        data = data.mark(found.rejected & ~data.suspect, REJECTED, "failed the statistical check")
        cleared, judged = judged & data.suspect & ~found.rejected, found.rejected & data.suspect
        if not (cleared.any() and judged.any()):
            return data.mark(judged, REJECTED, "suspect, and failed the statistical check")
        role = np.select([judged, data.live], [kernel.SUSPECT, kernel.TRUSTED], kernel.EXCLUDED)


def _recorded(data: Ledger, found: checking.Verdicts, rows: Flags) -> Ledger:
    return data.put(
        rows,
        score=found.score[rows],
        tested=found.tested[rows],
        check_residual=found.residual[rows],
        check_error=found.spread[rows],
    )


def handed_back(data: Ledger, merged: Merged) -> Ledger:
    """Each row takes the verdict on the datum that held it."""
    rows = np.flatnonzero(merged.owner >= 0)
    owner, solved = merged.owner[rows], merged.data
    data = data.put(rows, **{name: getattr(solved, name)[owner] for name in _VERDICT})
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
