"""Read a background from a file, whose first bytes say which reader it needs."""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager
from datetime import datetime
from pathlib import Path

import numpy as np
import xarray as xr

from pyoi._base import InputError
from pyoi.data import cf
from pyoi.io import netcdf

Reader = Callable[[Path], AbstractContextManager[xr.Dataset]]

_READERS: list[tuple[tuple[bytes, ...], Reader]] = [(netcdf.SIGNATURES, netcdf.open_netcdf)]
_OTHER_KINDS = {b"GRIB": "GRIB", b"BUFR": "BUFR", b"\x1f\x8b": "gzip", b"PK\x03\x04": "zip"}


def read_background(
    path: str | os.PathLike[str], time: str | datetime | np.datetime64 | None = None
) -> xr.Dataset:
    """Read a forecast or an earlier analysis into memory, in its own names and units.

    Parameters
    ----------
    path
        A NetCDF file.
    time
        The valid time to take, in UTC, such as "1991-08-19T12". By default, every time is read.

    Raises
    ------
    InputError
        If the file cannot be read, holds no field on a grid, or lacks that time.
    """
    file = Path(path).expanduser()
    wanted = None if time is None else cf.parse_time(time)
    try:
        with _reader(file)(file) as opened:
            dataset = cf.with_coordinates(opened)
            if not any(cf.horizontal(array) for array in dataset.data_vars.values()):
                raise InputError(
                    f"no field has latitude and longitude (variables: "
                    f"{cf.listed(dataset.variables)}); give a gridded forecast"
                )
            if wanted is not None:
                dataset, _ = cf.select_time(dataset, wanted)
            return dataset.load()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_grid(path: str | os.PathLike[str]) -> xr.Dataset:
    """The coordinates in a file, which need hold no field, and its flat fields, such as terrain."""
    file = Path(path).expanduser()
    try:
        with _reader(file)(file) as opened:
            dataset = cf.with_coordinates(opened)
            deep = [name for name, array in dataset.data_vars.items() if array.squeeze().ndim > 2]
            return dataset.drop_vars(deep).load()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _reader(path: Path) -> Reader:
    try:
        with path.open("rb") as file:
            start = file.read(8)
    except OSError as error:
        raise InputError(f"{(error.strerror or 'cannot open').lower()}; check the path") from None
    if not start:
        raise InputError("the file is empty; fetch or write it again")
    for signatures, reader in _READERS:
        if start.startswith(signatures):
            return reader
    kinds = [kind for signature, kind in _OTHER_KINDS.items() if start.startswith(signature)]
    found = f"this is a {kinds[0]} file" if kinds else "this is not a NetCDF file"
    raise InputError(f"{found}; give the background as NetCDF")
