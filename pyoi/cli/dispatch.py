"""Run the command that the arguments name, and turn its failures into one line and a status."""

import errno
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from pyoi.base import InputError
from pyoi.cli import cautions
from pyoi.cli.arguments import parser


def status_of(arguments: Sequence[str] | None) -> int:
    options = parser().parse_args(arguments)
    try:
        with cautions.of_command(options.strict):
            import_module(f"pyoi.cli.{options.command}").run(options)
        sys.stdout.flush()
    except InputError as error:
        return _fail(str(error))
    except MemoryError:
        return _fail("there is not enough memory; use a coarser grid or smaller volumes")
    except BrokenPipeError:  # the reader of the summary has gone; the files are written
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _fail(f"cannot print the summary: {error.strerror}; free some space")
    return 0


def _fail(message: str) -> int:
    cautions.tell(message)
    return 2
