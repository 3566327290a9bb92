"""How the mean square error changes as each station in turn is taken away or added.

Either changes the weights w of a target by ±V Vᵀh, where h holds its assumed covariances, and the
columns V are scaled so that VᵀM V = I for the assumed M. To take a station away they span its
columns of M⁻¹. To add one they span its departures less their analysis from the network. Turned so
that they are uncorrelated under the true statistics too, the columns act one by one.
"""

from collections.abc import Iterator

import numpy as np

from pyoi._core.problem import LEAST_PIVOT, REMEDIES
from pyoi.base import Floats, InputError, Integers
from pyoi.data.sites import Sites
from pyoi.linalg.large_cholesky import factor_in_place
from pyoi.studies.network.covariances import Blocks, variance_of

#: Each of the several dense matrices then takes 0.5 GB.
MOST_DATA = 8000
_BLOCK = 2**21  # numbers in one array


class Changes:
    """The first `count` of the rows are the network. Any others are candidates."""

    def __init__(self, assumed: Blocks, true: Blocks, rows: Integers, count: int) -> None:
        if count > MOST_DATA:
            raise InputError(
                f"the network has {count:,} data, and gains are solved exactly for at most "
                f"{MOST_DATA:,}; select the stations within a few lengths of the targets"
            )
        true.require(rows)
        self.assumed, self.true, self.rows, self.count = assumed, true, rows, count
        self.matrix = assumed.among(rows)
        self.true_matrix = self.matrix if true is assumed else true.among(rows)
        self.inverse = self._inverse()

    def _inverse(self) -> Floats:
        from scipy.linalg import cho_solve

        n, scale = self.count, self.assumed.scale(self.rows[: self.count])
        if not n:
            return np.empty((0, 0))
        for added in REMEDIES:
            lower = self.matrix[:n, :n] / np.outer(scale, scale)
            lower.ravel()[:: n + 1] += added
            if factor_in_place(lower, LEAST_PIVOT):
                self.assumed.system.report_conditioning(added)
                self.matrix[np.diag_indices(n)] += added * scale**2
                return cho_solve((lower, True), np.diag(1 / scale)) / scale[:, None]
        raise InputError("the network's covariances are not positive definite; check the errors")

    def from_removing(self, targets: Sites, shares: Floats) -> tuple[float, Floats]:
        """The mean square error, and for each row of the network the same without its station."""
        return self._mean_squares(self.inverse.copy(), self.rows, -1, targets, shares)

    def from_adding(self, targets: Sites, shares: Floats) -> tuple[float, Floats]:
        """The mean square error, and for each row of the candidates the same with its station."""
        n = self.count
        directions = np.vstack([-self.inverse @ self.matrix[:n, n:], np.eye(len(self.rows) - n)])
        return self._mean_squares(directions, self.rows[n:], 1, targets, shares)

    def _mean_squares(
        self, directions: Floats, rows: Integers, sign: int, targets: Sites, shares: Floats
    ) -> tuple[float, Floats]:
        stations, n = self.assumed.stations(rows), self.count
        spread = self._uncorrelate(directions, stations, self.assumed.scale(rows) ** sign)
        mean, change, total = 0.0, np.zeros(len(rows)), 0.0
        for share, h, true_h, variance in self._pieces(targets, shares):
            weights, amounts = h[:, :n] @ self.inverse, sign * h @ directions
            slopes = (weights @ self.true_matrix[:n] - true_h) @ directions
            left = variance_of(weights, self.true_matrix[:n, :n], true_h[:, :n], variance)
            mean += float(share @ left)
            change += share @ (amounts * (2 * slopes + spread * amounts))
            total += share.sum()
        if not total:
            raise InputError("targets: none has both statistics and an area; check them")
        changed = mean + np.bincount(stations, change)[stations]
        return mean / total, np.maximum(changed / total, 0)

    def _uncorrelate(self, directions: Floats, stations: Integers, scale: Floats) -> Floats:
        """In place, within each station. Returns the columns' true variances."""
        directions /= scale
        assumed = self.matrix @ directions
        true = assumed if self.true is self.assumed else self.true_matrix @ directions
        spread = np.empty(len(stations))
        for own in np.split(np.argsort(stations), np.cumsum(np.bincount(stations))[:-1]):
            columns = directions[:, own]
            sizes, turn = np.linalg.eigh(columns.T @ assumed[:, own])
            turn *= (sizes > LEAST_PIVOT) / np.sqrt(np.maximum(sizes, LEAST_PIVOT))  # or no news
            spread[own], further = np.linalg.eigh(turn.T @ (columns.T @ true[:, own]) @ turn)
            directions[:, own] = columns @ (turn @ further)
        return spread

    def _pieces(self, targets: Sites, shares: Floats) -> Iterator[tuple[Floats, ...]]:
        step = _BLOCK // len(self.rows) + 1
        for first in range(0, targets.size, step):
            span = slice(first, first + step)
            part = targets.take(span)
            true_h, variance = h, assumed = self.assumed.with_targets(part, self.rows)
            if self.true is not self.assumed:
                true_h, variance = self.true.with_targets(part, self.rows)
            known = ~np.isnan(variance + assumed)
            yield shares[span] * known, h, true_h, np.where(known, variance, 0)
