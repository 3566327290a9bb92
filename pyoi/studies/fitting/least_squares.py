"""Least squares of correlation families to binned correlations (Franke, Barker and Goerss 1987)."""

import dataclasses
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import least_squares, minimize

from pyoi.base import Floats, InputError, number_between, positive
from pyoi.covariance.horizontal.autoregressive import SOAR, TOAR, ExponentialCosine
from pyoi.covariance.horizontal.gaussian import Gaussian
from pyoi.covariance.horizontal.isotropic import Isotropic
from pyoi.data.sites import numbers

#: The families that have a length and nothing else, from the roughest.
PLAIN: dict[str, Any] = {
    "exponential": ExponentialCosine,
    "soar": SOAR,
    "toar": TOAR,
    "gaussian": Gaussian,
}

_LINEAR = {"constant": (0.0, 1 - 1e-6), "amplitude": (-1.0, 1.0), "weights": (1e-12, np.inf)}
_LIMITS = {"smoothness": (0.1, 20.0)}
_WIDEST = 1e3  # a parameter stays within this factor of its start
_DIMENSIONS = {"sphere": 3, "plane": 2, None: 0}


@dataclass(frozen=True)
class Curve:
    """A family as fitted to bins. Called with distances in km, it gives the fitted values.

    Attributes
    ----------
    correlation
        The background's correlation, which is 1 at zero distance.
    intercept
        The curve at zero distance: the background's share of the departures' variance.
    misfit
        The weighted RMS difference from the bins.
    background_error, observation_error
        The bins' `std`, split by the intercept. Without a `std` it is taken as 1.

    Examples
    --------
    >>> import pyoi
    >>> import numpy as np
    >>> from pyoi.studies.fitting import fit_curves
    >>> km = np.arange(50.0, 1000, 50)
    >>> best = fit_curves({"distance_km": km, "correlation": 0.8 * pyoi.SOAR(200)(km)})[0]
    >>> best([0, 200]).round(2)
    array([0.8 , 0.59])
    """

    correlation: Isotropic
    intercept: float
    misfit: float
    background_error: float
    observation_error: float

    def __call__(self, km: ArrayLike) -> Floats:
        return self.intercept * self.correlation(km)


@dataclass(frozen=True, eq=False)
class _Points:
    km: Floats
    correlation: Floats
    weight: Floats  # their squares sum to 1
    intercept: float | None

    def compared(self, family: Isotropic) -> tuple[float, Floats]:
        """The intercept, which enters linearly, and the weighted differences."""
        curve, wanted = family(self.km) * self.weight, self.correlation * self.weight
        best = np.clip(curve @ wanted / (curve @ curve + 1e-300), 0, 1)
        intercept = float(best if self.intercept is None else self.intercept)
        return intercept, intercept * curve - wanted

    def misfit(self, family: Isotropic) -> float:
        return float(np.linalg.norm(self.compared(family)[1]))


def fit_curves(
    bins: "pd.DataFrame | Mapping[str, Any]",
    families: str | Isotropic | Iterable[str | Isotropic] = tuple(PLAIN),
    *,
    intercept: float | None = None,
    range_km: float | tuple[float, float] | None = None,
    fixed: Collection[str] = (),
    valid_on: str | None = "sphere",
) -> list[Curve]:
    """Fit families to binned correlations, and rank them with the closest first.

    Parameters
    ----------
    bins : DataFrame or dict of arrays
        `distance_km` and `correlation` of one variable, as from `bin_correlations`. With a `count`,
        a bin weighs count / distance, which is even for evenly spread stations.
    families : names or correlations
        "exponential", "soar", "toar" and "gaussian" have only a length. A correlation is a first
        guess, and all that it sets is fitted: ``SOAR(300, constant=0.1)`` has two parameters.
    intercept : float, optional
        Hold the curve's value at zero distance, where the ratio of the errors is known.
    range_km : float or pair of floats, optional
        Fit only up to this distance, or between these two.
    fixed : names
        Parameters that keep their first guess, such as ``["length_km"]`` for a Bessel series.
    valid_on : {"sphere", "plane", None}
        Where the result must be a valid correlation. None lifts the constraint.

    Returns
    -------
    list of Curve
        One for each family, in order of their misfit.

    Examples
    --------
    >>> import pyoi
    >>> import numpy as np
    >>> from pyoi.studies.fitting import fit_curves
    >>> km = np.arange(50.0, 1000, 50)
    >>> best = fit_curves({"distance_km": km, "correlation": 0.8 * pyoi.SOAR(200)(km)})[0]
    >>> type(best.correlation).__name__, round(best.correlation.length_km), round(best.intercept, 3)
    ('SOAR', 200, 0.8)
    """
    if valid_on not in _DIMENSIONS:
        raise InputError(f"valid_on is {valid_on!r}; give 'sphere', 'plane' or None")
    if intercept is not None:
        number_between(intercept, "intercept", 1e-6, 1)
    frame = _within(pd.DataFrame(bins), range_km)
    points = _points(frame, intercept)
    std = float(frame["std"].iloc[0]) if "std" in frame else 1.0
    listed = [families] if isinstance(families, str | Isotropic) else list(families)
    guesses = [_first_guess(family, points) for family in listed]
    fixed = [fixed] if isinstance(fixed, str) else fixed
    if unknown := set(fixed) - {f.name for guess in guesses for f in dataclasses.fields(guess)}:
        raise InputError(f"fixed holds {min(unknown)!r}; give parameters that the families have")
    curves = []
    for guess in guesses:
        best = _fitted(guess, points, fixed, _DIMENSIONS[valid_on])
        share = points.compared(best)[0]
        errors = std * share**0.5, std * (1 - share) ** 0.5
        curves.append(Curve(best, share, points.misfit(best), *errors))
    return sorted(curves, key=lambda curve: curve.misfit)


