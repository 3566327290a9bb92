"""Preconditioned conjugate gradients, for several sets of departures at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyoi.base import Floats
from pyoi.interpolation.methods import Iterative, Sparse, accuracy_of

#: From x to B x and (B + R) x.
Multiply = Callable[[Floats], tuple[Floats, Floats]]
# The first step removes the departures' noise, so its fall in the residual flatters the increments.
_FIRST_STEP = 10


class Convergence(NamedTuple):
    """How conjugate gradients ended. The residual is relative to the scaled departures."""

    iterations: int
    residual: float
    converged: bool

    def __str__(self) -> str:
        verb = "reached" if self.converged else "did not converge, and stopped at"
        return (
            f"conjugate gradients {verb} a residual of {self.residual:.1e} in {self.iterations} "
            "iterations; the checks and the errors are those of the volumes"
        )

    def with_misfit(self, misfit: float, goal: Sparse | Iterative) -> "Convergence":
        """With the error of the sums."""
        return self


class Accuracy(Convergence):
    """The same, where `residual` is the increments' estimated RMS error over their RMS."""

    def __str__(self) -> str:
        verb = "are within" if self.converged else "fell short of the accuracy asked for, at"
        return (
            f"the increments {verb} an estimated {100 * self.residual:.2g}% of the exact ones, "
            f"after {self.iterations} iterations"
        )

    def with_misfit(self, misfit: float, goal: Sparse | Iterative) -> Convergence:
        assert isinstance(goal, Sparse)
        error = max(self.residual, misfit)
        return Accuracy(self.iterations, error, error <= max(goal.accuracy, 1e-11))


class Solution(NamedTuple):
    """Arrays are [set][datum]."""

    coefficients: Floats
    increments: Floats  # at the data
    convergence: Convergence


def conjugate_gradients(
    multiply: Multiply,
    precondition: Callable[[Floats], Floats],
    departures: Floats,
    goal: Sparse | Iterative,
    start: tuple[Solution, Multiply] | None = None,
    give_up: Callable[[Floats, Floats], bool] | None = None,
) -> Solution:
    """Each set stops when it is good enough. A `start` comes with the product for its residual.

    Now and then `give_up` is shown the coefficients and the increments so far.
    """
    size = np.abs(departures).max(axis=1, keepdims=True, initial=0)
    size[size == 0] = 1
    right = departures / size
    x, increments, image = np.zeros((3, *right.shape))
    done = 0
    if start:
        x, done = start[0].coefficients / size, start[0].convergence.iterations
        increments, image = start[1](x)
    residual = right - image
    direction = precondition(residual)
    energy = _dot(direction, residual)
    wanted, error = accuracy_of(goal), np.where(energy > 0, 1.0, 0.0)
    going = np.flatnonzero(error > wanted)
    while going.size and done < goal.max_iterations:
        covariance, image = multiply(direction[going])
        curvature = _dot(direction[going], image)
        sound = curvature > 0  # or the matrix is singular, or not a valid covariance
        step = np.where(sound, energy[going], 0) / np.where(sound, curvature, 1)
        x[going] += step[:, None] * direction[going]
        increments[going] += step[:, None] * covariance
        residual[going] -= step[:, None] * image
        guess = precondition(residual[going])
        fall = _dot(guess, residual[going]) / energy[going]
        energy[going] *= fall
        direction[going] = guess + fall[:, None] * direction[going]
        if isinstance(goal, Sparse):
            change = step * _ratio(covariance, increments[going])
            change *= _FIRST_STEP if done == 0 else 1
            error[going] = _estimate(energy[going], _dot(x[going], right[going]), change, fall)
        else:
            error[going] = _ratio(residual[going], right[going])
        going, done = going[sound & (error[going] > wanted)], done + 1
        if give_up and going.size and done % 5 == 2 and give_up(x, increments):
            break
    kind, worst = Accuracy if isinstance(goal, Sparse) else Convergence, float(error.max())
    return Solution(x * size, increments * size, kind(done, worst, worst <= wanted))


def _estimate(energy: Floats, whole: Floats, change: Floats, fall: Floats) -> Floats:
    """The increments' relative error, by the more cautious of two measures.

    The preconditioned residual measures the error in the norm of M, which bounds that of an
    increment anywhere, but is mostly noise where data are dense. The last step's change to the
    increments measures their error before it, which has since shrunk as the residual has.
    """
    by_energy = np.sqrt(np.abs(energy) / np.maximum(whole, 1e-300))
    return np.asarray(np.maximum(by_energy, change * np.sqrt(np.abs(fall))))


def _ratio(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.sqrt(_dot(a, a) / np.maximum(_dot(b, b), 1e-300)))


def _dot(a: Floats, b: Floats) -> Floats:
    """Not by BLAS, whose sum depends on its number of threads."""
    return np.asarray(np.sum(a * b, axis=1))
