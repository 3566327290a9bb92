"""A network's covariances under one set of statistics, as dense blocks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyoi.base import Floats, InputError, Integers
from pyoi.covariance.background_errors import BackgroundErrors
from pyoi.covariance.encoding import fill_covariance, keep_valid
from pyoi.covariance.observation_encoding import stations_of
from pyoi.covariance.observation_errors import ObservationErrors, standard_deviations
from pyoi.data.sites import Sites
from pyoi.interpolation.distributed.workers import Workers
from pyoi.interpolation.system import System

LABELS = ("variable", "platform", "station")


@dataclass(frozen=True, eq=False)
class Statistics:
    errors: BackgroundErrors
    rules: Sequence[ObservationErrors]

    def sized(self, sites: Sites) -> Sites:
        """Flat sites, with the observation errors that the rules give."""
        sites = sites.take()
        if all(rule.std is None for rule in self.rules):
            return sites
        error = standard_deviations(self.rules, sites)
        return replace(sites, columns=sites.columns | {"error": error})


class Blocks:
    """Rows are numbered as the sites are, and must be among those that are not set aside."""

    def __init__(self, sites: Sites, statistics: Statistics) -> None:
        self.sites = statistics.sized(sites)
        self.system = System.of(self.sites, statistics.errors, "exact", Workers(), statistics.rules)
        self._place = self.system.by_site(np.arange(len(self.system.rows)), -1)

    @cached_property
    def rows(self) -> Integers:
        """Those that are not set aside."""
        return np.flatnonzero(self._place >= 0)

    def require(self, rows: Integers) -> None:
        if (missing := rows[self._place[rows] < 0]).size:
            raise InputError(
                f"{self.sites.what}: the true statistics have no value at row {missing[0]}; "
                "give statistics that cover every site"
            )

    def scale(self, rows: Integers) -> Floats:
        return self.system.scale[self._place[rows]]

    def stations(self, rows: Integers) -> Integers:
        """A number for each row's station, from 0 without gaps."""
        data = self.system.equations.data.take(self._place[rows])
        return np.unique(stations_of(self.sites.take(rows), data), return_inverse=True)[1]

    def among(self, rows: Integers) -> Floats:
        """The covariances of the departures: the background's and the observations' together."""
        equations, scale = self.system.equations, self.scale(rows)
        data = equations.data.take(self._place[rows])
        matrix = fill_covariance(equations.model, data, data, noise=True)
        matrix *= scale
        matrix *= scale[:, None]
        return matrix

    def with_targets(self, targets: Sites, rows: Integers) -> tuple[Floats, Floats]:
        """The background's covariances (target, row), and its variance at the flat targets.

        A target that is not valid has no covariances, and a variance of NaN.
        """
        encoding = self.system.encoding
        kept, valid, terms = keep_valid(encoding.errors, encoding.conform(targets))
        model, points = encoding.encode(valid, terms)
        data = self.system.equations.data.take(self._place[rows])
        covariances, variance = np.zeros((targets.size, len(rows))), np.full(targets.size, np.nan)
        covariances[kept] = fill_covariance(model, points, data) * self.scale(rows)
        variance[kept] = valid.flat(terms.std) ** 2
        return covariances, variance


def variance_of(weights: Floats, matrix: Floats, covariances: Floats, variance: Floats) -> Floats:
    """Of the error that any weights leave (Franke, Barker and Goerss 1987, section 3)."""
    return np.maximum(variance + np.sum((weights @ matrix - 2 * covariances) * weights, axis=1), 0)


def joined(first: Sites, second: Sites) -> Sites:
    """The rows of two flat tables. A column that one lacks is blank there."""
    columns: dict[str, np.ndarray] = {}
    labels = {}
    for name in first.columns | second.columns:
        if name not in LABELS:
            parts = [np.broadcast_to(part.get(name), part.size) for part in (first, second)]
            columns[name] = np.concatenate(parts)
            continue
        texts = np.concatenate([_texts(part, name) for part in (first, second)])
        found, columns[name] = np.unique(texts, return_inverse=True)
        labels[name] = tuple(found.tolist())
    return Sites(second.what, (first.size + second.size,), columns, labels)


def _texts(sites: Sites, name: str) -> np.ndarray:
    texts = np.array(sites.labels.get(name, ("",)), str)
    return texts[np.broadcast_to(sites.columns.get(name, 0), sites.size)]
