"""Importing a library that only one of pyoi's extras installs."""

from importlib import import_module
from typing import Any

from pyoi.base import InputError


def require(module: str, extra: str, purpose: str) -> Any:
    """The module, or one line that names the extra. `purpose` is as in "a.bufr: reading BUFR"."""
    try:
        return import_module(module)
    except (ImportError, OSError, RuntimeError) as error:  # the last two: a missing C library
        absent = isinstance(error, ModuleNotFoundError)
        state = "is not installed" if absent else f"does not load ({' '.join(str(error).split())})"
        raise InputError(
            f"{purpose} needs {module.partition('.')[0]}, which {state}; "
            f"run pip install 'pyoi[{extra}]'"
        ) from None
