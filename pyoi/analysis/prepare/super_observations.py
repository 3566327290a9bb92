"""Super-observations: close pairs that agree become one datum (Lorenc 1981, section 3b)."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from pyoi.analysis.config.settings import Settings
from pyoi.analysis.observation_set import ObservationSet
from pyoi.base import Flags, Floats, Integers
from pyoi.covariance import temporal
from pyoi.covariance.background_errors import BackgroundErrors
from pyoi.covariance.horizontal.isotropic import Isotropic

_ROUNDS = 6  # a merged pair is merged again like any datum, so up to 64 become one
# By default the background's errors at a pair correlate by 0.995, which they do within this share
# of a Gaussian's scale. Their difference must also have a variance below that share of the noise's.
_ALIKE, _CLOSE, _BESIDE_NOISE = 0.995, 0.1, 0.1
_LORENC_KM = 150.0
_AVERAGED = ("departure", "elevation", "land_fraction", "covariates", "members")
_SKEW = np.array([1, 3**0.5, np.pi])  # a direction along which places seldom tie
_WIDEST_TURN = np.radians(3)  # between the easts of two winds, which differ near a pole


@dataclass(frozen=True, eq=False)
class Merged:
    """The data that enter the equations. `owner` gives the one that holds each original, or -1."""

    data: ObservationSet
    owner: Integers


def unmerged(data: ObservationSet) -> Merged:
    return Merged(data.take(data.active), np.where(data.active, np.cumsum(data.active) - 1, -1))


def merge(start: Merged, model: BackgroundErrors, correlated: Flags, settings: Settings) -> Merged:
    """Errors that are `correlated` do not average out, and so those data stay apart."""
    data, owner = start.data, np.arange(len(start.data))
    free = np.flatnonzero(~(correlated | data.suspect | data.trusted))
    if len(free) < 2:
        return start
    pool = _Pool.of(data.take(free), model, settings)
    host = np.arange(len(free))
    active: Integers = np.arange(len(free))
    for _ in range(_ROUNDS):
        first, second, active = pool.pairs(active, settings)
        if not len(first):
            break
        pool.absorb(first, second)
        host[second] = first
        host, active = host[host], np.setdiff1d(active, second, assume_unique=True)
    owner[free] = free[host]
    kept = owner == np.arange(len(data))
    grown = np.unique(host[host != np.arange(len(free))])
    data = data.put(free[grown], **pool.columns(grown))
    owner = (np.cumsum(kept) - 1)[owner]
    return Merged(data.take(kept), np.where(start.owner >= 0, owner[start.owner], -1))


def _close_lengths(data: ObservationSet, model: BackgroundErrors) -> float:
    """The distance, in the correlation's lengths, within which little is lost by merging."""
    noise = np.median((data.error / np.maximum(data.background_error, 1e-100)) ** 2)
    loss = min(1 - _ALIKE, _BESIDE_NOISE * noise / 2)
    correlation = getattr(model.correlation, "correlation", model.correlation)  # of an ellipse
    steps = np.geomspace(1e-6, 1, 241)
    if isinstance(correlation, Isotropic):
        lost = 1 - correlation.at_scaled(steps)
    else:
        lost = steps if model.correlation.too_rough else steps**2 / 2
    return float(steps[max(int(np.argmax(np.append(lost, 1) > 1.001 * loss)) - 1, 0)])


@dataclass(frozen=True, eq=False)
class _Pool:
    """The data that may merge. Its arrays are working copies, which change as pairs do."""

    data: ObservationSet
    point: Floats  # in units of the distance within which a pair is close
    at: Floats

    @classmethod
    def of(cls, data: ObservationSet, model: BackgroundErrors, settings: Settings) -> "_Pool":
        terms = model.site_terms(data.sites()).values
        distance, lengths = settings.prepare.merge_km, settings.prepare.merge_lengths
        if distance is None:
            lengths = _close_lengths(data, model) if lengths is None else lengths
            distance = min(lengths * float(np.min(terms["length"])), _LORENC_KM)
        at = data.places()
        kind = np.zeros(len(data), np.int64)
        for column in (
            data.variable,
            data.platform,
            data.derived,
            data.level,
            data.pressure_bottom,
        ):
            if (column != column[0]).any() and not np.isnan(column).all():
                codes = np.unique(column, return_inverse=True)[1]
                kind = kind * (codes.max() + 1) + codes
        apart = 4.0 * np.unique(kind, return_inverse=True)[1]
        factors = [terms[name] / _CLOSE for name in ("elevation", "land") if name in terms]
        factors += [terms["time"] / (_CLOSE * temporal.SIZE)] if "time" in terms else []
        data = replace(data, **{name: getattr(data, name).copy() for name in _AVERAGED})
        return cls(data, np.column_stack([at / max(distance, 1e-6), apart, *factors]), at)

    def pairs(self, active: Integers, settings: Settings) -> tuple[Integers, Integers, Integers]:
        """Mutual nearest neighbours that agree, and the data that have any close neighbour."""
        data = self.data
        # Ties must be broken by the data and not by their rows.
        active = active[np.lexsort([data.departure[active], self.at[active] @ _SKEW])]
        point = self.point[active]
        tree = KDTree(point, balanced_tree=False, compact_nodes=False)
        index = tree.query(point, 2, distance_upper_bound=1)[1]
        own = np.arange(len(active))
        other = np.append(np.where(index[:, 0] == own, index[:, 1], index[:, 0]), -1)
        mutual = np.flatnonzero((other[other[:-1]] == own) & (own < other[:-1]))
        i, j = active[mutual], active[other[mutual]]
        variance = data.error[i] ** 2 + data.error[j] ** 2
        allowed = variance + settings.check.allowance * data.background_error[i] ** 2
        agree = (
            data.departure[i] - data.departure[j]
        ) ** 2 <= settings.check.tolerance**2 * allowed
        turned = np.cos(np.radians(data.east[i] - data.east[j])) < np.cos(_WIDEST_TURN)
        turned &= not data.coordinates.plane
        agree &= ~(turned & data.are("u", "v", "u_10m", "v_10m")[i])
        agree &= (data.error[i] > 0) & (data.error[j] > 0)
        return i[agree], j[agree], active[other[:-1] < len(active)]

    def absorb(self, i: Integers, j: Integers) -> None:
        """The mean weighted by the inverse variances, at the place weighted likewise."""
        data = self.data
        total = np.hypot(data.error[i], data.error[j])
        share = (data.error[i] / total) ** 2
        for column in (*(getattr(data, name).T for name in _AVERAGED), self.at.T, self.point.T):
            column[..., i] += share * (column[..., j] - column[..., i])
        data.error[i] *= data.error[j] / total

    def columns(self, rows: Integers) -> dict[str, Floats]:
        x, y, z = self.at[rows].T
        place = {"north": y, "east": x}
        if not self.data.coordinates.plane:
            lat, lon = np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)
            place = {"north": np.degrees(lat), "east": np.degrees(lon)}
        return place | {name: getattr(self.data, name)[rows] for name in (*_AVERAGED, "error")}
