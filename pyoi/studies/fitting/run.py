"""From observations and a background to the settings for their analysis."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
import tomli_w
import xarray as xr

from pyoi.analysis.argument_types import Observations
from pyoi.analysis.config import error_models, parsing
from pyoi.analysis.config.settings import Config, Settings
from pyoi.analysis.run import settings_of
from pyoi.analysis.run_log import RunLog
from pyoi.base import AnalysisWarning, InputError
from pyoi.constants import VERSION
from pyoi.interpolation.methods import Volumes
from pyoi.io.atomic import replacing
from pyoi.io.fields.read import Moment
from pyoi.studies.fitting import estimators, report
from pyoi.studies.fitting.estimators import Fitted
from pyoi.studies.fitting.least_squares import Curve
from pyoi.studies.fitting.parameters import Space
from pyoi.studies.fitting.samples import Case, Sample, cases_of, samples_of

ESTIMATORS = ("likelihood", "least-squares")

_ROUNDS = 3  # of checking and fitting
_SETTLED = 0.003  # the share of the verdicts that may change without another round
_WORSE = 1.005  # a variable's ratio of RMS misses at which the fit is drawn back
_MARGIN = 0.002  # a smaller change in that ratio is no evidence
_FEW = 100
_RETREATS = (0.5, 0.2)


@dataclass(frozen=True, eq=False)
class Fit:
    """Fitted error statistics.

    Attributes
    ----------
    config : dict
        The settings, for the `config` of `analyze` and `cross_validate`.
    parameters : DataFrame
        By `group` and `parameter`: the `value`, its `start`, and the likelihood's relative
        `uncertainty`. A profile is given at 400 hPa.
    skill : DataFrame
        By variable, the RMS difference of `count` data from their prediction by the other
        stations, with the `fitted` and the `unfitted` statistics.
    bins : DataFrame
        As from `bin_correlations`, with `model`: what the fitted statistics expect there.
    curves : dict
        By variable, the families' least-squares fits to the bins, the closest first.
    notes, timings
        What was done or left undone, and the seconds of each stage.

    Examples
    --------
    >>> import pyoi
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> lat, lon = rng.uniform(45, 55, 60), rng.uniform(0, 15, 60)
    >>> simulated = 280 + np.sin(lat / 2) + np.cos(lon / 2) + rng.normal(0, 0.3, 60)
    >>> observations = {
    ...     "lat": lat, "lon": lon, "variable": "temperature",
    ...     "value": simulated, "background": 280.0,
    ... }
    >>> fitted = pyoi.fit(observations, estimator="least-squares")
    >>> list(fitted.config["errors"])
    ['temperature']
    >>> fitted.write("statistics.toml")
    """

    config: dict[str, Any]
    parameters: pd.DataFrame
    skill: pd.DataFrame
    bins: pd.DataFrame
    curves: dict[str, list[Curve]]
    notes: list[str]
    timings: dict[str, float]

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the settings as TOML, whole or not at all.

        Parameters
        ----------
        path : str or path
            The file, which `analyze` takes as its `config`.
        """
        lines = [f"Error statistics fitted by pyoi {VERSION}", *self.notes]
        clean = ("".join(c if c.isprintable() else "?" for c in line) for line in lines)
        text = "".join(f"# {line}\n" for line in clean) + tomli_w.dumps(self.config)
        with replacing(path) as temporary:
            temporary.write_text(text, encoding="utf-8")


def fit(
    observations: Observations | Sequence[Observations],
    background: xr.Dataset | xr.DataArray | None = None,
    *,
    estimator: str = "likelihood",
    time: Moment | None = None,
    method: str | Volumes | None = None,
    workers: int | None = None,
    config: Config = None,
) -> Fit:
    """Estimate the errors of the background and of the observations from their differences.

    The data are checked as `analyze` checks them. A fit that predicts left-out stations worse than
    the statistics it started from is drawn back towards those, with a note.

    Parameters
    ----------
    observations : DataFrame, dict of arrays, or a list of them
        Observations or feedback, of one time or many. Tables in a list are never paired.
    background : Dataset, optional
        As for `analyze`, but it may hold many times.
    estimator : {"likelihood", "least-squares"}
        Least squares fit only the correlation and the two errors of a scalar or of height.
    time : str or datetime, optional
        Use only this time. By default, all that have a background.
    method, workers, config
        As for `analyze`. The errors in `config` are where the fit starts, and a correlation there
        keeps its family. The other settings are carried over.

    Returns
    -------
    Fit
        The fitted settings as `config`, with tables of the parameters and of their skill.

    Raises
    ------
    InputError
        If no variable can be fitted.

    Examples
    --------
    >>> import pyoi
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> lat, lon = rng.uniform(45, 55, 60), rng.uniform(0, 15, 60)
    >>> simulated = 280 + np.sin(lat / 2) + np.cos(lon / 2) + rng.normal(0, 0.3, 60)
    >>> observations = {
    ...     "lat": lat, "lon": lon, "variable": "temperature",
    ...     "value": simulated, "background": 280.0,
    ... }
    >>> fitted = pyoi.fit(observations, estimator="least-squares")
    >>> result = pyoi.analyze(observations, config=fitted.config, grid=1.0)
    >>> list(fitted.curves)
    ['temperature']
    """
    parsing.choice(*ESTIMATORS)(estimator, "estimator")
    settings, log = settings_of(config, method, workers, None), RunLog()
    # The trials' own troubles would be false alarms: an analysis warns of any that remain.
    with warnings.catch_warnings(), log.stage("check"):
        warnings.filterwarnings("ignore", ".*(ill-conditioned|max_iterations)", AnalysisWarning)
        cases = cases_of(observations, background, time, settings.input.window_hours)
        before = _fit_to_use(samples_of(cases, settings, log), log)
    with warnings.catch_warnings(action="ignore", category=AnalysisWarning):
        search = _Search(cases, settings, estimator, log)
        fits, after = search.settled(before)
        fits, after = search.no_worse(fits, after, before)
        with log.stage("bin"):
            final = _with(settings, fits)
            bins, curves = report.bins_and_curves(after, final)
    for name in fits:
        log.note(report.in_words(after[name], estimator))
    skill = pd.concat([after[name].skill(before[name]) for name in before])
    return Fit(
        _as_config(final),
        report.parameters(fits),
        skill,
        bins,
        curves,
        log.notes,
        log.timings,
    )


