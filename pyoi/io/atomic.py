"""Files are written whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from contextvars import ContextVar
from pathlib import Path

from pyoi.base import InputError

Move = tuple[Path, Path, object]  # from, to, and the name that the user gave

_waiting: ContextVar[list[Move] | None] = ContextVar("waiting", default=None)


@contextmanager
def together() -> Iterator[None]:
    """No file written in the block replaces an earlier one until all are whole."""
    moves: list[Move] = []
    token = _waiting.set(moves)
    try:
        yield
        for temporary, target, name in moves:
            with _reporting(name):
                _move(temporary, target)
    finally:
        _waiting.reset(token)
        for temporary, _, _ in moves:
            _remove(temporary)


def _move(temporary: Path, target: Path) -> None:
    if not (temporary.is_dir() and target.is_dir()):
        temporary.replace(target)
        return
    old = temporary.with_suffix(".old")  # no folder can be renamed over a full one
    try:
        target.replace(old)
        temporary.replace(target)
    finally:
        if not target.exists():
            old.replace(target)
        _remove(old)


def _remove(path: Path) -> None:
    shutil.rmtree(path, ignore_errors=True)
    with suppress(OSError):
        path.unlink()


@contextmanager
def replacing_folder(path: str | os.PathLike[str]) -> Iterator[Path]:
    """As `replacing`, for a folder. The caller sees to it that an earlier one may go."""
    target = Path(os.path.realpath(Path(path).expanduser()))
    temporary = target.with_name(f".pyoi-{secrets.token_hex(6)}{Path(path).suffix}")
    with together() if _waiting.get() is None else nullcontext(), _reporting(path):
        try:
            temporary.mkdir()
            yield temporary
            if (moves := _waiting.get()) is not None:
                moves.append((temporary, target, path))
        except BaseException:
            _remove(temporary)
            raise


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a temporary path to write to, which becomes `path` if the block succeeds.

    After a failure or an interrupt nothing new is left, and an earlier file is intact. The
    temporary file exists, is empty, and has the suffix of `path`, which some writers go by.
    """
    target = Path(os.path.realpath(Path(path).expanduser()))  # write through a link, not over it
    if not os.path.isdir(target.parent):
        raise InputError(f"cannot write {path}: there is no folder {target.parent}; create it")
    if os.path.exists(target) and not os.path.isfile(target):
        raise InputError(f"cannot write {path}: it is a folder or a device; name a file")
    temporary = target.with_name(f".pyoi-{secrets.token_hex(6)}{Path(path).suffix}")
    with together() if _waiting.get() is None else nullcontext(), _reporting(path):
        try:
            temporary.touch(exist_ok=False)  # unlike mkstemp, this obeys the umask
            yield temporary
            with temporary.open("rb+") as written:
                os.fsync(written.fileno())  # a full disk may show only now
            if (moves := _waiting.get()) is not None:
                moves.append((temporary, target, path))
        except BaseException:
            with suppress(OSError):
                temporary.unlink()
            raise


@contextmanager
def _reporting(name: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = error.strerror or " ".join(str(error).split())
        raise InputError(
            f"cannot write {name}: {cause}; check the folder's permissions and free space"
        ) from error
