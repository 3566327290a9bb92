"""Files are written whole or not at all."""

import os
import secrets
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from pyoi.base import InputError
from pyoi.io import interrupts

Name = str | os.PathLike[str]

#: Called when new files are whole. If it raises an exception, they replace nothing.
before_replacing: ContextVar[Callable[[], None] | None] = ContextVar("before", default=None)


@dataclass
class _Batch:
    temporaries: list[Path] = field(default_factory=list)
    moves: list[tuple[Path, Path, Name]] = field(default_factory=list)  # from, to, the user's name

    def temporary_beside(self, target: Path, suffix: str = "") -> Path:
        path = target.with_name(f".pyoi-{secrets.token_hex(6)}{suffix}")
        self.temporaries.append(path)
        interrupts.temporaries.add(path)
        return path

    def replace_all(self) -> None:
        if approve := before_replacing.get():
            approve()
        interrupts.deliver()
        with interrupts.held():  # or some outputs would be of this run, and some of the last
            for temporary, target, name in self.moves:
                with _reporting(name):
                    self._move(temporary, target)

    def _move(self, temporary: Path, target: Path) -> None:
        if not (temporary.is_dir() and target.is_dir()):
            temporary.replace(target)
            return
        old = self.temporary_beside(target)  # no folder can be renamed over a full one
        try:
            target.replace(old)
            temporary.replace(target)
        finally:
            if not target.exists():
                self.temporaries.remove(old)  # it is the only copy
                interrupts.temporaries.discard(old)
                old.replace(target)


_batch: ContextVar[_Batch | None] = ContextVar("batch", default=None)


@contextmanager
def together(apart: bool = False) -> Iterator[_Batch]:
    """No file written in the block replaces an earlier one until all are whole.

    Within another such block the files wait for the end of that one, unless they are `apart`.
    """
    if not apart and (outer := _batch.get()):
        yield outer
        return
    batch = _Batch()
    with interrupts.handled():
        token = _batch.set(batch)
        try:
            yield batch
            if batch.moves:
                batch.replace_all()
        finally:
            with interrupts.held():
                _batch.reset(token)
                for path in batch.temporaries:
                    interrupts.remove(path)


@contextmanager
def replacing(path: Name) -> Iterator[Path]:
    """Give a temporary path to write to, which becomes `path` if the block succeeds.

    After a failure or an interrupt nothing new is left, and an earlier file is intact. The
    temporary file exists, is empty, and has the suffix of `path`, which some writers go by.
    """
    target = _target(path)
    if not os.path.isdir(target.parent):
        raise InputError(f"cannot write {path}: there is no folder {target.parent}; create it")
    if os.path.exists(target) and not os.path.isfile(target):
        raise InputError(f"cannot write {path}: it is a folder or a device; name a file")
    with together() as batch, _reporting(path):
        temporary = batch.temporary_beside(target, Path(path).suffix)
        temporary.touch(exist_ok=False)  # unlike mkstemp, this obeys the umask
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())  # a full disk may show only now
        batch.moves.append((temporary, target, path))


@contextmanager
def replacing_folder(path: Name) -> Iterator[Path]:
    """As `replacing`, for a folder. The caller sees to it that an earlier one may go."""
    target = _target(path)
    with together() as batch, _reporting(path):
        temporary = batch.temporary_beside(target, Path(path).suffix)
        temporary.mkdir()
        yield temporary
        batch.moves.append((temporary, target, path))


@contextmanager
def staged(path: Name) -> Iterator[Path]:
    """Give a name that another process may write. Whatever it writes then becomes `path`."""
    target = _target(path)
    with together() as batch:
        with _reporting(path):
            folder = batch.temporary_beside(target)
            folder.mkdir()
        temporary = folder / Path(path).name
        yield temporary
        if temporary.exists():
            batch.moves.append((temporary, target, path))


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A folder for the block's own use, which even a signal does not leave behind."""
    folder = Path(tempfile.gettempdir(), f"pyoi-{secrets.token_hex(6)}")
    interrupts.temporaries.add(folder)
    try:
        folder.mkdir(mode=0o700)
        yield folder
    finally:
        interrupts.remove(folder)


def check_writable(path: Name) -> None:
    """By trying, since permissions do not tell the whole story on a network's disks."""
    with together(apart=True) as batch, _reporting(path):
        batch.temporary_beside(_target(path)).touch(exist_ok=False)


def _target(path: Name) -> Path:
    return Path(os.path.realpath(Path(path).expanduser()))  # write through a link, not over it


@contextmanager
def _reporting(name: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = error.strerror or " ".join(str(error).split())
        raise InputError(
            f"cannot write {name}: {cause}; check the folder's permissions and free space"
        ) from error
