"""gridpp's one setting for the number of threads. It affects the replacement alone."""

from pyoi._core.threads import count_workers

_chosen: int | None = None


def set_omp_threads(num: int) -> None:
    """Use `num` threads from now on, or one if `num` is below 1. Results do not depend on it."""
    global _chosen
    _chosen = count_workers(max(num, 1))


def get_omp_threads() -> int:
    """The number set, or else ``PYOI_NUM_THREADS``, ``OMP_NUM_THREADS`` or the usable cores."""
    return count_workers(_chosen)


def initialize_omp() -> None:
    """Forget the number of threads that was set."""
    global _chosen
    _chosen = None
