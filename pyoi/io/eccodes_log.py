"""Keeping ecCodes from printing the errors that it also raises.

Its log target belongs to the caller, cannot be asked for, and before 2.44 cannot be set. So the
standard error is held back instead, and all but ecCodes' own lines are passed on afterwards.
"""

import os
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

_STDERR = 2
_HOLDING = threading.Lock()


@contextmanager
def quiet_eccodes() -> Iterator[None]:
    """Within another such block, in any thread, it does nothing."""
    with ExitStack() as stack:
        if _HOLDING.acquire(blocking=False):
            stack.callback(_HOLDING.release)
            with suppress(OSError):  # no standard error, or nowhere to hold it
                stack.enter_context(_held_back())
        yield


@contextmanager
def _held_back() -> Iterator[None]:
    with open(os.dup(_STDERR), "wb", buffering=0) as stderr, tempfile.TemporaryFile() as held:
        try:
            os.dup2(held.fileno(), _STDERR)
            yield
        finally:
            os.dup2(stderr.fileno(), _STDERR)
            held.seek(0)
            with suppress(OSError):
                stderr.writelines(line for line in held if not line.startswith(b"ECCODES "))
