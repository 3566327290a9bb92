"""The solver for each method."""

from pyoi.interpolation.distributed.workers import Workers
from pyoi.interpolation.equations import Equations
from pyoi.interpolation.methods import Iterative, Sparse, Volumes
from pyoi.interpolation.solvers.base import Solver
from pyoi.interpolation.solvers.dense import DenseSolver
from pyoi.interpolation.solvers.iterative import IterativeSolver
from pyoi.interpolation.solvers.sparse import SparseSolver
from pyoi.interpolation.solvers.volumes import VolumeSolver, partition
from pyoi.interpolation.volumes.packing import single_volume


def solver_for(
    method: Sparse | Volumes | Iterative | None, equations: Equations, workers: Workers
) -> Solver:
    """None is the dense solver."""
    if method is None or not len(equations):
        return DenseSolver.of(equations, workers, single_volume(len(equations)))
    if isinstance(method, Volumes):
        return VolumeSolver.of(equations, workers, partition(equations, method, workers.count))
    sparse = SparseSolver.of(equations, workers, method)
    if isinstance(method, Sparse):
        return sparse
    volumes = VolumeSolver.of(equations, workers, partition(equations, Volumes(), workers.count))
    return IterativeSolver(
        equations, workers, sparse.dropped, volumes.problem, sparse, record=sparse.record
    )
