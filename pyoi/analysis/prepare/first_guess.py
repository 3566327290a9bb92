"""That from which the data depart: the background or their mean, transformed, and a trend."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pyoi.analysis.context import Context
from pyoi.analysis.observation_set import REJECTED, UNUSED, ObservationSet
from pyoi.analysis.prepare import covariates, fallback_background, mean_terms
from pyoi.analysis.prepare.covariates import BACKGROUND, ELEVATION
from pyoi.analysis.prepare.fallback_background import ZonalMeanBackground
from pyoi.analysis.prepare.transforms import Transform
from pyoi.analysis.prepare.trend import Term, Trend
from pyoi.analysis.variable_groups import Group
from pyoi.base import Floats, InputError
from pyoi.covariance.observation_errors import standard_deviations

_MOSTLY = 0.8  # of the data must have an elevation for the mean to follow it
_STRAY = 0.1  # rain with more negative values than this share is an anomaly, and not an amount
_FEWEST_WET = 10  # gauges under the radar's rain, by which to scale that


@dataclass(frozen=True, eq=False)
class FirstGuess:
    transform: Transform | None = None
    trend: Trend | None = None
    from_data: bool = False  # whether there is no background, so that a mean of the data serves
    climates: dict[str, ZonalMeanBackground] | None = None  # that mean, unless the trend is
    lowest: float | None = None  # the least value that the variable can take

    @property
    def covariates(self) -> tuple[str, ...]:
        return self.trend.names if self.trend else ()

    def at(
        self,
        variable: str,
        background: Floats,
        lat: Floats,
        level: Floats,
        columns: Sequence[Floats],
    ) -> Floats:
        """Transformed. The arguments broadcast, and `columns` are the covariates."""
        if self.climates:
            base = self.climates[variable].at(lat, level)
        elif self.from_data:
            base = np.zeros(())
        else:
            base = self.transform.forward(background) if self.transform else background
        return base + self.trend.at(columns) if self.trend else base

    def plain(self, guess: Floats) -> Floats:
        """In the variable's own unit."""
        return self.transform.inverse(guess) if self.transform else guess


def departed(
    data: ObservationSet, group: Group, context: Context
) -> tuple[ObservationSet, FirstGuess]:
    """With departures. The data have their `background`, if there is one."""
    from_data = not (group.fields or np.isfinite(data.background).any())
    amounts = group.is_rain and (data.value[data.active] < 0).sum() <= _STRAY * data.active.sum()
    transform = _transform_for(group, context, amounts)
    guess = FirstGuess(transform, from_data=from_data, lowest=0.0 if amounts else None)
    values, base = data.value, data.background
    if transform:
        data = _transformed_errors(_within_domain(data, transform, group), transform, context)
        values, base = transform.forward(values), transform.forward(base)
    if from_data and (group.levels or group.coupled or context.settings.statistics.mean == "zonal"):
        context.log.note(
            f"{group.title}: no background, so a robust mean by level and latitude serves"
        )
        base, climates = fallback_background.zonal_means(data, values, group)
        guess = replace(guess, climates=climates)
    elif from_data:
        base = np.zeros(len(data))
    data = data.mark(~np.isfinite(base), UNUSED, "no background value here")
    data, trend = _with_trend(data, values - base, group, guess, context)
    guess = replace(guess, trend=trend)
    return with_guess(data, base + (trend.at(data.covariates.T) if trend else 0), guess), guess


def with_guess(data: ObservationSet, found: Floats, guess: FirstGuess) -> ObservationSet:
    values = guess.transform.forward(data.value) if guess.transform else data.value
    departure = np.subtract(values, found, out=np.full(len(data), np.nan), where=data.judged)
    background = data.background
    if guess.from_data:
        background = np.where(data.judged, guess.plain(found), np.nan)
    return replace(data, guess=found, departure=departure, background=background)


def _transform_for(group: Group, context: Context, amounts: bool) -> Transform | None:
    """A size that the user gives for rain, with no word of a transform, is in millimetres."""
    given = context.settings.errors.get(group.name, {})
    default = "sqrt" if amounts and group.model is None and "std" not in given else "none"
    setting = given.get("transform", "none" if group.ensemble else default)
    if group.ensemble and setting != "none":
        raise InputError(
            f"errors.{group.name}.transform does not go with an ensemble, whose spread is in the "
            "variable's own unit; transform the members and the observations beforehand"
        )
    return None if setting == "none" else Transform(setting)


