"""Stages 2 to 7 of Lorenc (1981, section 7), each run on its own.

An analysis fuses them: a volume goes from assembly to results while it is in cache. Here each stage
is handed what the one before made, and only its own work is on the clock.
"""

import os
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from pyoi._core import dense, problem
from pyoi.analysis.context import Context
from pyoi.analysis.output import grid_choice, gridding, target_fields
from pyoi.analysis.pipeline import CheckedGroup, system_of
from pyoi.analysis.run import Run
from pyoi.analysis.run_log import RunLog
from pyoi.analysis.solution import Solution
from pyoi.base import InputError
from pyoi.data.grids.factory import Grid
from pyoi.interpolation import leave_one_out_check
from pyoi.interpolation.methods import Method
from pyoi.interpolation.solvers.volumes import VolumeSolver
from pyoi.interpolation.system import System
from pyoi.interpolation.targets import evaluation


@dataclass(frozen=True, eq=False)
class Trial:
    """One way of solving, on all the groups of a run."""

    seconds: dict[str, float]
    groups: list[CheckedGroup]
    increments: list[xr.DataArray]

    @property
    def orders(self) -> np.ndarray:
        orders = np.concatenate([_volumes(checked.system).orders for checked in self.groups])
        return orders[orders > 0]


def trial(run: Run, grid: Grid | float | None, method: Method, apart: bool) -> Trial:
    """With `apart`, the seconds of each stage. Without, of the same work fused, as it is run.

    Every trial analyses the data that passed in `run`, so that their results can be compared.
    """
    log, settings = RunLog(), replace(run.context.settings, method=method, workers=1)
    context = replace(run.context, settings=settings, log=log)
    common = grid_choice.common_grid(
        grid, run.groups, grid_choice.projection_of(context.table, settings)
    )
    groups, increments = [], []
    for checked in run.groups:
        levels = grid_choice.common_levels(run.groups, checked.group.vertical, settings)
        checked = target_fields.suited_to(
            checked, common, context.surface, replace(context, log=RunLog())
        )
        fields = target_fields.target_fields_of(checked, common, levels, context.surface, context)
        checked = replace(checked, system=_checked_system(checked, context, apart))
        with log.stage("coefficients"):
            solution = Solution.of(checked, settings)
        arrays = gridding.grid_group(solution, fields, context)
        increments += [array for array in arrays if "pyoi_variable" in array.attrs]
        groups.append(replace(checked, system=_without_factors(checked.system)))
    seconds = log.timings
    seconds["errors"] = seconds.get("errors", 0.0) + seconds.pop("coefficients")
    del seconds["output"]
    return Trial(seconds, groups, increments)


def _checked_system(checked: CheckedGroup, context: Context, apart: bool) -> System:
    log, checks, data = context.log, context.settings.check, checked.solved
    with log.stage("selection"):
        system = system_of(data, checked.statistics, context.settings)
    if apart:
        _require_memory(_volumes(system))
        _assemble_and_invert(_volumes(system), log)
        _keep_factors(_volumes(system))
    with log.stage("checking"):
        if checks.enabled:
            role = np.full(len(data), problem.ORDINARY)
            leave_one_out_check.check(
                system, data.departure, role, checks.tolerance, checks.allowance
            )
    system = system.without(~data.active)
    if apart:
        _keep_factors(_volumes(system))
    return system


def _volumes(system: System) -> VolumeSolver:
    assert isinstance(system.solver, VolumeSolver)
    return system.solver


def _assemble_and_invert(solver: VolumeSolver, log: RunLog) -> None:
    model, volumes = solver.problem.model, solver.problem.volumes
    room = np.empty(int(solver.orders.max()) ** 2)
    for v in np.flatnonzero(solver.orders):
        data = solver.problem.data.take(volumes.member[volumes.start[v] : volumes.start[v + 1]])
        n = len(data)
        matrix, factors = room[: n * n].reshape(1, n, n), dense.Factors(1, n)
        with log.stage("matrices"):
            dense.covariance(model, data, 0, n, data, True, matrix[0])
        with log.stage("inverses"):
            if factors.factor(matrix, 0, 1) < 0:  # the analysis itself mends one that fails
                factors.invert(matrix, 0, 1)


def _keep_factors(solver: VolumeSolver) -> None:
    if not solver.factored().keeps_factors:
        solver.problem.keep_factors()


def _without_factors(system: System) -> System:
    return replace(system, solver=system.solver.without(system.solver.dropped))


def _require_memory(solver: VolumeSolver) -> None:
    squares = solver.orders.astype(float) ** 2
    needed = 4 * squares.sum() + 12 * squares.max()
    if (
        hasattr(os, "sysconf")
        and needed > os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2
    ):
        raise InputError(
            f"timing volumes of {solver.orders.max():,} data by stage keeps {needed / 1e9:.0f} GB "
            "of factors, over half of this machine's memory; give smaller sizes"
        )


def left_out_misfit(found: Trial) -> float:
    """The RMS misfit of the passed data to the other stations' analysis, over the background's."""
    before = after = 0.0
    for checked in found.groups:
        data, stations = checked.solved, checked.solved.stations()
        if not (rows := np.flatnonzero(data.active)).size:
            continue
        predicted, _ = evaluation.leave_one_out(
            checked.system, data.departure, stations, data.sites(rows), stations[rows]
        )
        size = np.hypot(data.error, data.background_error)[rows]
        before += np.nansum((data.departure[rows] / size) ** 2)
        after += np.nansum(((data.departure[rows] - predicted) / size) ** 2)
    return float(np.sqrt(after / before)) if before else np.nan


def difference(found: Trial, reference: Trial) -> float:
    """The RMS difference of the increments over the reference's RMS, in the worst field."""
    pairs = zip(found.increments, reference.increments, strict=True)
    squares = [(float(((a - b) ** 2).sum()), float((b**2).sum())) for a, b in pairs]
    return max((float(np.sqrt(miss / size)) for miss, size in squares if size), default=np.nan)
