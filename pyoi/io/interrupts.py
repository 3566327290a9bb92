"""Ctrl-C and SIGTERM end a run promptly, and leave no temporary file.

Python raises KeyboardInterrupt between any two instructions. If that is while xarray takes or frees
its locks, one stays taken, and closing the file then waits for ever. So a command does not unwind
at all: it removes its temporary files and exits. Inside another program, which must get an
exception, the signal waits until it is safe. This module loads nothing heavy, so that it can
guard the other imports.
"""

import _thread
import os
import shutil
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import Any, NoReturn

#: The files and folders that must not outlast the process. Each is listed before it is made.
temporaries: set[os.PathLike[str]] = set()

_PYTHONS_OWN: dict[int, Any] = {
    signal.SIGINT: signal.default_int_handler,
    signal.SIGTERM: signal.SIG_DFL,
}
_RETRY_SECONDS = 0.002


class _Handler:
    def __init__(self, exits: bool) -> None:
        self.exits = exits
        self.holds = 0
        self.stderr = 2
        self.received = 0  # the first signal's number
        self.retry: threading.Timer | None = None

    def __call__(self, number: int, frame: FrameType | None) -> None:
        self.received = self.received or number
        if self.holds:
            return
        if self.exits or not _among_locks(frame):
            self.deliver()
        elif not (self.retry and self.retry.is_alive()):
            self.retry = threading.Timer(_RETRY_SECONDS, _thread.interrupt_main, [number])
            self.retry.start()

    def deliver(self) -> None:
        if not self.received:
            return
        if self.exits:
            self.holds += 1  # a second signal must not cut the clean-up short
            _exit(self.received, self.stderr)
        if not isinstance(sys.exception(), KeyboardInterrupt | SystemExit):  # or it is under way
            interrupted = self.received == signal.SIGINT
            raise KeyboardInterrupt if interrupted else SystemExit(128 + self.received)


def _among_locks(frame: FrameType | None) -> bool:
    while frame and frame.f_globals.get("__name__") != "xarray.backends.locks":
        frame = frame.f_back
    return frame is not None


def _installed() -> _Handler | None:
    if threading.current_thread() is not threading.main_thread():
        return None
    return next((h for h in map(signal.getsignal, _PYTHONS_OWN) if isinstance(h, _Handler)), None)


@contextmanager
def handled(exits: bool = False) -> Iterator[None]:
    """With `exits` a signal ends the process, and otherwise it raises an exception.

    A signal that the program ignores, or handles itself, is left to it.
    """
    if _installed() or threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = _Handler(exits)
    if exits:
        with suppress(OSError):
            handler.stderr = os.dup(2)  # the original is diverted while ecCodes decodes
    ours = [number for number, usual in _PYTHONS_OWN.items() if signal.getsignal(number) == usual]
    try:
        for number in ours:
            signal.signal(number, handler)
        yield
    finally:
        handler.holds += 1
        if handler.retry:
            handler.retry.cancel()
            handler.retry.join()
        for number in ours:
            signal.signal(number, _PYTHONS_OWN[number])
        handler.deliver()  # in case it is still waiting, or a library swallowed the exception
        if handler.stderr != 2:
            os.close(handler.stderr)


@contextmanager
def held() -> Iterator[None]:
    """Within `handled`, a signal waits for the end of this block, which must be short."""
    handler = _installed() or _Handler(exits=False)
    handler.holds += 1
    try:
        yield
    finally:
        handler.holds -= 1
        if not handler.holds:
            handler.deliver()


def deliver() -> None:
    """Act now on a signal that has come and has not yet ended the work."""
    if handler := _installed():
        handler.deliver()


def remove(path: os.PathLike[str]) -> None:
    """Remove a temporary file or folder, if it is there."""
    for _ in range(3):  # another thread may just have added a file
        shutil.rmtree(path, ignore_errors=True)
        with suppress(OSError):
            os.unlink(path)
        if not os.path.lexists(path):
            break
    temporaries.discard(path)


def _exit(number: int, stderr: int) -> NoReturn:
    try:
        sys.addaudithook(_stop_other_writers)
        for path in list(temporaries):
            remove(path)
        words = b"pyoi: interrupted\n" if number == signal.SIGINT else b"pyoi: terminated\n"
        os.write(stderr, b"\n" * os.isatty(stderr) + words)
    finally:
        os._exit(128 + number)


def _stop_other_writers(event: str, _: Any) -> None:
    """Zarr's threads would make their folder again after it is removed."""
    if event in ("open", "os.mkdir") and threading.get_ident() != threading.main_thread().ident:
        threading.Event().wait()
