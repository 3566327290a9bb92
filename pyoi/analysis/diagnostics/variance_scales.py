"""The factors by which the assumed error variances were wrong.

Let the true covariances be a B and b R, where the analysis assumed B and R. With d the departure,
r the datum less the analysis, and Eo, Ep and Ea the assumed errors, the expectations are exactly

    <d d> = a Ep² + b Eo²
    <d r> = a Ea² + b (Eo² - Ea²)

since r = R (B + R)⁻¹ d, and R (B + R)⁻¹ B is the analysis's error covariance. Desroziers et al.
(2005) take <d r> itself for the observation error, which is right only when a = b, and iterate.
Solving the pair needs no new analysis. For an isolated datum the two equations are the same.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from pyoi.base import Floats

# Before any data, an error is believed to within a factor of two, so its variance within four.
_PRIOR_SPREAD = np.log(4)
# The correlations are never quite right, so no amount of data makes an equation better than this.
_MODEL_ERROR = 0.02
# The cautious guess of the scatter counts as this many tiles beside those that measure it.
_GUESS_TILES = 2


@dataclass(frozen=True, eq=False)
class VarianceScales:
    """For standard deviations: the background's first, then that of each row's observations."""

    factor: Floats
    uncertainty: Floats  # relative


def scatter(sums: Any) -> Floats:
    """The covariance of a row's mean total and mean misfit, from how the tiles differ."""
    count, tiles = sums["count"], sums["tiles"]
    means = np.array([sums["total"], sums["misfit"]]) / count
    cross = np.outer(means, [sums["nt"], sums["nm"]])
    squares = np.array([[sums["tt"], sums["tm"]], [sums["tm"], sums["mm"]]])
    about_mean = squares - cross - cross.T + np.outer(means, means) * sums["nn"]
    # The guess: within a tile all the departures are one, but misfits are independent.
    sizes = np.maximum(means, [0, means[0] / 4]) ** 2
    guess = np.diag(2 * sizes * [sums["nn"], count])
    return (about_mean * tiles + guess * _GUESS_TILES) / (tiles - 1 + _GUESS_TILES) / count**2


def effective_count(sums: Any) -> float:
    """How many independent departures would give a mean total as steady as this row's."""
    count, variance = sums["count"], scatter(sums)[0, 0]
    found = 2 * (sums["total"] / count) ** 2 / variance if variance > 0 else 0
    return float(np.clip(found, count**2 / sums["nn"], count))


def factors(rows: pd.DataFrame) -> VarianceScales:
    """For sums that share one background error. A positive fit, by least squares in logs."""
    count = rows["count"].to_numpy()[:, None]
    means = rows[["total", "misfit"]].to_numpy() / count
    share = rows[["total_share", "misfit_share"]].to_numpy() / count
    weights = np.array([_whitening(sums) for sums in rows.to_dict("records")])

    def misses(logs: Floats) -> Floats:
        expected = share * np.exp(logs[0]) + (1 - share) * np.exp(logs[1:, None])
        whitened = np.einsum("rij,rj->ri", weights, expected - means)
        return np.append(whitened, logs / _PRIOR_SPREAD)

    fit = least_squares(misses, np.zeros(len(rows) + 1), bounds=(-30, 30))
    spread = np.sqrt(np.diag(np.linalg.pinv(fit.jac.T @ fit.jac)))
    return VarianceScales(np.exp(fit.x / 2), spread / 2)


def _whitening(sums: Any) -> Floats:
    count = sums["count"]
    means = np.array([sums["total"], sums["misfit"]]) / count
    # A few data that happen to fit well are no evidence that the errors are tiny.
    floor = (_MODEL_ERROR * means) ** 2 + 2 / count**2
    return np.linalg.inv(np.linalg.cholesky(scatter(sums) + np.diag(floor)))
