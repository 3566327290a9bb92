"""A solve with fast sums that are no finer than they must be.

How far the sums' errors pile up depends on the data, so they are measured against direct sums.
Coarse sums may serve the iterations, as long as finer ones give the residual that those start from.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from pyoi.base import Flags, Floats
from pyoi.interpolation.methods import Iterative, Sparse, accuracy_of
from pyoi.interpolation.sparse.conjugate_gradients import Solution, conjugate_gradients
from pyoi.interpolation.sparse.factor import Factor
from pyoi.interpolation.sums.product import Product

_ATTEMPTS = 6


def refined_solution(
    product_for: Callable[[float], Product],
    tolerance: float,
    factor: Factor,
    dropped: Flags,
    departures: Floats,
    goal: Sparse | Iterative,
) -> tuple[Product, Solution]:
    """Beginning with sums of this tolerance. Gives those that serve for the increments too."""
    allowed = max(accuracy_of(goal) / 2, 1e-11)
    workable = (allowed / 10) ** 0.5  # a correction leaves an error of some times its square
    departures, start = np.where(dropped, 0.0, departures), None
    fine = working = product_for(tolerance)
    for attempt in range(1, _ATTEMPTS + 1):
        multiply = working.without(dropped, factor.added)
        give_up = partial(_worse_than, workable, working, dropped) if attempt < _ATTEMPTS else None
        solution = conjugate_gradients(multiply, factor.apply, departures, goal, start, give_up)
        misfit = fine.misfit(solution.coefficients, solution.increments, dropped)
        ending = solution.convergence
        stalled = not ending.converged and ending.iterations < goal.max_iterations
        if (misfit <= allowed and not stalled) or attempt == _ATTEMPTS:
            break
        if misfit <= allowed:
            # Beside tiny observation errors, the sums' own left the matrix indefinite.
            tolerance, start = tolerance / 81, None
            fine = working = product_for(tolerance)
            continue
        corrected = working is not fine
        if not corrected:
            tolerance /= 3 ** np.ceil(np.log(3 * misfit / allowed) / np.log(3))
            fine = product_for(tolerance)
        if corrected or misfit > workable:
            working = fine
        start = solution, fine.without(dropped, factor.added)
    return fine, solution._replace(convergence=solution.convergence.with_misfit(misfit, goal))


def _worse_than(
    limit: float, product: Product, dropped: Flags, coefficients: Floats, increments: Floats
) -> bool:
    return product.misfit(coefficients, increments, dropped) > limit
