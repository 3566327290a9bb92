"""The search for statistics that predict better than those it starts from."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pyoi.analysis.config import error_models
from pyoi.analysis.config.settings import Settings
from pyoi.analysis.run_log import RunLog
from pyoi.studies.fitting import estimators
from pyoi.studies.fitting.cases import Case
from pyoi.studies.fitting.estimators import Fitted
from pyoi.studies.fitting.gap_test import GapTest
from pyoi.studies.fitting.parameters import Space
from pyoi.studies.fitting.samples import Sample, samples_of

_ROUNDS = 3  # of checking and fitting
_SETTLED = 0.003  # the share of the verdicts that may change without another round
_WORSE = 1.005  # a variable's ratio of RMS misses at which the fit is drawn back
_MARGIN = 0.002  # a smaller change in that ratio is no evidence
_FEW = 100
_RETREATS = (0.5, 0.2)


@dataclass(frozen=True, eq=False)
class Outcome:
    fitted: Fitted | None  # None if the start stands, and is not written down
    sample: Sample  # as checked with it
    skill: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Search:
    cases: list[Case]
    settings: Settings
    estimator: str
    log: RunLog

    def outcomes(self, before: dict[str, Sample]) -> dict[str, Outcome]:
        with self.log.stage("fit"):
            found = {name: self._candidates(sample) for name, sample in before.items()}
        fits, after = self._settled({name: own[0] for name, own in found.items()}, before)
        outcomes = {}
        for name, sample in before.items():
            if sample.group.coupled:
                outcomes[name] = self._drawn_back(name, fits, after[name], sample)
            else:
                with self.log.stage("test"):
                    outcomes[name] = self._tested(
                        [fits[name], *found[name][1:]], after[name], sample
                    )
        return outcomes

    def _candidates(self, sample: Sample) -> list[Fitted]:
        choose = "correlation" not in self.settings.errors.get(sample.group.name, {})
        space = Space.of(sample, self.settings)
        if self.estimator == "least-squares":
            return [estimators.by_least_squares(sample, space, choose)]
        return estimators.by_likelihood(sample, space, choose, self.settings.workers)

    def _settled(
        self, fits: dict[str, Fitted], samples: dict[str, Sample]
    ) -> tuple[dict[str, Fitted], dict[str, Sample]]:
        """The checks depend on the statistics, and so the two take turns."""
        for left in reversed(range(_ROUNDS)):
            old, samples = samples, self._checked(fits, samples)
            pending = [
                name
                for name, sample in samples.items()
                if sample.changes(old[name]) > _SETTLED and not sample.obstacle()
            ]
            if not (pending and left):
                break
            with self.log.stage("fit"):
                fits = fits | {name: self._again(samples[name], fits[name]) for name in pending}
        return fits, samples

    def _again(self, sample: Sample, last: Fitted) -> Fitted:
        if self.estimator == "least-squares":
            return self._candidates(sample)[0]
        return estimators.refined(sample, last, self.settings.workers)

    def _tested(self, candidates: list[Fitted], after: Sample, before: Sample) -> Outcome:
        """The likeliest statistics that pass the test, or else the start."""
        space = Space.of(before, self.settings, as_it_is=True)
        start = Fitted(space, *np.full((2, len(space.spreads)), [[0], [np.nan]]))
        test = GapTest.of(before, space, self.settings.workers)
        old = test.misses(start)
        trials = ((fitted, test.misses(fitted)) for fitted in candidates)
        best, new = next((trial for trial in trials if test.is_better(trial[1], old)), (start, old))
        if best is start:
            self.log.note(
                f"{before.group.title}: no fit predicts left-out stations plainly better than the "
                "statistics that it started from, so those are kept"
            )
        else:
            self.log.note(
                f"{before.group.title}: the RMS miss across gaps is {test.rms(new, True):.3g}, and "
                f"was {test.rms(old, True):.3g}"
            )
        sizes = [name.endswith(("std", " error")) for name in best.space.spreads]
        if not before.largest.guess.transform:  # which has a calibration of its own
            best = replace(best, x=best.x + np.log(test.widening(new)) * np.array(sizes))
        row = {"fitted": test.rms(new), "unfitted": test.rms(old), "count": (~test.in_gap).sum()}
        skill = pd.DataFrame(row, pd.Index(space.variables, name="variable"))
        return Outcome(best, before if new is old else after, skill)

    def _drawn_back(
        self, name: str, fits: dict[str, Fitted], after: Sample, before: Sample
    ) -> Outcome:
        """Height and wind are several variables, and the likeliest model may not suit them all."""
        whole, share = fits[name], 1.0
        if _ratios(after.skill(before)).max() > 1 - _MARGIN:
            for trial_share in _RETREATS:
                drawn = replace(whole, x=whole.x * trial_share)
                trial = self._checked(fits | {name: drawn}, [name])[name]
                old, new = (_ratios(sample.skill(before)) for sample in (after, trial))
                if old.max() > _WORSE or (
                    new.max() <= _WORSE and new.mean() < old.mean() - _MARGIN
                ):
                    after, share = trial, trial_share
                if _ratios(after.skill(before)).max() <= _WORSE:
                    break
            else:
                after, share = before, 0.0
        if share < 1:
            done = f"only {share:.0%} of its change is made" if share else "it is not used"
            self.log.note(
                f"{before.group.title}: left-out stations are predicted better nearer the "
                f"fit's start, so {done}"
            )
        fitted = replace(whole, x=whole.x * share) if share else None
        return Outcome(fitted, after, after.skill(before))

    def _checked(self, fits: dict[str, Fitted], names: Any) -> dict[str, Sample]:
        with self.log.stage("check"):
            samples = samples_of(self.cases, with_fits(self.settings, fits))
        return {name: samples[name] for name in names}


def _ratios(skill: pd.DataFrame) -> pd.Series:
    """Of the RMS misses. That of a variable with few data is mostly chance, and counts as less."""
    weight = skill["count"] / (skill["count"] + _FEW)
    return 1 + weight * (skill["fitted"] / skill["unfitted"] - 1)


def with_fits(settings: Settings, fits: dict[str, Fitted]) -> Settings:
    """The settings with the fitted statistics, just as they will be read from their file."""
    errors, rules = dict(settings.errors), []
    for name, fitted in fits.items():
        model, own = fitted.space.at(fitted.x)
        table, given = _rounded(error_models.model_table(model)), errors.get(name, {})
        if any(rule.transformed for rule in own):
            table["transform"] = "sqrt"  # unless another is given
        table |= {key: given[key] for key in ("transform", "covariates") if key in given}
        errors |= error_models.read_models({name: table}, "")
        rules += [error_models.read_rule(_rounded(error_models.plain(r)), "") for r in own]
    renewed = [rule.selection for rule in rules]
    kept = [
        r for r in settings.observation_errors if r.selection not in renewed or _lends(r, rules)
    ]
    return replace(settings, errors=errors, observation_errors=(*rules, *kept))


def _lends(old: Any, rules: list[Any]) -> bool:
    """Whether a rule still gives its correlation to the data of the one that renews it."""
    return old.correlated and not any(r.correlated and r.selection == old.selection for r in rules)


def _rounded(value: Any) -> Any:
    if isinstance(value, list):
        return [_rounded(entry) for entry in value]
    if isinstance(value, dict):
        return {key: _rounded(entry) for key, entry in value.items()}
    return float(f"{value:.4g}") if isinstance(value, float) else value
