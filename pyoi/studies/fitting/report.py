"""What a fit shows for itself: its parameters, and the bins beside the curves."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from numbers import Real

import numpy as np
import pandas as pd

from pyoi.analysis.config.settings import Settings
from pyoi.analysis.error_statistics import scaling
from pyoi.base import Floats, InputError
from pyoi.covariance.horizontal.custom import Sum
from pyoi.covariance.observation_errors import standard_deviations
from pyoi.covariance.vertical import Vertical
from pyoi.studies.fitting.binned_correlations import average_correlations
from pyoi.studies.fitting.estimators import Fitted, bins_of, curves_of
from pyoi.studies.fitting.least_squares import PLAIN, Curve
from pyoi.studies.fitting.parameters import MIDDLE, Space
from pyoi.studies.fitting.samples import Sample

_RANGE = 8  # of the bins, in sizes of the correlation
_MOST_AVERAGED = 1000  # data of a variable, over whose pairs the model is averaged
_COLUMNS = ["group", "parameter", "value", "start", "uncertainty"]


def in_words(sample: Sample, estimator: str) -> str:
    times, left = sample.passed["case"].nunique(), len(sample.frame) - len(sample.passed)
    span = "many times" if sample.group.timed else f"{times} time{'s' * (times > 1)}"
    return (
        f"{sample.group.title}: fitted by {estimator.replace('-', ' ')} to {len(sample.passed):,} "
        f"data of {span}, without {left:,} that failed the checks"
    )


def parameters(fits: dict[str, Fitted]) -> pd.DataFrame:
    rows = []
    for group, fitted in fits.items():
        space = fitted.space
        ends, starts = (dict(_values(space, x)) for x in (fitted.x, 0 * fitted.x))
        raised = dict(_values(space, fitted.x + np.nan_to_num(fitted.uncertainty)))
        for name, spread in zip(space.spreads, fitted.uncertainty, strict=True):
            if name in ends:
                relative = np.log(raised[name] / ends[name]) if spread > 0 else np.nan
                label = f"{type(space.model.correlation).__name__} length_km"
                label = label if name == "length" else name
                rows.append((group, label, ends[name], starts[name], relative))
    return pd.DataFrame(rows, columns=_COLUMNS)


def _values(space: Space, x: Floats) -> Iterator[tuple[str, float]]:
    """A number for each parameter but the slopes."""
    model, rules = space.at(x * [not name.endswith("slope") for name in space.spreads])
    found = {name: getattr(model, name, None) for name in space.spreads}
    found["length"] = (correlation := model.correlation).length.number
    if "second share" in found and isinstance(correlation, Sum) and correlation.weights:
        found["length"], found["second length"] = (part.length.number for part in correlation.parts)
        found["second share"] = correlation.weights[1]
    for kind, rule in zip(space.kinds, rules, strict=True):
        found[f"{kind.name} error"] = rule.std
        found[f"{kind.name} error's vertical"] = rule.vertical
        found[f"{kind.name} error's share"] = rule.correlated_fraction
    for name, value in found.items():
        value = value.scale if isinstance(value, Vertical) else value
        if isinstance(value, dict):
            levels, linear = sorted(value), space.vertical.linear
            value = np.interp(
                linear(MIDDLE[space.vertical]), linear(levels), [value[p] for p in levels]
            )
        if isinstance(value, Real) and value:
            yield name, float(value)


def bins_and_curves(
    samples: dict[str, Sample], settings: Settings
) -> tuple[pd.DataFrame, dict[str, list[Curve]]]:
    parts, curves = [], {}
    for sample in samples.values():
        chosen = scaling.resolve_statistics(
            sample.data, sample.group, settings, sample.largest.guess
        )
        correlation = chosen.model.correlation
        length = np.median(correlation.length.at(sample.data.sites(), sample.data.level))
        bins = bins_of(sample, float(_RANGE * correlation.scale * length))
        for variable, own in bins.groupby("variable", sort=False):
            parts.append(own.assign(model=_expected(sample, str(variable), chosen, own)))
            if not (sample.group.coupled and variable in ("u", "v")):
                with suppress(InputError):  # too few bins for a curve are still worth showing
                    curves[str(variable)] = curves_of(own, PLAIN)
    return pd.concat(parts or [bins.assign(model=np.nan)], ignore_index=True), curves


def _expected(
    sample: Sample, variable: str, chosen: scaling.Statistics, bins: pd.DataFrame
) -> Floats:
    """The model's mean over the network's pairs, times the background's share of the variance."""
    data = sample.data.take(sample.data.are(variable))
    background = chosen.model.site_terms(data.sites()).std ** 2
    error = standard_deviations(chosen.rules, data.sites())
    error = np.where(np.isnan(error), sample.column("error")[sample.data.are(variable)], error)
    share = np.mean(background / (background + error**2))
    rows = np.unique(data.north + 1j * data.east, return_index=True)[1]
    data = data.take(np.random.default_rng(0).permutation(rows)[:_MOST_AVERAGED])
    middle = np.argsort(data.level)[[len(data) // 2] * len(data)]
    own = {name: getattr(data, name)[middle] for name in ("level", "pressure_bottom", "time")}
    data = replace(data, **own)
    km = bins["distance_km"].to_numpy()
    reach = km[-1] * (1 + 0.5 / len(km))
    means = average_correlations(
        chosen.model, data.sites(), width_km=reach / len(km), range_km=reach
    )
    if means.empty:
        return np.full(len(km), np.nan)
    return share * np.interp(km, means["distance_km"], means["correlation"])
