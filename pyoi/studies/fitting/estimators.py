"""One group's statistics, by maximum likelihood or by least squares on its bins."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pyoi.analysis.error_statistics.built_in import robust_size
from pyoi.analysis.neighbours import scaled_places, typical_length
from pyoi.analysis.prepare.move_to_levels import height_interpolation_error
from pyoi.base import Floats, InputError
from pyoi.covariance.encoding import Encoding
from pyoi.covariance.heights import Heights
from pyoi.covariance.horizontal.autoregressive import SOAR, TOAR, ExponentialCosine
from pyoi.covariance.horizontal.custom import Sum
from pyoi.covariance.horizontal.gaussian import Gaussian
from pyoi.covariance.horizontal.special_functions import Matern
from pyoi.covariance.observation_errors import standard_deviations
from pyoi.data.levels import COORDINATES, PRESSURE
from pyoi.interpolation.equations import in_unit_errors
from pyoi.interpolation.likelihood import Blocks, Innovations, maximise
from pyoi.studies.fitting.binned_correlations import bin_departures, places_of, usual_range
from pyoi.studies.fitting.blocks import blocks_of
from pyoi.studies.fitting.least_squares import PLAIN, Curve, fit_curves
from pyoi.studies.fitting.parameters import Space, stretched, tilt
from pyoi.studies.fitting.samples import Sample

# Another family must gain this much in log likelihood over the first to replace it.
_EVIDENCE, _EVIDENCE_FOR_TWO = 3.0, 5.0
# From rough to smooth, with the lengths at which they are about equally wide.
_FAMILIES: dict[str, tuple[Any, float]] = {
    "exponential": (ExponentialCosine, 3.0),
    "whittle": (partial(Matern, smoothness=1.0), 1.5),
    "soar": (SOAR, 1.0),
    "toar": (TOAR, 0.6),
    "gaussian": (Gaussian, 1.2),
}
_ROUGH = ("exponential", "whittle")
_MOST_LEVELS, _LEVEL_STEP = 200, 1 / 32  # beyond so many, ln p is rounded to the step
_MOST_BINNED, _MOST_A_CASE = 60_000, 2500  # data, and places
_FAINT = 0.1  # of the intercept: bins beyond where the curve falls to this are mostly noise
_LEAST_SHARE = 0.01  # of the variance, which is left to each of the two errors


@dataclass(frozen=True, eq=False)
class Fitted:
    space: Space
    x: Floats
    uncertainty: Floats
    loss: float = np.nan  # minus the logarithm of the posterior


class Likelihood:
    """Of a sample's data, in some blocks."""

    def __init__(self, sample: Sample, blocks: Blocks, workers: int | None) -> None:
        data, vertical = sample.data.take(blocks.rows), sample.group.vertical
        ours = data.are("height") & np.isnan(data.error) & (vertical == PRESSURE)
        self.added = ours * np.nan_to_num(
            height_interpolation_error(data.pressure, sample.group.pressure)
        )
        if (
            vertical
            and len(np.unique(data.level)) > _MOST_LEVELS
            and not data.are("thickness").any()
        ):
            between = sample.largest.statistics.model.verticals_in(vertical)[0]
            heights = Heights.of(vertical, between, data.level)
            data = replace(data, level=heights.rounded(data.level, _LEVEL_STEP))
        self.blocks, self.workers = blocks, workers
        self.sites, self.departure = data.sites(), data.departure
        self.unfitted = sample.column("error")[blocks.rows]

    @classmethod
    def of(cls, sample: Sample, space: Space, workers: int | None) -> "Likelihood":
        data, model = sample.data, space.model
        sites = data.sites()
        places = places_of(sites)
        if space.timed:  # a time scale counts as much as a length
            places = scaled_places(
                sites.with_columns(**dict.fromkeys(COORDINATES)),
                model,
                typical_length(sites, model),
            )
        blocks = blocks_of(places, sample.column("case"), tilt(data.level, space.vertical))
        return cls(sample, blocks, workers)

    def innovations(self, space: Space, x: Floats) -> Innovations:
        model, rules = space.at(x)
        error = np.hypot(standard_deviations(rules, self.sites), self.added)
        sites = self.sites.with_columns(error=np.where(np.isnan(error), self.unfitted, error))
        terms, rules = model.site_terms(sites), (*rules, *space.kept)
        kernel, data, scale = in_unit_errors(Encoding(model, sites, terms), sites, terms, rules)
        return self.blocks.innovations(kernel, data, self.departure, scale, self.workers)

    def maximised(self, space: Space, x: Floats, steps: int, only: Any = None) -> Fitted:
        free = np.flatnonzero([only is None or name in only for name in space.spreads])
        spread = np.array(list(space.spreads.values()))
        best = maximise(lambda x: self.innovations(space, x), x, spread, free, steps)
        return Fitted(space, best.x, best.uncertainty, best.loss)


