"""The bytes of a file of observations, out of whatever compression or archive holds them."""

import bz2
import gzip
import io
import lzma
import os
import re
import stat
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyoi.base import InputError

MAX_BYTES = 2**31
MAX_CELLS = 2**28  # of a table whose file is smaller than its numbers

_ON_TRUST = 2**27  # a stream that is longer is measured before it is kept
_MAX_DEPTH = 3
_COMPRESSED: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
_WORKBOOK = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_PAPERWORK = re.compile(r"(^|/)(__MACOSX/|\.[^/]+$|(readme|licen[cs]e)[^/]*$)", re.IGNORECASE)
_DAMAGE = (
    OSError,
    EOFError,
    RuntimeError,  # a password
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
)


@dataclass(frozen=True, eq=False)
class Source:
    """A file, or a member of an archive, with the name that messages give it."""

    name: str
    content: bytes
    path: Path | None = None  # of an ordinary file that holds just this

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.name}: {problem}")

    def damaged(self, kind: str, cause: object) -> InputError:
        said = " ".join(str(cause).split())[:160]
        return self.error(f"the {kind} is cut short or damaged ({said}); fetch or save it again")

    def require_room(self, cells: int) -> None:
        if cells > MAX_CELLS:
            raise self.error(f"it has {cells:,} cells, and the limit is {MAX_CELLS:,}; split it")


def sources_in(path: Path) -> Iterator[Source]:
    """The file itself, or each file that it holds, one at a time."""
    try:
        with path.expanduser().open("rb") as file:
            status = os.fstat(file.fileno())
            _require_size(str(path), status.st_size)
            content = file.read() if stat.S_ISREG(status.st_mode) else _drained(file)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    _require_size(str(path), len(content))
    plain = path.expanduser().absolute() if stat.S_ISREG(status.st_mode) else None
    return _unpacked(Source(str(path), content, plain), _MAX_DEPTH)


def _drained(pipe: Any) -> bytes:
    kept = io.BytesIO()
    while kept.tell() <= MAX_BYTES and (chunk := pipe.read(2**20)):
        kept.write(chunk)
    return kept.getvalue()


def _require_size(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{name}: it holds over {MAX_BYTES / 2**30:g} GiB, the limit; split it")


def _unpacked(source: Source, depth: int) -> Iterator[Source]:
    if not source.content:
        raise source.error("the file is empty; fetch or write it again")
    try:
        inner = _inside(source)
        if inner is None:
            yield source
            return
        if not depth:
            raise source.error("archives are nested too deeply; unpack it")
        found = False
        for member in inner:
            found = True
            yield from _unpacked(member, depth - 1)
    except NotImplementedError:
        raise source.error(
            "the archive is packed by a method that Python lacks; unpack it"
        ) from None
    except _DAMAGE as error:
        if "password" in str(error):
            raise source.error("the archive has a password; unpack it") from None
        raise source.damaged("archive", error) from None
    if not found:
        raise source.error("the archive holds no data; check it")


def _inside(source: Source) -> Iterator[Source] | None:
    content = source.content
    for signature, opener in _COMPRESSED.items():
        if content.startswith(signature):
            return iter([Source(source.name, _inflated(source, opener(io.BytesIO(content))))])
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        archive = zipfile.ZipFile(io.BytesIO(content))
        _require_size(source.name, sum(member.file_size for member in archive.infolist()))
        if _WORKBOOK & set(archive.namelist()):
            return None
        names = [m for m in archive.infolist() if not m.is_dir() and _is_data(m.filename)]
        return (Source(f"{source.name}/{m.filename}", archive.read(m)) for m in names)
    return _tar_members(source) if content[257:262] == b"ustar" else None


def _tar_members(source: Source) -> Iterator[Source]:
    with tarfile.open(fileobj=io.BytesIO(source.content)) as archive:
        members = [m for m in archive if m.isfile() and _is_data(m.name)]
        _require_size(source.name, sum(member.size for member in members))
        for member in members:
            if file := archive.extractfile(member):
                yield Source(f"{source.name}/{member.name}", file.read())


def _is_data(name: str) -> bool:
    return not _PAPERWORK.search(name)


def _inflated(source: Source, stream: Any) -> bytes:
    content = stream.read(min(_ON_TRUST, MAX_BYTES))
    size = len(content)
    while chunk := stream.read(2**22):
        size += len(chunk)
        _require_size(source.name, size)
    if size > len(content):
        stream.seek(0)
        content = stream.read(size)
    return bytes(content)
