"""A group's solved equations, and the way from their increments to the analysis and its error."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pyoi.analysis.config.settings import Limits, Settings
from pyoi.analysis.error_statistics.calibration import NORMAL_95
from pyoi.analysis.observation_set import ObservationSet
from pyoi.analysis.output.intermittency import Intermittency
from pyoi.analysis.pipeline import CheckedGroup
from pyoi.analysis.prepare.first_guess import FirstGuess
from pyoi.base import Floats, Integers
from pyoi.data.sites import Sites
from pyoi.interpolation.methods import MOST_EXACT
from pyoi.interpolation.solvers.base import Increments
from pyoi.interpolation.targets import evaluation
from pyoi.interpolation.targets.evaluation import Evaluation
from pyoi.interpolation.targets.limiter import Limiter


class Places(NamedTuple):
    """Where the analysis is wanted. The arrays broadcast to the sites' shape."""

    sites: Sites
    background: Floats  # in the variable's own unit
    guess: Floats  # with the trend, and transformed
    covariates: Sequence[Floats]


@dataclass(frozen=True, eq=False)
class Finishing:
    """All that follows the solve. It can be sent to a worker."""

    guess: FirstGuess
    limiter: Limiter | None
    lowest: float | None
    noise: float  # the usual error of a transformed observation
    intermittency: Intermittency | None

    @classmethod
    def of(cls, checked: CheckedGroup, settings: Settings) -> "Finishing":
        limits, guess = settings.limits.get(checked.group.name) or Limits(), checked.guess
        limiter = Limiter.of(checked.system, checked.solved.departure) if limits.overshoot else None
        lowest = guess.lowest if limits.lower_bound is None else limits.lower_bound
        errors = checked.data.error[checked.data.active]
        noise = float(np.median(errors)) if len(errors) and guess.transform else 0.0
        return cls(guess, limiter, lowest, noise, Intermittency.of(checked))

    def increments_only(self) -> "Finishing":
        """For a grid on which the background is not known."""
        return replace(self, guess=replace(self.guess, transform=None), lowest=None)

    def limited(self, increments: Floats, targets: Sites, workers: int | None) -> Floats:
        return self.limiter(increments, targets, workers) if self.limiter else increments

    def finished(self, at: Places, increment: Floats, error: Floats) -> tuple[Floats, Floats]:
        """The analysis less the background, and its error, in the variable's own unit."""
        if transform := self.guess.transform:
            z = at.guess + increment
            share = self._local_share(z)
            # The noise was skewed with the values, and so the mean of a report holds it too.
            analysis = transform.mean(z, share * np.hypot(error, self.noise))
            if self.intermittency:
                analysis = np.where(self.intermittency.is_dry(at.sites, at.background), 0, analysis)
            increment, error = analysis - at.background, transform.std(z, share * error)
        elif self.guess.trend and not self.guess.from_data:
            increment = increment + self.guess.trend.at(at.covariates)
        if self.lowest is not None:
            low = at.background + increment < self.lowest
            increment = np.where(low, self.lowest - at.background, increment)
        return increment, error

    def bounded(self, values: Floats) -> Floats:
        """Rounding must not take a value that was raised to its bound below it again."""
        return values if self.lowest is None else np.maximum(values, self.lowest)

    def interval(self, at: Places, increment: Floats, error: Floats, noise: Floats) -> list[Floats]:
        """The bounds of a new observation with 95% probability. The arguments are transformed."""
        z = at.guess + increment
        half = NORMAL_95 * self._local_share(z) * np.hypot(error, noise)
        ends = [self.guess.plain(z + side * half) for side in (-1, 1)]
        if self.intermittency:
            ends[0] = np.where(self.intermittency.is_dry(at.sites, at.background), 0, ends[0])
        return list(map(self.bounded, ends))

    def _local_share(self, z: Floats) -> Floats | float:
        return self.intermittency.share(z) if self.intermittency else 1.0

    def with_trend_error(
        self, at: Places, error: Floats, explained: Sequence[Evaluation[Increments]]
    ) -> Floats:
        """The coefficients' uncertainty counts as far as the data do not make up for it."""
        trend = self.guess.trend
        if not explained or trend is None or trend.root is None:
            return error
        variance, columns = error**2, iter(trend.root.T)
        for batch in explained:
            for increment in evaluation.increments(batch, at.sites):
                variance = variance + (trend.at(at.covariates, next(columns)) - increment) ** 2
        return np.asarray(np.sqrt(variance))


@dataclass(frozen=True, eq=False)
class Solution:
    checked: CheckedGroup
    increments: Evaluation[Increments]
    #: The increments of the trend's independent patterns, if its uncertainty counts.
    explained: list[Evaluation[Increments]]
    finishing: Finishing

    @classmethod
    def of(cls, checked: CheckedGroup, settings: Settings) -> "Solution":
        system, solved, trend = checked.system, checked.solved, checked.guess.trend
        explained = []
        # Many data leave no doubt about a few coefficients, and a mean of our own is then spared.
        if trend and trend.root is not None and not (trend.chosen and len(solved) > MOST_EXACT):
            patterns = (trend.matrix(solved.covariates.T, len(solved)) @ trend.root).T
            step = system.solver.most_sets
            batches = (patterns[i : i + step] for i in range(0, len(patterns), step))
            explained = [Evaluation.of(system, system.solve(batch)) for batch in batches]
        increments = Evaluation.of(system, system.solve(solved.departure))
        return cls(checked, increments, explained, Finishing.of(checked, settings))

    def at(
        self, places: Places, errors: bool = True, known: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """The increment and its error at a list of places, both still transformed.

        `known` are increments that need not be computed, and NaN for the rest.
        """
        increment = np.full(places.sites.size, np.nan) if known is None else known.copy()
        wanted = np.flatnonzero(np.isnan(increment))
        increment[wanted] = evaluation.increments(self.increments, places.sites.take(wanted))[0]
        increment = self.finishing.limited(increment, places.sites, self.increments.workers.count)
        if not (errors or self.finishing.guess.transform):
            return increment, np.full(len(increment), np.nan)
        error = evaluation.analysis_error(self.checked.system, places.sites)[0]
        return increment, self.finishing.with_trend_error(places, error, self.explained)


def places_of(data: ObservationSet, rows: Integers) -> Places:
    return Places(
        data.sites(rows), data.background[rows], data.guess[rows], list(data.covariates[rows].T)
    )
