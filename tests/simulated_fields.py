"""Smooth random fields with known statistics, as sums of plane waves, and kriging by LAPACK."""

import numpy as np


def waves(rng, scales, smoothness=np.inf, count=400):
    """A function of one coordinate for each scale, with unit variance and a Matérn correlation."""
    k = rng.normal(size=(count, len(scales))) / scales
    if np.isfinite(smoothness):
        k /= np.sqrt(rng.chisquare(2 * smoothness, (count, 1)))
    phase = rng.uniform(0, 2 * np.pi, count)

    def field(*coordinates):
        at = np.stack(np.broadcast_arrays(*coordinates), axis=-1)
        return np.cos(at @ k.T + phase).sum(axis=-1) * np.sqrt(2 / count)

    return field


def kriged(errors, data, targets, departures, noise, basis=None, at_targets=None):
    """The increment and its error. With a `basis`, by the bordered system of universal kriging."""
    matrix = errors.covariance(data) + np.eye(len(departures)) * noise**2
    right = errors.covariance(targets, data).T
    if basis is not None:
        matrix = np.block([[matrix, basis], [basis.T, np.zeros((basis.shape[1],) * 2)]])
        right = np.vstack([right, at_targets.T])
    weights = np.linalg.solve(matrix, right)
    variance = np.diagonal(errors.covariance(targets)) - np.sum(weights * right, axis=0)
    return np.asarray(departures) @ weights[: len(departures)], np.sqrt(variance)


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))