def _within_domain(data: ObservationSet, transform: Transform, group: Group) -> ObservationSet:
    negative = data.active & (data.value < 0)
    zeros = np.sum(data.active & (data.value == 0)) * (not transform.power)
    if zeros or negative.sum() > _STRAY * data.active.sum():
        count, kind = (zeros, "0") if zeros else (negative.sum(), "negative")
        cure = 'use "sqrt"' if zeros else 'use "none", or add a constant to the values'
        raise InputError(
            f"errors.{group.name}.transform: {count:,} values are {kind}, and have "
            f"no {transform}; {cure}"
        )
    return data.mark(negative, REJECTED, "outside the plausible range")


def _transformed_errors(
    data: ObservationSet, transform: Transform, context: Context
) -> ObservationSet:
    """Those that the table states, or that rules give in the variable's own unit."""
    rules = [rule for rule in context.settings.observation_errors if not rule.transformed]
    error = standard_deviations(rules, data.sites())
    return replace(data, error=transform.forward_error(np.maximum(data.value, 0), error))


def _with_trend(
    data: ObservationSet, excess: Floats, group: Group, guess: FirstGuess, context: Context
) -> tuple[ObservationSet, Trend | None]:
    """`excess` is each value less the background. The data gain their covariates."""
    names = context.settings.errors.get(group.name, {}).get("covariates")
    needed = guess.from_data and not guess.climates
    if not data.active.any():
        return data, Trend((), np.zeros(1), True) if needed else None
    if names is not None:
        data, terms = _named_terms(data, names, guess, context)
    elif needed:
        data, terms = _mean_terms(data, excess, group, context)
    else:
        data, terms = _radar_terms(data, group, guess, context)
    if not (terms or needed):
        return data, None
    rows = data.active
    return data, Trend.through(terms, data.covariates[rows].T, excess[rows], chosen=names is None)


def _named_terms(
    data: ObservationSet, names: Sequence[str], guess: FirstGuess, context: Context
) -> tuple[ObservationSet, list[Term]]:
    columns = covariates.required(names, data, context.table, context, "observations")
    for name, column in zip(names, columns.T, strict=True):
        data = data.mark(~np.isfinite(column), UNUSED, f"no {name}, which is a covariate")
    terms = []
    for name, column in zip(names, columns.T, strict=True):
        if data.active.sum() <= len(names) or not np.ptp(column[data.active]):
            raise InputError(
                f"the covariate {name} does not vary among enough data to estimate its effect; "
                "leave it out"
            )
        curve = guess.transform.forward if guess.transform and name == BACKGROUND else None
        terms.append(Term.over(name, column[data.active], curve=curve))
    return replace(data, covariates=columns), terms


def _mean_terms(
    data: ObservationSet, values: Floats, group: Group, context: Context
) -> tuple[ObservationSet, list[Term]]:
    terms: list[Term] = []
    columns: list[Floats] = []
    rows, left = data.active, values[data.active]
    elevation = covariates.at_data(ELEVATION, data, context.table, context)
    if elevation is not None and ELEVATION not in context.lacking:
        known = rows & np.isfinite(elevation)
        own = replace(data, elevation=elevation).take(known)
        if len(own) > _MOSTLY * rows.sum() and (
            term := mean_terms.elevation_term(group.name, own, values[known])
        ):
            elevation = covariates.filled(elevation, data, known, ELEVATION, context)
            terms, columns = [term], [elevation]
            left = left - Trend.through(terms, [elevation[rows]], left, True).at([elevation[rows]])
    if not (data.coordinates.plane or group.is_rain) and (
        term := mean_terms.latitude_term(data.north[rows], left)
    ):
        terms, columns = [*terms, term], [*columns, data.north]
    return replace(data, covariates=np.reshape(columns, (len(terms), len(data))).T), terms


def _radar_terms(
    data: ObservationSet, group: Group, guess: FirstGuess, context: Context
) -> tuple[ObservationSet, list[Term]]:
    """Radar and models get the pattern of rain better than its amount, which the gauges rescale."""
    background = data.background[data.active]
    wanted = group.is_rain and guess.transform and BACKGROUND not in context.lacking
    if not (wanted and guess.transform) or len(np.unique(background)) <= _FEWEST_WET:
        return data, []
    term = Term.over(BACKGROUND, background, curve=guess.transform.forward)
    return replace(data, covariates=data.background[:, None]), [term]
