"""What a network of observations is worth, before anything is observed."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyoi._core.selection import curve_keys
from pyoi.analysis.argument_types import ErrorRules
from pyoi.base import Floats, InputError, Integers
from pyoi.covariance.background_errors import BackgroundErrors
from pyoi.covariance.encoding import places
from pyoi.covariance.observation_errors import rules_of
from pyoi.data.sites import Sites, Table, numbers, read_sites
from pyoi.interpolation.interpolator import Interpolator
from pyoi.interpolation.methods import Volumes, by_volumes
from pyoi.interpolation.solvers.dense import DenseSolver
from pyoi.studies.network.covariances import LABELS, Blocks, Statistics, joined, variance_of
from pyoi.studies.network.station_impact import Changes

_BLOCK = 2**22  # weights in one array
_NEIGHBOURS = 1024  # targets that are taken together, and share most of their data
_CANDIDATES = 1000  # rows in one batch
_NOWHERE = read_sites({"lat": [], "lon": []}, "sites")


@dataclass(frozen=True, eq=False)
class ExpectedError:
    """The errors that a network leaves, as `Network.expected_error` returns them.

    The arrays hold standard deviations, in the targets' shape. `pyoi.plot.network_map` draws them.

    Attributes
    ----------
    error, rms : array and float
        The analysis's error under the true statistics, and its RMS over the targets' area.
    estimated, estimated_rms : array and float
        The error that the analysis claims, from the statistics that it assumes.
    background, background_rms : array and float
        The true error without any observations.
    sites, targets
        The places of the data that were used and of the targets, for the map.

    Examples
    --------
    >>> import pyoi
    >>> sites = {"x": [-200, 200], "y": 0, "error": 0.5}
    >>> network = pyoi.studies.Network(sites, pyoi.ScalarErrors(pyoi.Gaussian(length_km=500)))
    >>> expected = network.expected_error({"x": [0, 500, 1500], "y": 0})
    >>> expected.error.round(2)
    array([0.37, 0.65, 1.  ])
    """

    rms: float
    estimated_rms: float
    background_rms: float
    error: Floats = field(repr=False)
    estimated: Floats = field(repr=False)
    background: Floats = field(repr=False)
    sites: Sites = field(default=_NOWHERE, repr=False)
    targets: Sites = field(default=_NOWHERE, repr=False)


class Network:
    """Sites with error statistics, and no observed values.

    The weights come from the assumed statistics, and the errors that they leave from the true ones
    (Franke, Barker and Goerss 1987).

    Parameters
    ----------
    sites, errors, method, observation_errors, workers
        As for `pyoi.Interpolator`: the network, on the sphere or a plane, and what its analysis
        assumes. Rows with one `station`, or without that at one place, are one station.
    true_errors : ScalarErrors or HeightWindErrors, optional
        The background's true errors; by default, those assumed.
    true_observation_errors : ObservationErrors or a list of them, optional
        These replace the assumed rules, so ``[]`` means independent errors. A `std` overrides the
        sites' `error`; other rows keep their assumed size.

    Examples
    --------
    >>> import pyoi
    >>> sites = {"x": [-200, 200], "y": 0, "error": 0.5}
    >>> assumed = pyoi.ScalarErrors(pyoi.Gaussian(length_km=500))
    >>> true = pyoi.ScalarErrors(pyoi.Gaussian(length_km=250))
    >>> pyoi.studies.Network(sites, assumed, true_errors=true).expected_error({"x": 0, "y": 0})
    ExpectedError(rms=0.55..., estimated_rms=0.37..., background_rms=1.0)
    """

    def __init__(
        self,
        sites: Table,
        errors: BackgroundErrors,
        method: str | Volumes = "auto",
        *,
        observation_errors: ErrorRules | None = None,
        true_errors: BackgroundErrors | None = None,
        true_observation_errors: ErrorRules | None = None,
        workers: int | None = None,
    ) -> None:
        rules = rules_of(observation_errors)
        described = read_sites(sites, "sites", LABELS, getattr(errors, "columns", ()))
        self._shape, self._assumed = described.shape, Statistics(errors, rules)
        self._sites = self._assumed.sized(described)
        self._oi = Interpolator(
            self._sites, errors, by_volumes(method), observation_errors=rules, workers=workers
        )
        self._rows = np.sort(self._oi.system.rows)
        self._true = _truth(self._assumed, true_errors, true_observation_errors)
        self._blocks = Blocks(self._sites, self._true)
        self._blocks.require(self._rows)

    def __repr__(self) -> str:
        return f"Network({len(self._rows):,} data)"

    def expected_error(self, targets: Table, area: ArrayLike | None = None) -> ExpectedError:
        """The analysis's error at each target, and its RMS.

        Parameters
        ----------
        targets : DataFrame or dict of arrays
            As for `pyoi.Interpolator`, of one variable, or of u and v.
        area : array, optional
            Each target's weight in the RMS, such as a mask. By default it is cos(lat) on a grid
            of latitude by longitude, and otherwise the same for all.

        Returns
        -------
        ExpectedError
            The true error, the error that the analysis claims, and the error without observations.
        """
        points, shares = self._targets(targets, area)
        flat, estimated = points.take(), self._oi.error(points)
        background = np.sqrt(self._blocks.with_targets(flat, self._rows[:0])[1])
        error = estimated.copy() if self._true is self._assumed else self._true_error(flat)
        fields = [np.reshape(part, points.shape) for part in (error, estimated, background)]
        shares = shares * ~np.isnan(np.ravel(error))
        if not shares.any():
            raise InputError("targets: none has both statistics and an area; check them")
        rms = [float(np.sqrt(np.nansum(shares * f.ravel() ** 2) / shares.sum())) for f in fields]
        parts: list[Any] = [*rms, *fields, self._sites.take(self._rows), points]
        return ExpectedError(*parts)

    def loss_from_removing(self, targets: Table, area: ArrayLike | None = None) -> Floats:
        """How much the RMS error of the exact analysis rises without each station in turn.

        Parameters
        ----------
        targets, area
            As for `expected_error`.

        Returns
        -------
        array in the sites' shape
            The rows of a station share its value, and a row that is set aside has NaN. Under wrong
            statistics a station may do harm, and its value is then negative.
        """
        points, shares = self._targets(targets, area)
        loss = np.full(self._sites.size, np.nan)
        if len(self._rows):
            before, after = self._changes(self._sites).from_removing(points.take(), shares)
            loss[self._rows] = np.sqrt(after) - np.sqrt(before)
        return loss.reshape(self._shape)

    def gain_from_adding(
        self, candidates: Table, targets: Table, area: ArrayLike | None = None
    ) -> Floats:
        """How much the RMS error of the exact analysis falls with each one new station.

        Parameters
        ----------
        candidates : DataFrame or dict of arrays
            With the columns of the sites. A grid of them gives a map of where to observe.
        targets, area
            As for `expected_error`.

        Returns
        -------
        array in the candidates' shape
            The rows of a station share its value, and a row that is set aside has NaN.
        """
        points, shares = self._targets(targets, area)
        described = read_sites(candidates, "candidates", LABELS)
        new, flat, count = self._like_the_sites(described), points.take(), len(self._rows)
        gain = np.full(new.size, np.nan)
        for batch in _batches(Blocks(new, self._assumed)):
            changes = self._changes(joined(self._sites, new.take(batch)))
            if len(added := changes.rows[count:] - self._sites.size):
                before, after = changes.from_adding(flat, shares)
                gain[batch[added]] = np.sqrt(before) - np.sqrt(after)
        return gain.reshape(described.shape)

    def _changes(self, sites: Sites) -> Changes:
        assumed = Blocks(sites, self._assumed)
        true = assumed if self._true is self._assumed else Blocks(sites, self._true)
        return Changes(assumed, true, assumed.rows, len(self._rows))

    def _like_the_sites(self, candidates: Sites) -> Sites:
        new = self._assumed.sized(self._blocks.system.encoding.conform(candidates))
        if "pressure" in new.columns and "pressure" not in self._sites.columns and self._sites.size:
            raise InputError("candidates have a pressure, and the sites have none; give it to both")
        return new

    def _targets(self, given: Any, area: ArrayLike | None) -> tuple[Sites, Floats]:
        targets = self._oi.system.encoding.conform(self._oi.read_targets(given))
        names = set(targets.labels.get("variable", ())) - {""}
        if len(names) > 1 and names != {"u", "v"}:
            raise InputError(
                f"targets: the variables are {', '.join(sorted(names))}, which have no RMS in "
                "common; give one at a time, or u and v"
            )
        return targets, _shares(targets, area)

    @cached_property
    def _whole(self) -> Floats:
        return self._blocks.among(self._rows)

    def _true_error(self, targets: Sites) -> Floats:
        """With volumes, neighbouring targets need the covariances of only a few of the data."""
        exact, step = (
            isinstance(self._oi.system.solver, DenseSolver),
            _BLOCK // (self._sites.size + 1) + 1,
        )
        step, order = (step if exact else min(step, _NEIGHBOURS)), _along_a_curve(targets)
        variance = np.empty(targets.size)
        for first in range(0, targets.size, step):
            own = order[first : first + step]
            part = targets.take(own)
            weights = self._oi.weights(part)
            rows = self._rows if exact else np.flatnonzero((np.abs(weights) > 0).any(axis=0))
            matrix = self._whole if exact else self._blocks.among(rows)
            found = variance_of(weights[:, rows], matrix, *self._blocks.with_targets(part, rows))
            variance[own] = np.where(np.isnan(weights).any(axis=1), np.nan, found)
        return np.sqrt(variance)


def _truth(assumed: Statistics, errors: BackgroundErrors | None, rules: Any) -> Statistics:
    if errors is None and rules is None:
        return assumed
    if errors is not None and not isinstance(errors, BackgroundErrors):
        raise InputError(
            f"true_errors is a {type(errors).__name__}; give ScalarErrors or HeightWindErrors"
        )
    overriding = [replace(rule, override=rule.std is not None) for rule in rules_of(rules)]
    return Statistics(errors or assumed.errors, assumed.rules if rules is None else overriding)


def _shares(targets: Sites, area: ArrayLike | None) -> Floats:
    """Flat weights for a mean over the targets."""
    if area is None:
        area = np.cos(np.radians(np.clip(targets.get("lat"), -90, 90))) if _on_grid(targets) else 1
    try:
        shares = np.broadcast_to(numbers(area, "area"), targets.shape).ravel()
    except ValueError as problem:
        raise InputError(f"area must be numbers of shape {targets.shape}: {problem}") from None
    if (bad := shares[(shares < 0) | np.isinf(shares)]).size:
        raise InputError(f"area holds {bad[0]:g}; give finite weights from 0")
    return np.nan_to_num(shares)


def _on_grid(targets: Sites) -> bool:
    """Whether latitude varies along one axis alone, and longitude along another."""
    if targets.plane:
        return False
    lat, lon = np.broadcast_arrays(targets.columns["lat"], targets.columns["lon"])
    north, east = ({i for i in range(a.ndim) if np.diff(a, axis=i).any()} for a in (lat, lon))
    return len(north) == len(east) == 1 and north != east


def _along_a_curve(targets: Sites) -> Integers:
    known = {
        name: np.nan_to_num(targets.columns[name], posinf=0, neginf=0) for name in targets.position
    }
    at = places(replace(targets, columns=known))
    return np.argsort(curve_keys(*(np.array(at.get(name, 0 * at["x"])) for name in "xyz")))


def _batches(candidates: Blocks) -> list[Integers]:
    """The rows that are not set aside, in batches of whole stations."""
    if not len(rows := candidates.rows):
        return []
    stations = candidates.stations(rows)
    batch = (np.cumsum(np.bincount(stations)) // _CANDIDATES)[stations]
    return [rows[batch == number] for number in np.unique(batch)]
