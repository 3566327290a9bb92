"""The `pyoi` command."""

import sys
from collections.abc import Sequence

from pyoi.io import interrupts

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the `pyoi` command from Python.

    Parameters
    ----------
    arguments : list of str, optional
        The words that follow `pyoi` on a command line. By default, those of this process, which
        is then taken to be the command: Ctrl-C or SIGTERM ends it at once.

    Returns
    -------
    int
        The exit status: 0 for success, 2 for bad input or a warning under `--strict`, or 130
        after Ctrl-C.

    Examples
    --------
    >>> import pyoi.cli
    >>> with open("stations.csv", "w") as file:
    ...     print("lat,lon,variable,value", file=file)
    ...     print("59.9,10.7,temperature,277.6", file=file)
    >>> pyoi.cli.main(["inspect", "stations.csv"])
    stations.csv...
    0
    """
    try:
        with interrupts.handled(exits=arguments is None):
            from pyoi.cli.dispatch import status_of  # only now, since a signal may come meanwhile

            return status_of(arguments)
    except KeyboardInterrupt:
        print("pyoi: interrupted", file=sys.stderr)
        return 130