def _within(bins: pd.DataFrame, range_km: Any) -> pd.DataFrame:
    for name in ("distance_km", "correlation"):
        if name not in bins:
            raise InputError(f"bins: there is no {name}; give the result of bin_correlations")
    if "variable" in bins and len(names := bins["variable"].unique()) > 1:
        raise InputError(f"bins: the variables are {', '.join(names)}; give the rows of one")
    if range_km is None:
        return bins
    low, high = range_km if np.shape(range_km) == (2,) else (0, range_km)
    high = positive(high, "range_km")
    return bins[bins["distance_km"].between(number_between(low, "range_km", 0, high), high)]


def _points(bins: pd.DataFrame, intercept: float | None) -> _Points:
    km, correlation = (numbers(bins[name], name) for name in ("distance_km", "correlation"))
    weight = np.ones(len(km))
    if "count" in bins:
        weight = numbers(bins["count"], "count") / np.where(km > 0, km, np.inf)
    kept = np.isfinite(km + correlation + weight) & (weight > 0) & (km >= 0)
    if len(np.unique(km[kept])) < 3:
        raise InputError(
            "cannot fit, because fewer than 3 bins hold pairs; give more stations or a wider range"
        )
    if np.ptp(correlation[kept]) < 1e-9 or correlation[kept].max() <= 0:
        raise InputError(
            "cannot fit, because the correlations are constant or never positive; check the "
            "values, or use narrower bins"
        )
    return _Points(
        km[kept], correlation[kept], np.sqrt(weight[kept] / weight[kept].sum()), intercept
    )


def _first_guess(family: Any, points: _Points) -> Isotropic:
    if isinstance(family, Isotropic) and dataclasses.is_dataclass(family):
        family(0.0)  # a length that varies is refused
        return family
    if not isinstance(family, str) or family not in PLAIN:
        raise InputError(
            f"the family is {family!r}; give an isotropic correlation or one of {', '.join(PLAIN)}"
        )
    lengths = points.km.max() * np.geomspace(1e-2, 3, 25)
    return min((PLAIN[family](float(length)) for length in lengths), key=points.misfit)


def _parameters(
    guess: Isotropic, fixed: Collection[str]
) -> tuple[Callable[[Floats], Isotropic], Floats]:
    """The family as a function of a vector, and rows of that vector's start and bounds."""
    slots, columns = {}, []  # type: ignore[var-annotated]
    for name in (field.name for field in dataclasses.fields(guess) if field.name not in fixed):
        value = getattr(guess, name)
        first = len(columns)
        if name in _LINEAR and np.any(value):
            low, high = _LINEAR[name]
            columns += [(np.clip(one, low, high), low, high) for one in np.atleast_1d(value)]
            slots[name] = slice(first, len(columns)) if np.ndim(value) else first
        elif name not in _LINEAR and isinstance(value, int | float):
            limits = _LIMITS.get(name, (value / _WIDEST, value * _WIDEST))
            columns.append(np.log([value, *limits]) + np.array([0, 1e-12, -1e-12]))
            slots[name] = first

    def family(x: Floats) -> Isotropic:
        values = {n: x[at] if n in _LINEAR else np.exp(x[at]) for n, at in slots.items()}
        return replace(guess, **{name: value.tolist() for name, value in values.items()})

    start, low, high = np.reshape(columns, (-1, 3)).T
    return family, np.array([np.clip(start, low, high), low, high])


def _fitted(
    guess: Isotropic, points: _Points, fixed: Collection[str], dimensions: int
) -> Isotropic:
    family, (start, low, high) = _parameters(guess, fixed)

    def fault(x: Floats) -> str:
        return family(x).why_invalid_in(dimensions) if dimensions else ""

    free = start
    if len(start):
        free = least_squares(lambda x: points.compared(family(x))[1], start, bounds=(low, high)).x
    if not fault(free):
        return family(free)
    if reason := fault(start):
        raise InputError(
            f"cannot fit, because {guess!r} is not valid there: {reason}; start from a valid one, "
            "or change valid_on"
        )
    # Validity is only true or false, so the search along its edge must do without derivatives.
    found = minimize(
        lambda x: 1e9 if fault(x) else points.misfit(family(x)),
        start,
        method="Nelder-Mead",
        bounds=list(zip(low, high, strict=True)),
        options={"xatol": 1e-3, "fatol": 1e-7, "maxfev": 150 * len(start)},
    )
    return family(found.x)
