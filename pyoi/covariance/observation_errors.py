"""Errors of the observations, by platform, variable and level."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pyoi.base import Flags, Floats, InputError, number_between, positive
from pyoi.covariance.parameters import Size, Varying
from pyoi.covariance.vertical import Between, VerticalLike, vertical_of
from pyoi.data.sites import Sites
from pyoi.data.variables import canonical_name


@dataclass(frozen=True)
class ObservationErrors:
    """The errors of some of the observations.

    In a list, a row takes its size from the first rule that matches it and has a `std`, and its
    correlation from the first that matches it and has one. Errors of different variables, or under
    different rules, are independent.

    Parameters
    ----------
    std : number, dict by level, DataArray, or function of lat, lon and level, optional
        The standard deviation of rows whose `error` is blank.
    variable, platform : str or list of str, optional
        The rows that it is for; by default, all.
    override : bool
        Use `std` even where the table has an `error`.
    inflation : number, dict by level, DataArray, or function of lat, lon and level, optional
        Multiplies the errors that the table states. It goes with a `std`, for the other rows.
    vertical : Vertical, number, matrix or function of two arrays of levels, optional
        The correlation between levels; a layer counts at its middle. Without `horizontal_km` it
        holds within each station, as for soundings.
    horizontal_km : float, optional
        L of a Gaussian correlation between places, as for satellite retrievals (Bergman and Bonner
        1975). Without `vertical` it holds within each level.
    correlated_fraction : float
        The share of the variance that is correlated. The rest is independent.
    transformed : bool
        Whether `std` is of the transformed values, for a variable that has a `transform` in the
        settings. Otherwise it is in the variable's own unit.

    Examples
    --------
    >>> import pyoi
    >>> rule = pyoi.ObservationErrors(std=0.5, platform="ship")
    >>> sites = {"lat": [0], "lon": [0], "platform": ["ship"]}
    >>> errors = pyoi.ScalarErrors(pyoi.Gaussian(length_km=500), std=1)
    >>> oi = pyoi.Interpolator(sites, errors, observation_errors=rule)
    >>> oi.increment([1.0], sites).round(3)
    array([0.8])
    """

    std: "Size | None" = None
    _: KW_ONLY
    variable: str | Sequence[str] | None = None
    platform: str | Sequence[str] | None = None
    override: bool = False
    inflation: "Size | None" = None
    vertical: "VerticalLike | None" = None
    horizontal_km: float | None = None
    correlated_fraction: float = 1.0
    transformed: bool = False

    def __post_init__(self) -> None:
        self._std, self._inflation, self.selection, self.vertical_correlation  # noqa: B018 (bad ones are refused now)
        number_between(self.correlated_fraction, "correlated_fraction", 0, 1)
        if self.horizontal_km is not None:
            positive(self.horizontal_km, "horizontal_km")
        if self.std is None and not self.correlated:
            raise InputError("the rule sets nothing; give std, vertical or horizontal_km")
        if not isinstance(self.override, bool) or (self.override and self.std is None):
            raise InputError(f"override is {self.override!r}; give true, with a std, or false")
        if self.inflation is not None and (self.override or self.std is None):
            raise InputError("inflation is for stated errors; give it a std, and no override")

    @cached_property
    def _inflation(self) -> Varying | None:
        return None if self.inflation is None else Varying.of(self.inflation, "inflation")

    @cached_property
    def _std(self) -> Varying | None:
        return None if self.std is None else Varying.of(self.std, "std")

    @cached_property
    def vertical_correlation(self) -> Between | None:
        """`vertical` as a function of two pressures, or None."""
        return None if self.vertical is None else vertical_of(self.vertical, "vertical", self.std)

    @property
    def correlated(self) -> bool:
        """Whether the rule correlates the errors of different data."""
        return self.vertical is not None or self.horizontal_km is not None

    @cached_property
    def selection(self) -> dict[str, list[str]]:
        """The names that a row must have, by column, for the rule to apply."""
        names = {}
        for column, given in (("variable", self.variable), ("platform", self.platform)):
            listed = [given] if isinstance(given, str) else given
            if listed is None:
                continue
            if not isinstance(listed, Sequence) or not all(isinstance(n, str) for n in listed):
                raise InputError(f"{column} is {given!r}; give a name or a list of names")
            names[column] = [canonical_name(n) if column == "variable" else n for n in listed]
        return names

    def matches(self, sites: Sites) -> Flags:
        """Which of the sites the rule applies to."""
        matches = np.ones(sites.shape, bool)
        for column, names in self.selection.items():
            matches &= sites.are(column, names)
        return matches

    def errors_of(self, sites: Sites, stated: Floats) -> Floats:
        """The errors of flat sites that it matches, given those that their table states."""
        error = stated.copy()
        if self._inflation is not None:
            error *= self._inflation.at(sites, sites.level)
        rows = np.flatnonzero(np.isnan(error) | self.override)
        if self._std is not None and rows.size:
            part = sites.take(rows)
            error[rows] = self._std.at(part, part.level)
        return error


def rules_of(given: Any) -> tuple[ObservationErrors, ...]:
    rules = tuple(given) if isinstance(given, Iterable) else () if given is None else (given,)
    if not all(isinstance(rule, ObservationErrors) for rule in rules):
        raise InputError("observation_errors must be an ObservationErrors or a list of them")
    return rules


def standard_deviations(rules: Sequence[ObservationErrors], sites: Sites) -> Floats:
    """The error of each of the flat sites; NaN where neither they nor a rule give one."""
    error = np.broadcast_to(sites.get("error"), sites.shape).copy()
    open_rows = np.ones(sites.shape, bool)
    for rule in rules:
        if rule.std is not None:
            matches = open_rows & rule.matches(sites)
            open_rows &= ~matches
            if (rows := np.flatnonzero(matches)).size:
                error[rows] = rule.errors_of(sites.take(rows), error[rows])
    return error
