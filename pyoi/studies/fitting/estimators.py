"""One group's statistics, by maximum likelihood or by least squares on its bins."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pyoi.analysis.error_statistics.scaling import robust_size
from pyoi.analysis.prepare.move_to_levels import height_interpolation_error
from pyoi.base import Floats, InputError
from pyoi.covariance.observation_errors import standard_deviations
from pyoi.studies.fitting.binned_correlations import bin_departures, places_of, usual_range
from pyoi.studies.fitting.least_squares import PLAIN, Curve, fit_curves
from pyoi.studies.fitting.likelihood import Blocks, Estimate, Innovations, maximise
from pyoi.studies.fitting.parameters import Space
from pyoi.studies.fitting.samples import Sample

# Another family must gain this much in log likelihood over the first to replace it.
_EVIDENCE = 3.0
_MOST_LEVELS, _LEVEL_STEP = 200, 1 / 32  # beyond so many, ln p is rounded to the step
_MOST_BINNED, _MOST_A_CASE = 60_000, 2500  # data, and places
_FAINT = 0.1  # of the intercept: bins beyond where the curve falls to this are mostly noise
_LEAST_SHARE = 0.01  # of the variance, which is left to each of the two errors


@dataclass(frozen=True, eq=False)
class Fitted:
    space: Space
    x: Floats
    uncertainty: Floats


class Likelihood:
    def __init__(self, sample: Sample, workers: int | None) -> None:
        data = sample.data
        self.blocks = Blocks.of(places_of(data.sites()), sample.column("case"), data.pressure)
        data = data.take(self.blocks.rows)
        ours = data.are("height") & np.isnan(data.error) & sample.group.levels
        self.added = ours * np.nan_to_num(
            height_interpolation_error(data.pressure, sample.group.pressure)
        )
        if len(np.unique(data.pressure)) > _MOST_LEVELS and not data.are("thickness").any():
            steps = np.round(np.log(data.pressure) / _LEVEL_STEP)
            data = replace(data, pressure=np.exp(steps * _LEVEL_STEP))
        self.sites, self.departure, self.workers = data.sites(), data.departure, workers
        self.unfitted = sample.column("error")[self.blocks.rows]

    def innovations(self, space: Space, x: Floats) -> Innovations:
        model, rules = space.at(x)
        error = np.hypot(standard_deviations(rules, self.sites), self.added)
        columns = self.sites.columns | {"error": np.where(np.isnan(error), self.unfitted, error)}
        sites, rules = replace(self.sites, columns=columns), (*rules, *space.kept)
        return self.blocks.innovations(sites, self.departure, model, rules, self.workers)

    def maximised(self, space: Space, x: Floats, steps: int, only: Any = None) -> Estimate:
        free = np.flatnonzero([only is None or name in only for name in space.spreads])
        spread = np.array(list(space.spreads.values()))
        return maximise(lambda x: self.innovations(space, x), x, spread, free, steps)


def by_likelihood(sample: Sample, space: Space, choose: bool, workers: int | None) -> Fitted:
    """With `choose`, the neighbours of the SOAR in smoothness are tried while they gain."""
    likelihood = Likelihood(sample, workers)
    best = likelihood.maximised(space, np.zeros(len(space.spreads)), 12)
    first, bar = space, best.loss - _EVIDENCE
    sizes = [name for name in space.spreads if name.endswith(("length", "std", "error"))]
    rougher = [] if space.model.coupled else ["exponential"]
    for names in (["toar", "gaussian"], rougher) if choose else ():
        for name in names:
            other = _of_family(first, name)
            trial = likelihood.maximised(other, best.x, 4, sizes)
            if trial.loss > min(bar + _EVIDENCE, best.loss):
                break
            if trial.loss < bar:
                space, best = other, trial
        if space is not first:
            best = likelihood.maximised(space, best.x, 6)
            break
    return Fitted(space, best.x, best.uncertainty)


def refined(sample: Sample, fitted: Fitted, workers: int | None) -> Fitted:
    """Once the verdicts on the data have changed."""
    best = Likelihood(sample, workers).maximised(fitted.space, fitted.x, 4)
    return Fitted(fitted.space, best.x, best.uncertainty)


def _of_family(space: Space, name: str) -> Space:
    """With the length at which it is about as wide as the SOAR was."""
    ratio = {"exponential": 3.0, "soar": 1.0, "toar": 0.6, "gaussian": 1.2}[name]
    correlation = PLAIN[name](space.model.correlation.length.number * ratio)  # type: ignore[operator]
    return replace(space, model=replace(space.model, correlation=correlation))


def thinned(sample: Sample) -> np.ndarray:
    """The rows of enough places for steady bins, drawn at random."""
    data = sample.passed
    place = data.groupby(["case", "lat", "lon"]).ngroup().to_numpy()
    places = data.assign(place=place).groupby("case")["place"].transform("nunique").to_numpy()
    kept = np.random.default_rng(0).random(place.max() + 1)[place] < _MOST_A_CASE / places
    # Whole cases are left out, as thinning each of them further would lose the close pairs.
    return np.flatnonzero(kept & (sample.column("case") % -(-kept.sum() // _MOST_BINNED) == 0))


def bins_of(sample: Sample, range_km: float | None = None) -> pd.DataFrame:
    rows = thinned(sample)
    if not len(rows):
        rows = np.flatnonzero(sample.column("case") == sample.column("case")[0])[:_MOST_A_CASE]
    data = sample.data.take(rows)
    places = np.unique(places_of(data.sites()), axis=0)
    reach = usual_range(places) if range_km is None else range_km
    reach = min(reach, float(np.linalg.norm(np.ptp(places, axis=0))) / 2)
    width = reach / np.clip(np.sqrt(len(data)) // 2, 10, 40)
    return bin_departures(data.sites(), data.departure, sample.column("case")[rows], width, reach)


def curves_of(bins: pd.DataFrame, families: Any) -> list[Curve]:
    """Fitted over the distances at which a first fit finds some correlation."""
    first = fit_curves(bins, families)
    km = bins["distance_km"].to_numpy()
    near = (first[0].correlation(km) > _FAINT).sum()
    return fit_curves(bins[: max(near, 8)], families)


def by_least_squares(sample: Sample, space: Space, choose: bool) -> Fitted:
    """The correlation and both errors of a scalar or of height. All else stays as it starts."""
    coupled = space.model.coupled
    variable, key = ("height", "height_std") if coupled else (space.variables[0], "std")
    if variable not in space.variables:
        raise InputError("cannot fit, because least squares need heights; use the likelihood")
    families: Any = list(PLAIN)[coupled:] if choose else [space.model.correlation]
    best = curves_of(bins_of(sample).query("variable == @variable"), families)[0]
    reach = 8 * best.correlation.scale * best.correlation.length_km  # type: ignore[attr-defined]
    best = curves_of(bins_of(sample, reach).query("variable == @variable"), families)[0]
    space = replace(space, model=replace(space.model, correlation=best.correlation))
    data = sample.data.take(sample.data.are(variable))
    model, rules = space.at(np.zeros(len(space.spreads)))
    background = np.broadcast_to(model.site_terms(data.sites()).std, len(data))
    observation = standard_deviations(rules, data.sites())
    total = np.hypot(background, observation)
    size, share = robust_size(data.departure / total), best.intercept
    share = np.clip(share, _LEAST_SHARE, 1 - _LEAST_SHARE)
    logs = {key: np.log(size**2 * share / np.mean((background / total) ** 2)) / 2}
    for kind in space.kinds:
        if variable in kind.rule.selection["variable"]:
            ratio = size**2 * (1 - share) / np.mean((observation / total) ** 2)
            logs[f"{kind.name} error"] = np.log(ratio) / 2
    x = np.array([logs.get(name, 0.0) for name in space.spreads])
    return Fitted(space, x, np.full(len(x), np.nan))
