"""The `pyoi` command."""

import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from pyoi._base import AnalysisWarning, InputError
from pyoi.cli.arguments import parser

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0, or 2 for bad input, or 130 after Ctrl-C."""
    options = parser().parse_args(arguments)
    try:
        # Each of these is also among the notes that a command prints.
        with warnings.catch_warnings(action="ignore", category=AnalysisWarning):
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
    return 0


def _fail(message: str, status: int) -> int:
    print(f"pyoi: {' '.join(message.splitlines())}", file=sys.stderr)
    return status
