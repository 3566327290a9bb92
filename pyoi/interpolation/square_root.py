"""The update of an ensemble's anomalies by a square-root filter, through the ordinary gain.

With K = B Hᵀ M⁻¹, the filter's gain is K h(R M⁻¹), where h(t) = 1 / (1 + √t). For one datum that is
the factor of Whitaker and Hamill (2002). Lanczos's method applies the function with a few products,
and h lies between 1/2 and 1, so an approximate inverse of M serves.
"""

import numpy as np

from pyoi.base import Floats
from pyoi.interpolation.sums.product import Operator, noise_operator
from pyoi.interpolation.system import System

_STEPS = 14
_MOST_NUMBERS = 2**25  # in the Lanczos vectors that are held at once


def reduced(system: System, anomalies: Floats) -> Floats:
    """The departures whose increments are to be taken off the members, from theirs at the sites."""
    solver, out = system.solver, np.zeros(anomalies.shape)
    if solver.dropped.all():
        return out
    noise = noise_operator(system.equations, 1e-3, solver.workers)
    scaled = np.where(solver.dropped, 0, system.scaled(anomalies))
    step = max(_MOST_NUMBERS // (2 * _STEPS * scaled.shape[1]), 1)
    for first in range(0, len(scaled), step):
        found = _lanczos(
            scaled[first : first + step],
            solver.precision_times,
            lambda x: noise(x) * ~solver.dropped,
        )
        out[first : first + step, system.rows] = found * system.scale
    return out


def _lanczos(x: Floats, inverse: Operator, noise: Operator) -> Floats:
    """R M⁻¹ is symmetric in the inner product that M⁻¹ gives."""
    vectors, images = np.zeros((2, _STEPS, *x.shape))
    small, norms = np.zeros((len(x), _STEPS, _STEPS)), []
    for k in range(_STEPS):
        image = inverse(x)
        norms.append(norm := np.sqrt(np.maximum(np.einsum("sn,sn->s", x, image), 0)))
        going = norm > (1e-7 if k else 0)
        vectors[k], images[k] = (
            np.where(going[:, None], v, 0) / np.where(going, norm, 1)[:, None] for v in (x, image)
        )
        x = noise(images[k])
        small[:, : k + 1, k] = np.einsum("ksn,sn->sk", images[: k + 1], x)
        x -= np.einsum("sk,ksn->sn", small[:, : k + 1, k], vectors[: k + 1])
    t, axes = np.linalg.eigh(small, "U")
    weights = np.einsum("sij,sj,sj->si", axes, 1 / (1 + np.sqrt(np.clip(t, 0, 1))), axes[:, 0])
    return np.asarray(np.einsum("sk,ksn->sn", weights * norms[0][:, None], vectors))
