"""Files are written whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pyoi._base import InputError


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
    try:
        temporary.touch(exist_ok=False)  # unlike mkstemp, this obeys the umask
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())  # a full disk may show only now
        temporary.replace(target)
    except OSError as error:
        cause = error.strerror or " ".join(str(error).split())
        raise InputError(
            f"cannot write {path}: {cause}; check the folder's permissions and free space"
        ) from error
    finally:
        with suppress(OSError):
            temporary.unlink()
