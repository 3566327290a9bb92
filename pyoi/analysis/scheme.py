"""The scheme for one group of variables: depart, choose errors, select, check."""

from dataclasses import dataclass

import numpy as np

from pyoi._base import Floats, Integers
from pyoi._core import problem as kernel
from pyoi.analysis import departures, statistics
from pyoi.analysis.climate import Climate
from pyoi.analysis.groups import Group
from pyoi.analysis.journal import Journal
from pyoi.analysis.ledger import REJECTED, Ledger
from pyoi.analysis.settings import Settings
from pyoi.analysis.statistics import Statistics
from pyoi.interpolation import checking
from pyoi.interpolation.system import System


@dataclass(frozen=True, eq=False)
class Checked:
    """A group's data with their verdicts, and the equations of those that passed."""

    group: Group
    data: Ledger
    statistics: Statistics
    climates: dict[str, Climate]
    system: System
    rows: Integers  # in the ledger, of the system's sites

    @property
    def departures(self) -> Floats:
        return self.data.departure[self.rows]


def check_group(data: Ledger, group: Group, settings: Settings, journal: Journal) -> Checked:
    with journal.stage("depart"):
        data, climates = _depart(departures.set_aside_levelless(data, group), group, journal)
        chosen = statistics.choose(data, group, settings, climate=bool(climates))
        data = statistics.with_errors(data, chosen, settings)
        journal.note(statistics.in_words(group, chosen, data))
    with journal.stage("select"):
        rows = np.flatnonzero(data.live)
        system = System.of(
            data.sites(rows),
            chosen.model,
            settings.method,
            settings.workers,
            settings.observation_errors,
        )
    with journal.stage("check"):
        if settings.check.enabled:
            data = _check(data, rows, system, settings)
            system = system.without(~data.live[rows])
    return Checked(group, data, chosen, climates, system, rows)


def _depart(data: Ledger, group: Group, journal: Journal) -> tuple[Ledger, dict[str, Climate]]:
    if group.fields:
        return departures.from_fields(data, group), {}
    if np.isfinite(data.background).any():
        return departures.with_background(data, data.background), {}
    journal.note(f"{group.name}: no background, so a robust mean by level and latitude serves")
    return departures.from_climate(data, group)


def _check(data: Ledger, rows: Integers, system: System, settings: Settings) -> Ledger:
    role = np.full(len(rows), kernel.ORDINARY)
    limits = settings.check.tolerance, settings.check.allowance
    verdicts = checking.check(system, data.departure[rows], role, *limits)
    failed = np.zeros(len(data), bool)
    failed[rows] = verdicts.rejected
    data = data.put(rows, score=verdicts.score, tested=verdicts.tested)
    return data.mark(failed, REJECTED, "failed the statistical check")
