"""Writing a figure to a file."""

import os
from pathlib import Path

from matplotlib.figure import Figure

from pyoi.base import InputError
from pyoi.io.atomic import replacing

FORMATS = ("png", "pdf", "svg", "jpg", "jpeg", "webp", "tif", "tiff", "eps")


def picture_format(path: str | os.PathLike[str]) -> str:
    """The format that a file's name asks for. A command can call this before its long work."""
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in FORMATS:
        raise InputError(f"cannot write {path}: it names no picture format; use .png, .pdf or .svg")
    return suffix


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write a figure, whole or not at all."""
    suffix = picture_format(path)
    with replacing(path) as temporary:
        figure.savefig(temporary, format=suffix)
