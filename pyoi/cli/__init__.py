"""The `pyoi` command."""

import errno
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

from pyoi.base import AnalysisWarning, InputError
from pyoi.cli.arguments import parser

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the `pyoi` command from Python.

    Parameters
    ----------
    arguments : list of str, optional
        The words that follow `pyoi` on a command line. By default, those of this process.

    Returns
    -------
    int
        The exit status: 0 for success, 2 for bad input, or 130 after Ctrl-C.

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
    options = parser().parse_args(arguments)
    try:
        # Each of these is also among the notes that a command prints.
        with _tidy_on_signals(), warnings.catch_warnings(action="ignore", category=AnalysisWarning):
            import_module(f"pyoi.cli.{options.command}").run(options)
        sys.stdout.flush()
    except InputError as error:
        return _fail(str(error), 2)
    except MemoryError:
        return _fail("there is not enough memory; use a coarser grid or smaller volumes", 2)
    except KeyboardInterrupt:
        return _fail("interrupted", 130)
    except BrokenPipeError:  # the reader of the summary has gone; the files are written
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _fail(f"cannot print the summary: {error.strerror}; free some space", 2)
    return 0


@contextmanager
def _tidy_on_signals() -> Iterator[None]:
    """A scheduler's SIGTERM unwinds as Ctrl-C does, and so leaves no temporary file."""
    ours = threading.current_thread() is threading.main_thread()
    if not ours or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _fail(message: str, status: int) -> int:
    print(f"pyoi: {' '.join(message.splitlines())}", file=sys.stderr)
    return status
