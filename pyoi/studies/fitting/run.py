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
from pyoi.studies.fitting import report
from pyoi.studies.fitting.cases import cases_of
from pyoi.studies.fitting.least_squares import Curve
from pyoi.studies.fitting.samples import Sample, samples_of
from pyoi.studies.fitting.search import Search, with_fits

ESTIMATORS = ("likelihood", "least-squares")


@dataclass(frozen=True, eq=False)
class Fit:
    """Fitted error statistics.

    Attributes
    ----------
    config : dict
        The settings, for the `config` of `analyze` and `cross_validate`.
    parameters : DataFrame
        By `group` and `parameter`: the `value`, its `start`, and the likelihood's relative
        `uncertainty`. A profile is given at 400 hPa, at a depth of 400 m, or at an
        altitude of 7,000 m.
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

    The data are checked as `analyze` checks them. A scalar's fit may choose a smoothness and two
    scales, and a time scale if the data's times are spread. It is kept only if it predicts left-out
    data, near others and across gaps, plainly better than the statistics that it started from.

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
        cases = cases_of(observations, background, time, settings)
        before = _fit_to_use(samples_of(cases, settings, log), log)
    with warnings.catch_warnings(action="ignore", category=AnalysisWarning):
        outcomes = Search(cases, settings, estimator, log).outcomes(before)
        fits = {name: own.fitted for name, own in outcomes.items() if own.fitted}
        after = {name: own.sample for name, own in outcomes.items()}
        with log.stage("bin"):
            final = with_fits(settings, fits)
            bins, curves = report.bins_and_curves(after, final)
    for name in fits:
        log.note(report.in_words(after[name], estimator))
    skill = pd.concat([own.skill for own in outcomes.values()])
    return Fit(
        _as_config(_calibrated(final)),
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


def _calibrated(settings: Settings) -> Settings:
    """Fitted errors are still pyoi's own, so `predict` goes on calibrating its intervals."""
    if settings.statistics.calibrate is not None:
        return settings
    return replace(settings, statistics=replace(settings.statistics, calibrate=True))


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