def _fit_to_use(samples: dict[str, Sample], log: RunLog) -> dict[str, Sample]:
    obstacles = {name: text for name, sample in samples.items() if (text := sample.obstacle())}
    if len(obstacles) == len(samples):
        why = "; ".join(obstacles.values()) or "no datum has both a value and a background"
        raise InputError(f"cannot fit, because {why}; give more data, or check them")
    for name, text in obstacles.items():
        if len(samples[name].frame):
            log.note(f"not fitted, because {text}")
    return {name: sample for name, sample in samples.items() if name not in obstacles}


@dataclass(frozen=True, eq=False)
class _Search:
    cases: list[Case]
    settings: Settings
    estimator: str
    log: RunLog

    def settled(self, samples: dict[str, Sample]) -> tuple[dict[str, Fitted], dict[str, Sample]]:
        """The checks depend on the statistics, and so the two take turns."""
        fits: dict[str, Fitted] = {}
        pending = list(samples)
        for _ in range(_ROUNDS):
            with self.log.stage("fit"):
                fits |= {name: self._fitted(samples[name], fits.get(name)) for name in pending}
            old, samples = samples, self._checked(fits, samples)
            pending = [
                name
                for name, sample in samples.items()
                if sample.changes(old[name]) > _SETTLED and not sample.obstacle()
            ]
            if not pending:
                break
        return fits, samples

    def no_worse(
        self, fits: dict[str, Fitted], after: dict[str, Sample], before: dict[str, Sample]
    ) -> tuple[dict[str, Fitted], dict[str, Sample]]:
        """No model is quite true, so the likeliest need not be the best at interpolating."""
        whole, fits, after, shares = fits, dict(fits), dict(after), {}

        def ratios(samples: dict[str, Sample], name: str) -> pd.Series:
            return _ratios(samples[name].skill(before[name]))

        doubtful = [name for name in fits if ratios(after, name).max() > 1 - _MARGIN]
        for share in _RETREATS:
            if not doubtful:
                break
            drawn = {name: replace(whole[name], x=whole[name].x * share) for name in doubtful}
            trial = self._checked(fits | drawn, doubtful)
            for name in doubtful:
                old, new = ratios(after, name), ratios(trial, name)
                if old.max() > _WORSE or (
                    new.max() <= _WORSE and new.mean() < old.mean() - _MARGIN
                ):
                    fits[name], after[name], shares[name] = drawn[name], trial[name], share
            doubtful = [name for name in doubtful if ratios(after, name).max() > _WORSE]
        for name in doubtful:
            del fits[name]
            after[name], shares[name] = before[name], 0
        for name, share in shares.items():
            done = f"only {share:.0%} of its change is made" if share else "it is not used"
            self.log.note(
                f"{before[name].group.title}: left-out stations are predicted better nearer the "
                f"fit's start, so {done}"
            )
        return fits, after

    def _fitted(self, sample: Sample, last: Fitted | None) -> Fitted:
        choose = "correlation" not in self.settings.errors.get(sample.group.name, {})
        if self.estimator == "least-squares":
            return estimators.by_least_squares(sample, Space.of(sample, self.settings), choose)
        if last:
            return estimators.refined(sample, last, self.settings.workers)
        space = Space.of(sample, self.settings)
        return estimators.by_likelihood(sample, space, choose, self.settings.workers)

    def _checked(self, fits: dict[str, Fitted], names: Any) -> dict[str, Sample]:
        with self.log.stage("check"):
            samples = samples_of(self.cases, _with(self.settings, fits))
        return {name: samples[name] for name in names}


def _ratios(skill: pd.DataFrame) -> pd.Series:
    """Of the RMS misses. That of a variable with few data is mostly chance, and counts as less."""
    weight = skill["count"] / (skill["count"] + _FEW)
    return 1 + weight * (skill["fitted"] / skill["unfitted"] - 1)


def _with(settings: Settings, fits: dict[str, Fitted]) -> Settings:
    """The settings with the fitted statistics, just as they will be read from their file."""
    errors, rules = dict(settings.errors), []
    for name, fitted in fits.items():
        model, own = fitted.space.at(fitted.x)
        errors |= error_models.read_models({name: _rounded(error_models.model_table(model))}, "")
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
    if isinstance(value, dict):
        return {key: _rounded(entry) for key, entry in value.items()}
    return float(f"{value:.4g}") if isinstance(value, float) else value


def _as_config(settings: Settings) -> dict[str, Any]:
    """What differs from the defaults. Rules would turn on `fill_errors`, so that is always said."""
    usual, config = error_models.plain(Settings()) | {"format_version": None}, {}
    for key, value in error_models.plain(replace(settings, workers=None)).items():
        if value == usual.get(key):
            continue
        if isinstance(value, dict) and isinstance(usual.get(key), dict):
            value = {name: entry for name, entry in value.items() if entry != usual[key].get(name)}
        config[key] = value
    return config
