"""The whole system by conjugate gradients, with no matrix stored.

A product sums over compact blocks of the data, and skips those too far from a row to matter. The
preconditioner is the sum of the volumes' inverses, scaled on both sides for the number of volumes
that hold each datum. To weigh a volume's data as in blending takes more iterations, not fewer: its
coefficients are large and cancel, which uneven weights upset.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyoi._core import problem as kernel
from pyoi._core import structs, threads
from pyoi._core.selection import find_homes
from pyoi.base import Floats, Integers
from pyoi.covariance.horizontal.base import Correlation
from pyoi.covariance.horizontal.isotropic import Isotropic
from pyoi.covariance.observation_encoding import MOST_DRIFT_KM
from pyoi.interpolation.methods import Iterative
from pyoi.interpolation.volumes.packing import packed

_BLOCK = 256  # data, whose terms stay in the nearest cache
_ROWS = 1024  # in a chunk of a product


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


def blocks_of(data: structs.Points, correlation: Correlation, tolerance: float) -> structs.Volumes:
    """Runs of the data, which lie along a space-filling curve, with the reach of each."""
    first = np.arange(0, len(data), _BLOCK)
    count = np.diff(first, append=len(data))
    at = np.column_stack([data[name] for name in "xyz"])
    centre = (np.minimum.reduceat(at, first) + np.maximum.reduceat(at, first)) / 2
    radius = np.maximum.reduceat(np.linalg.norm(at - centre.repeat(count, 0), axis=1), first)
    slab = np.tile([-np.inf, -np.inf, np.inf, np.inf], (len(first), 1))
    radius += _reach(data, correlation, tolerance / 100)
    return packed(centre, radius, slab, count, np.arange(len(data), dtype=np.int32), summed=True)


def _reach(data: structs.Points, correlation: Correlation, level: float) -> float:
    """The distance in km beyond which every correlation is below `level`."""
    if isinstance(correlation, Isotropic) and not correlation.constant:
        lengths = correlation.fading_radius(level)
    else:  # the cutoff is at 1e-5, and tails fall at least exponentially
        lengths = correlation.support_radius * max(np.log(level) / np.log(1e-5), 1)
    # Where lengths vary, a target's may be longer than any datum's.
    margin = 1 if correlation.length.number else 2
    reach = margin * lengths * max(data["length"].max(), data["length_bottom"].max())
    if (shared := data["shared"] > 0).any():
        decay = data["shared_decay"][shared]
        widest = np.sqrt(-np.log(level) / decay[decay > 0].min(initial=np.inf))
        reach = max(reach, widest, 2 * MOST_DRIFT_KM)
    return float(reach)


def product(blocks: kernel.Problem, workers: int | None) -> Callable[[Floats], Floats]:
    """x -> M x, over the members of the blocks."""
    members = blocks.volumes.member
    noise = blocks.data["noise"][members]
    step = int(np.clip(4e8 / max(len(members), 1), 64, _ROWS))
    rows = [blocks.data.take(members[i : i + step]) for i in range(0, len(members), step)]

    def multiply(x: Floats) -> Floats:
        def job(part: structs.Points) -> Floats:
            return blocks.evaluate(blocks.model, part, kernel.AT_DATA, x)[0][:, 0]

        return np.concatenate(threads.run(job, rows, workers)) + noise * x

    return multiply


def preconditioner(
    problem: kernel.Problem, members: Integers, solve: Callable[[Floats, Integers], Floats]
) -> Callable[[Floats], Floats]:
    """Over `members`. `solve` takes values by datum and some volumes, and gives them by member."""
    start, count = problem.volumes.start, len(problem.data)
    home = find_homes(problem.data, problem.volumes)
    volumes = np.unique(np.searchsorted(start, home[home >= 0], side="right") - 1)
    used = np.isin(np.arange(len(start) - 1), volumes).repeat(np.diff(start))
    datum = problem.volumes.member[used]
    overlap = np.bincount(datum, minlength=count)[members]
    scale = np.maximum(overlap, 1) ** -0.5

    def apply(residual: Floats) -> Floats:
        by_datum = np.zeros(count)
        by_datum[members] = scale * residual
        total = np.bincount(datum, solve(by_datum, volumes)[used], count)[members]
        return np.where(overlap > 0, scale * total, residual)

    return apply


def conjugate_gradients(
    multiply: Callable[[Floats], Floats],
    precondition: Callable[[Floats], Floats],
    right: Floats,
    settings: Iterative,
) -> tuple[Floats, Convergence]:
    size = float(np.abs(right).max(initial=0))
    x = np.zeros(len(right))
    if not size:
        return x, Convergence(0, 0.0, True)
    residual = right / size
    start, left, done = _dot(residual, residual), 1.0, 0
    direction, energy = np.zeros(len(right)), 1.0
    while left > settings.tolerance and done < settings.max_iterations:
        guess = precondition(residual)
        before, energy = energy, _dot(guess, residual)
        direction = guess + energy / before * direction
        image = multiply(direction)
        if not (curvature := _dot(direction, image)) > 0:  # singular, or not a valid covariance
            break
        step = energy / curvature
        x += step * direction
        residual = residual - step * image
        left, done = (_dot(residual, residual) / start) ** 0.5, done + 1
    return x * size, Convergence(done, left, left <= settings.tolerance)


def _dot(a: Floats, b: Floats) -> float:
    """Not by BLAS, whose sum depends on its number of threads."""
    return float(np.sum(a * b))