def by_likelihood(sample: Sample, space: Space, choose: bool, workers: int | None) -> list[Fitted]:
    """The likeliest first. With `choose`, other families are tried, and for a scalar two scales.

    Each must gain enough in likelihood to count.
    """
    likelihood = Likelihood.of(sample, space, workers)
    found = [likelihood.maximised(space, np.zeros(len(space.spreads)), 12)]
    if not choose:
        return found
    if (other := _other_family(likelihood, found[0])) is not None:
        found.insert(0, other)
    if not space.model.coupled:
        both = min(_two_scales(likelihood, found[0]), key=lambda fitted: fitted.loss)
        if both.loss < found[0].loss - _EVIDENCE_FOR_TWO:
            found.insert(0, both)
    return found


def _other_family(likelihood: Likelihood, first: Fitted) -> Fitted | None:
    """Its neighbours in smoothness are tried while they gain."""
    names = [name for name in _FAMILIES if not first.space.model.coupled or name not in _ROUGH]
    own = "exponential" if first.space.model.correlation.too_rough else "soar"
    sizes = [name for name in first.space.spreads if name.endswith(("length", "std", "error"))]
    at, best, bar = names.index(own), first, first.loss - _EVIDENCE
    for ladder in (names[at + 1 :], names[:at][::-1]):
        for name in ladder:
            trial = likelihood.maximised(_of_family(first.space, own, name), best.x, 4, sizes)
            if trial.loss > best.loss:
                break
            best = trial if trial.loss < bar else best
        if best is not first:
            return likelihood.maximised(best.space, best.x, 6)
    return None


def _two_scales(likelihood: Likelihood, single: Fitted) -> Iterator[Fitted]:
    """One scale may lie between the two, or follow the shorter and be too smooth or too rough."""
    own = single.space.at(single.x)[0].correlation
    width = own.scale * (own.length.number or 1.0) / SOAR(1).scale
    shorts = [stretched(own, 0.25), stretched(own, 0.8)]
    shorts += [SOAR(width / 4)] if own.too_rough else [Gaussian(0.7 * width)]
    start = dict(zip(single.space.spreads, single.x, strict=True)) | {"length": 0.0}
    for short, longer in zip(shorts, (2.5, 8, 2.5 if own.too_rough else 8), strict=True):
        correlation = Sum([short, SOAR(longer * width)], [0.4, 0.6])
        space = replace(single.space, model=replace(single.space.model, correlation=correlation))
        yield likelihood.maximised(space, np.array([start.get(n, 0.0) for n in space.spreads]), 8)


def refined(sample: Sample, fitted: Fitted, workers: int | None) -> Fitted:
    """Once the verdicts on the data have changed."""
    return Likelihood.of(sample, fitted.space, workers).maximised(fitted.space, fitted.x, 4)


def _of_family(space: Space, old: str, new: str) -> Space:
    """With the length at which it is about as wide as it was."""
    (family, width), before = _FAMILIES[new], _FAMILIES[old][1]
    correlation = family((space.model.correlation.length.number or 1.0) * width / before)
    return replace(space, model=replace(space.model, correlation=correlation))


def thinned(sample: Sample) -> np.ndarray:
    """The rows of enough places for steady bins, drawn at random."""
    data = sample.passed
    place = data.groupby(["case", "north", "east"]).ngroup().to_numpy()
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
    case = sample.column("case")[rows]
    if hours := sample.group.timed and sample.largest.statistics.model.time_scale_hours:
        epoch = (data.time - data.time.min()) / np.timedelta64(1, "h") // (hours / 2)
        case = np.unique(case + 1j * epoch, return_inverse=True)[1]
    return bin_departures(data.sites(), data.departure, case, width, reach)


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
