"""The analysis's members: its mean, plus the background's anomalies as the data reduce them."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from pyoi.analysis.output import gridding
from pyoi.analysis.output.row_chunks import ChunkEvaluator
from pyoi.analysis.pipeline import CheckedGroup
from pyoi.base import Floats, random_numbers
from pyoi.covariance.hybrid import HybridErrors
from pyoi.data.background import SPREADS, Field
from pyoi.data.grids.factory import check_memory
from pyoi.data.sites import Sites
from pyoi.interpolation import simulation, square_root
from pyoi.interpolation.solvers.base import Increments
from pyoi.interpolation.targets import evaluation
from pyoi.interpolation.targets.evaluation import Evaluation


@dataclass(frozen=True, eq=False)
class Update:
    """Of one group's anomalies, by the same factor that gave its mean."""

    model: HybridErrors
    batches: list[Evaluation[Increments]]

    @classmethod
    def of(cls, checked: CheckedGroup, seed: int | None) -> "Update":
        model, system = checked.statistics.model, checked.system
        assert isinstance(model, HybridErrors)
        if not checked.solved.active.any():
            return cls(model, [])
        seen = np.nan_to_num(model.anomalies(checked.solved.sites()).sum(axis=-2).T)
        if seed is None:
            departures = square_root.reduced(system, seen)
        else:
            noise = simulation.observation_errors(
                system, len(seen), random_numbers([seed, *checked.group.name.encode()])
            )
            departures = seen - (noise - noise.mean(axis=0))
        step = system.solver.most_sets
        solved = (system.solve(departures[i : i + step]) for i in range(0, len(seen), step))
        return cls(model, [Evaluation.of(system, own) for own in solved])

    def at(self, targets: Sites) -> tuple[Floats, Floats]:
        """The anomalies before and after, with a first axis for the members."""
        before = np.moveaxis(self.model.anomalies(targets).sum(axis=-2), -1, 0)
        if not self.batches:
            return before, before
        after = before - np.concatenate(
            [evaluation.increments(own, targets) for own in self.batches]
        )
        return before, after - after.mean(axis=0)


@dataclass(eq=False)
class WithMembers:
    """Delivers each field with an axis of members, and with its spread before and after."""

    axis: xr.DataArray
    seed: int | None
    _updates: dict[CheckedGroup, Update] = field(default_factory=dict)

    def __call__(self, evaluator: ChunkEvaluator) -> list[xr.DataArray]:
        checked, log = evaluator.solution.checked, evaluator.context.log
        size = sum(32 * one.source.size for one in evaluator.fields) * len(self.axis)
        check_memory(size, "the ensemble", "use a coarser grid, or fewer members")
        means = iter(gridding.in_memory(evaluator))
        with log.stage("members"):
            if checked not in self._updates:
                self._updates[checked] = Update.of(checked, self.seed)
            before, after = np.empty(
                (2, len(self.axis), len(evaluator.fields), *evaluator.fields[0].shape)
            )
            for rows in evaluator.rows:
                before[:, :, :, rows], after[:, :, :, rows] = self._updates[checked].at(
                    evaluator.targets(rows)
                )
            return [
                array
                for i, one in enumerate(evaluator.fields)
                for array in self._arrays(
                    one,
                    {kind: next(means) for kind in evaluator.kinds},
                    before[:, i],
                    after[:, i],
                    evaluator.solution.finishing.lowest,
                )
            ]

    def _arrays(
        self,
        one: Field,
        mean: dict[str, xr.DataArray],
        before: Floats,
        after: Floats,
        lowest: float | None,
    ) -> Iterator[xr.DataArray]:
        before, after = (
            np.stack([one.arranged(own) for own in both]) / one.scale for both in (before, after)
        )
        analysis = mean["analysis"].values + after
        if lowest is not None:
            analysis = np.maximum(analysis, (lowest - one.offset) / one.scale)
        background = mean["analysis"].values - mean["increment"].values + before
        for kind, values in (("analysis", analysis), ("increment", analysis - background)):
            stacked = mean[kind].expand_dims({self.axis.name: len(self.axis)})
            yield stacked.copy(data=values.astype(one.result_type)).assign_coords(
                {self.axis.name: self.axis}
            )
        if "error" in mean:
            yield mean["error"]
        for when, values in (("background", background), ("analysis", analysis)):
            spread = mean["increment"].copy(data=values.std(axis=0, ddof=1).astype(one.result_type))
            attrs = {key: value for key, value in spread.attrs.items() if key != "pyoi_variable"}
            attrs["long_name"] = attrs["long_name"].replace("analysis increment", f"{when} spread")
            spread.attrs = attrs
            yield spread.rename(one.name + SPREADS[when])
