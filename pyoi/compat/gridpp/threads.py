"""gridpp's one setting for the number of threads. It affects the replacement alone."""

from pyoi._core.threads import count_workers

_chosen: int | None = None


def set_omp_threads(num: int) -> None:
    """Set the number of threads that these functions use. Results do not depend on it.

    Parameters
    ----------
    num : int
        The number of threads. Below 1, it counts as 1.

    Examples
    --------
    >>> import pyoi.compat.gridpp as gridpp
    >>> gridpp.set_omp_threads(1)
    >>> gridpp.get_omp_threads()
    1
    >>> gridpp.initialize_omp()
    """
    global _chosen
    _chosen = count_workers(max(num, 1))


def get_omp_threads() -> int:
    """The number of threads that these functions use.

    Returns
    -------
    int
        The number set, or else ``PYOI_NUM_THREADS``, ``OMP_NUM_THREADS`` or the usable cores.

    Examples
    --------
    >>> import pyoi.compat.gridpp as gridpp
    >>> gridpp.get_omp_threads() >= 1
    True
    """
    return count_workers(_chosen)


def initialize_omp() -> None:
    """Forget the number of threads that was set.

    Examples
    --------
    >>> import pyoi.compat.gridpp as gridpp
    >>> gridpp.initialize_omp()
    >>> default = gridpp.get_omp_threads()
    >>> gridpp.set_omp_threads(1)
    >>> gridpp.initialize_omp()
    >>> gridpp.get_omp_threads() == default
    True
    """
    global _chosen
    _chosen = None
